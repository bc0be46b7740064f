import { fit } from '../entry/limits.js';
import { show } from '../validation/checks.js';
import { AuditQueryError } from './audit-query.error.js';

const MAX_LENGTH = 200;
const MAX_WORDS = 10;

/** The words of a search. Spaces of any kind part them, and so do the invisible ones that a copy brings along. */
export function wordsOf(text: unknown): string[] {
  if (typeof text !== 'string')
    throw new AuditQueryError('search', `must be a text, but is ${show(text)}.`);
  if (text.length > MAX_LENGTH)
    throw new AuditQueryError(
      'search',
      `may have ${MAX_LENGTH} characters, but has ${text.length}.`,
    );
  const words = new Set(
    fit(text, Infinity)
      .normalize()
      .split(/[\s\u200b]+/)
      .filter(Boolean),
  );
  if (words.size === 0) throw new AuditQueryError('search', 'needs a word.');
  if (words.size > MAX_WORDS)
    throw new AuditQueryError('search', `may have ${MAX_WORDS} words, but has ${words.size}.`);
  return [...words];
}
