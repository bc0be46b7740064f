import type { Row, RowChange, Table } from '../metadata/table.js';
import { assignsAny, type Assignment } from '../sql/statement.js';
import type { RowImages } from './row-images.js';

// RETURNING shows only an upsert's new row. So its DO UPDATE clause saves the old row as a "note",
// which RETURNING reads back. Each database has its own place to keep the note.

/** The note's expressions: the old row, then its next key, with NULL where that cannot be known. */
export function upsertNote(
  images: RowImages,
  table: Table,
  set: Assignment[],
  existing?: string,
): string[] {
  const nextKey = table.key.map((column) => {
    const value = set.findLast((assignment) => assignsAny([assignment], [column]))?.value;
    if (!value) return images.expressionOf(column, existing);
    const isExcluded = /^EXCLUDED\./.test(value.render('positional')[0]);
    return isExcluded ? images.expressionOf(column, 'EXCLUDED') : 'NULL';
  });
  return [...images.expressionsOf(table.columns, existing), ...nextKey];
}

/** If a trigger cancels an update, the next row gets its note, so a note with another key is ignored. */
export function upsertChange(
  images: RowImages,
  table: Table,
  after: Row,
  note: unknown[] = [],
): RowChange {
  const cells = [...table.columns, ...table.key].map((column, at) =>
    images.cells.parse(column, note[at]),
  );
  const nextKey = cells.splice(table.columns.length);
  const isSameRow = table.key.every(
    ({ index }, at) => (nextKey[at] ?? after[index]) === after[index],
  );
  return { table, before: note.length > 0 && isSameRow ? cells : undefined, after };
}
