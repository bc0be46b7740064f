import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import type { Page, PageRequest } from '../../paging/page.js';
import type { Principal } from '../../users/principal.js';
import { NoteRepository } from '../note.repository.js';
import { noteView, type NoteView } from '../note.view.js';

export class FindNotes extends Query<Page<NoteView>> {
  constructor(
    readonly user: Principal,
    readonly page: PageRequest,
  ) {
    super();
  }
}

@QueryHandler(FindNotes)
export class FindNotesHandler implements IQueryHandler<FindNotes> {
  constructor(private readonly notes: NoteRepository) {}

  async execute({ user, page }: FindNotes): Promise<Page<NoteView>> {
    const { items, nextCursor } = await this.notes.find(user, page);
    return { items: items.map(noteView), nextCursor };
  }
}
