import type { Query } from '../sql-connection.js';

/** Like the literal, this is an integer without an affinity. The driver would bind a float. */
export const BOUND_INTEGER = '+CAST(? AS INTEGER)';

/** SQLite limits the placeholders of a statement, and a long list seldom comes again. */
const MAX_VALUES = 500;

/** In these, a number can mean a column, a name or an index, and not only a value. */
const NEEDS_LITERALS = /\b(?:SELECT|WITH|CONFLICT|RETURNING|ORDER|LIMIT|CAST)\b|\/\*|--/i;
/** A quoted text, a placeholder, or a whole number that stands alone as a value. */
const PARTS = /'[^']*'|"[^"]*"|`[^`]*`|\?|(?<=\(|, |= )-?\d{1,15}(?=[,)]| WHERE | AND |$)/g;

/**
 * TypeORM writes numbers into SQLite's statements, so that hardly two are alike, and each is parsed
 * and compiled anew. This binds the whole numbers instead.
 */
export function withBoundIntegers(query: Query): Query | undefined {
  const values: unknown[] = [];
  let given = 0;
  let unquoted = '';
  let position = 0;
  const text = query.text.replace(PARTS, (part: string, at: number) => {
    unquoted += ` ${query.text.slice(position, at)}`;
    position = at + part.length;
    if (/^['"`]/.test(part)) return part;
    values.push(part === '?' ? query.values[given++] : Number(part));
    return part === '?' ? part : BOUND_INTEGER;
  });
  const isUnderstood =
    values.length <= MAX_VALUES &&
    given === query.values.length &&
    !NEEDS_LITERALS.test(unquoted + query.text.slice(position));
  return isUnderstood ? { text, values } : undefined;
}
