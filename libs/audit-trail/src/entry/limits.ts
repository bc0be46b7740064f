import { createHash } from 'node:crypto';

/** The most characters that each bounded column holds. */
export const MAX_LENGTHS = {
  entityType: 191,
  entityId: 512,
  entityLabel: 255,
  entityTable: 255,
  /** Ids, types and names of actors; ids of tenants and requests. */
  name: 255,
  group: 255,
  ipAddress: 64,
  userAgent: 512,
  title: 1000,
  description: 65_535,
};

const DIGEST_LENGTH = 32;
const SUSPECT = /[\0\ud800-\udfff]/;

/**
 * Text that every database can store in a column of this length. A longer one ends in a digest
 * of the whole, so that it can still be looked up, and stays apart from others like it.
 */
export function fit(text: string, maxLength: number): string {
  if (text.length <= maxLength) return storable(text);
  const digest = createHash('sha256').update(text).digest('hex').slice(0, DIGEST_LENGTH);
  return `${storable(text.slice(0, maxLength - DIGEST_LENGTH - 1))}…${digest}`;
}

/** Whether `fit()` may have altered a text, so that the original cannot be had back. */
export function mayBeFitted(text: string, maxLength: number): boolean {
  const isCut = text.length === maxLength && text.at(-DIGEST_LENGTH - 1) === '…';
  return isCut || text.includes('\ufffd');
}

/** PostgreSQL refuses NUL in text, and half a surrogate pair is no character in UTF-8. */
function storable(text: string): string {
  return SUSPECT.test(text) ? text.replace(/[\0\p{Cs}]/gu, '\ufffd') : text;
}
