import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Principal } from '../../users/principal.js';
import { NoteRepository } from '../note.repository.js';

export class DeleteNote extends Command<void> {
  constructor(
    readonly user: Principal,
    readonly id: number,
  ) {
    super();
  }
}

@CommandHandler(DeleteNote)
export class DeleteNoteHandler implements ICommandHandler<DeleteNote> {
  constructor(private readonly notes: NoteRepository) {}

  @Transactional()
  execute({ user, id }: DeleteNote): Promise<void> {
    return this.notes.delete(user, id);
  }
}
