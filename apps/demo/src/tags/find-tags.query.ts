import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import type { Page, PageRequest } from '../paging/page.js';
import type { Tag } from './tag.entity.js';
import { TagRepository } from './tag.repository.js';

export class FindTags extends Query<Page<Tag>> {
  constructor(readonly page: PageRequest) {
    super();
  }
}

@QueryHandler(FindTags)
export class FindTagsHandler implements IQueryHandler<FindTags> {
  constructor(private readonly tags: TagRepository) {}

  execute({ page }: FindTags): Promise<Page<Tag>> {
    return this.tags.find(page);
  }
}
