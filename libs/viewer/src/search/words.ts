import { createContext } from 'preact';

/** The most that the server takes. */
const MAX_WORDS = 10;
const MAX_LENGTH = 200;

const wordsOf = (text: string) => text.split(/\s+/).filter(Boolean);

/** A search that finds this label, however long it is. */
export function searchFor(label: string): string {
  const words = wordsOf(label).slice(0, MAX_WORDS).join(' ');
  return words.slice(0, MAX_LENGTH).replace(/\p{Cs}$/u, '');
}

/** Matches any word of a search, in one group, as `split()` needs it. */
export function patternOf(search: string | null): RegExp | undefined {
  const words = wordsOf(search ?? '').sort((one, other) => other.length - one.length);
  const escaped = words.map((word) => word.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'));
  return words.length > 0 ? new RegExp(`(${escaped.join('|')})`, 'iu') : undefined;
}

/** The pattern whose matches recorded text marks, if any. */
export const Searched = createContext<RegExp | undefined>(undefined);
