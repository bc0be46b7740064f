import type { Window } from '../store/entry-store.js';
import { AuditQueryError } from './audit-query.error.js';

/** A cursor holds a `seq`, so entries that are written later do not shift the pages. */
export function toCursor(order: Window['order'], seq: bigint): string {
  return Buffer.from(`${order}:${seq}`).toString('base64url');
}

export function fromCursor(order: Window['order'], cursor: unknown): bigint {
  const text =
    typeof cursor === 'string' && cursor.length < 64
      ? Buffer.from(cursor, 'base64url').toString()
      : '';
  const [, itsOrder, seq] = /^(newestFirst|oldestFirst):(\d{1,18})$/.exec(text) ?? [];
  if (!seq) throw new AuditQueryError('cursor', 'must be the nextCursor of an earlier page.');
  if (itsOrder !== order)
    throw new AuditQueryError('cursor', 'belongs to a query in the other order.');
  return BigInt(seq);
}
