import { join, raw, sql, type Sql } from '../../sql/sql.js';
import { tokenize, toSql, type LexicalRules, type Token } from '../../sql/tokens.js';

/**
 * Rewrites `INSERT INTO t (a, b) VALUES ...` without its column list, or returns undefined for any
 * other form. With RETURNING, MariaDB demands SELECT on each listed column, returned or not.
 * @param names The table's visible columns, in order.
 */
export function withoutColumnList(
  head: Sql,
  names: string[],
  syntax: LexicalRules,
): Sql | undefined {
  const tokensOf = (part: Sql) => tokenize(...part.render('positional'), syntax);
  // Text outside brackets and inside them alternates: the start, the list, VALUES, a row, a comma...
  const [start = [], list = [], keyword = [], ...rest] = splitOn(tokensOf(head), '(', ')');
  const itemsOf = (tokens: Token[]) => splitOn(tokensOf(toSql(tokens)), ',').map(toSql);
  const textOf = (part: Sql) => part.render('positional')[0].trim().toLowerCase();
  const listed = itemsOf(list).map((item) => textOf(item).slice(1, -1));
  const positions = names.map((name) => listed.indexOf(name.toLowerCase()));
  if (textOf(toSql(keyword)) !== 'values' || listed.some((_, at) => !positions.includes(at)))
    return undefined;

  const rows = rest
    .filter((_, at) => at % 2 === 0)
    .map(itemsOf)
    .map((values) => sql`(${join(positions.map((at) => values[at] ?? raw('DEFAULT')))})`);
  return sql`${toSql(start)} VALUES ${join(rows)} `;
}

/** Splits at each of these marks that is outside all brackets. */
export function splitOn(tokens: Token[], ...marks: string[]): Token[][] {
  const parts: Token[][] = [[]];
  for (const token of tokens) {
    if (token.depth === 0 && marks.includes(token.keyword ?? '')) parts.push([]);
    else parts.at(-1)?.push(token);
  }
  return parts;
}
