import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Tag } from './tag.entity.js';
import { TagRepository } from './tag.repository.js';

export class CreateTag extends Command<Tag> {
  constructor(readonly name: string) {
    super();
  }
}

@CommandHandler(CreateTag)
export class CreateTagHandler implements ICommandHandler<CreateTag> {
  constructor(private readonly tags: TagRepository) {}

  @Transactional()
  execute({ name }: CreateTag): Promise<Tag> {
    return this.tags.add(name);
  }
}
