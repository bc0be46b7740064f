import { types } from 'node:util';
import type { SqlConnection } from '../../database/sql-connection.js';
import { show } from '../../validation/checks.js';
import type { Filter } from '../../store/entry-filter.js';
import type { EntryStore, StoredEntry } from '../../store/entry-store.js';
import { AuditQueryError } from '../audit-query.error.js';
import { instant } from '../audit-query.js';

/** A time, with all that happened at it, or the moment just after an entry. */
export type Moment = Date | { entryId: string };

/** A moment as a place in the log. */
export interface Point {
  time?: Date;
  seq?: bigint;
  /** Of the entry that marks the moment, if one does. */
  entityTable?: string;
}

/** `visible` limits the entries that may be named. */
export async function pointOf(
  when: Moment,
  store: EntryStore,
  visible: Filter[],
  connection: SqlConnection,
): Promise<Point> {
  if (types.isDate(when)) return { time: instant('when', when) };
  const entryId: unknown = (when as { entryId?: unknown } | null | undefined)?.entryId;
  if (typeof entryId !== 'string') {
    throw new AuditQueryError('when', `must be a Date or { entryId }, but is ${show(when)}.`);
  }
  const filters: Filter[] = [{ column: 'id', values: [entryId] }, ...visible];
  const [found] = await store.find(filters, { order: 'oldestFirst' }, connection);
  if (found)
    return { time: found.entry.occurredAt, seq: found.seq, entityTable: found.entry.entityTable };
  throw new AuditQueryError(
    'entryId',
    `must be the id of an entry, but none has ${show(entryId)}.`,
  );
}

/** Splits entries, oldest first, at a point. Clocks may disagree, so their order is the log's. */
export function splitAt(
  entries: StoredEntry[],
  { time, seq }: Point,
): [past: StoredEntry[], future: StoredEntry[]] {
  const isPast = (found: StoredEntry) =>
    seq === undefined ? !time || found.entry.occurredAt <= time : found.seq <= seq;
  const count = entries.findLastIndex(isPast) + 1;
  return [entries.slice(0, count), entries.slice(count)];
}
