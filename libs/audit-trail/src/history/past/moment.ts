import { types } from 'node:util';
import type { SqlConnection } from '../../database/sql-connection.js';
import { show } from '../../validation/checks.js';
import type { Filter } from '../../store/entry-filter.js';
import type { EntryStore, StoredEntry } from '../../store/entry-store.js';
import { AuditQueryError } from '../audit-query.error.js';
import { instant } from '../audit-query.js';

/** A time, including the entries at that time, or the moment just after an entry. */
export type AuditMoment = Date | { entryId: string };

/** A moment, resolved to a time or a `seq` in the log. */
export interface LogPosition {
  time?: Date;
  seq?: bigint;
  /** The table of the entry that marks the moment, if an entry does. */
  entityTable?: string;
}

/** `visible` limits the entries that may be named. */
export async function positionOf(
  when: AuditMoment,
  store: EntryStore,
  visible: Filter[],
  connection: SqlConnection,
): Promise<LogPosition> {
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

/** Splits entries, oldest first, at a position. Clocks may disagree, so `seq` decides the order. */
export function splitAt(
  entries: StoredEntry[],
  { time, seq }: LogPosition,
): [past: StoredEntry[], future: StoredEntry[]] {
  const isPast = (found: StoredEntry) =>
    seq === undefined ? !time || found.entry.occurredAt <= time : found.seq <= seq;
  const count = entries.findLastIndex(isPast) + 1;
  return [entries.slice(0, count), entries.slice(count)];
}
