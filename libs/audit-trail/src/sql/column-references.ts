import { textOf, type Token } from './tokens.js';

const LITERAL_OR_COMMENT =
  /("[^"]*")|(?<!\w)E'(?:[^'\\]|\\[^]|'')*'|'[^']*'|(?<![\w$])(\$(?!\d)\w*\$)[^]*?\2|\/\*[^]*?\*\//gi;
const NAME = /"[^"]*"|[\p{L}_][\p{L}\d_$]*|::|=>|:=|\S/gu;

/** Unquoted, each of these can be SQL of its own, as in `AT TIME ZONE`. */
const KEYWORD =
  /^(user|current_\w+|at|time|zone|with|without|year|month|day|hour|minute|second|end|order|default|from|to|in|is)$/;

/**
 * Whether a PostgreSQL condition certainly reads one of these columns of its table. A name in a
 * literal does not count, nor one in a subquery, unless only the outer table can be meant.
 */
export function readsColumn(where: Token[], table: string, columns: string[]): boolean {
  const text = textOf(where).replace(LITERAL_OR_COMMENT, (_, name?: string) => name ?? "'");
  const words = (text.match(NAME) ?? []).map((word) =>
    word.startsWith('"') ? word : word.toLowerCase(),
  );
  const nameAt = (at: number) => words[at]?.replaceAll('"', '');
  const isShadowed = words.some((_, at) => nameAt(at) === table && words[at + 1] !== '.');
  const isSubquery: boolean[] = [];

  return words.some((word, at) => {
    const [previous = '', next = ''] = [words[at - 1], words[at + 1]];
    if (word === '(') isSubquery.push(['select', 'with', 'table', 'values'].includes(next));
    if (word === ')') isSubquery.pop();
    // After a parenthesized operand, as in `((SELECT ...) UNION SELECT ...)`.
    if (word === 'select' && isSubquery.length > 0) isSubquery[isSubquery.length - 1] = true;
    if (!columns.includes(nameAt(at) ?? '') || KEYWORD.test(word)) return false;
    if (['::', 'as', 'collate'].includes(previous)) return false;
    if (['(', '.', "'", '=>', ':=', 'from'].includes(next)) return false;
    if (previous !== '.') return !isSubquery.includes(true);
    return nameAt(at - 2) === table && !(isShadowed && isSubquery.includes(true));
  });
}
