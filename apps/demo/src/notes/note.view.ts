import { Listing } from '../listings/listing.entity.js';
import type { Note } from './note.entity.js';

export interface NoteView extends Pick<Note, 'id' | 'text' | 'createdAt' | 'createdBy'> {
  /** `label` is a listing's title, or a booking's number. */
  target: { type: string; id: number; label: string | null };
}

export function noteView(note: Note): NoteView {
  const { id, text, createdAt, createdBy, targetType, targetId, target } = note;
  const label = target instanceof Listing ? target.title : (target?.number ?? null);
  return { id, text, createdAt, createdBy, target: { type: targetType, id: targetId, label } };
}
