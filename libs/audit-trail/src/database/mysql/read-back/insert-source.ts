import { join, NOTHING, Parameter, raw, sql, type Sql } from '../../../sql/sql.js';
import { LOCK_CLAUSES, splitAt, textOf, toSql, type Token } from '../../../sql/tokens.js';
import { PREFIX } from '../../prefix.js';
import { splitOn } from '../positional-insert.js';
import type { StoredColumn, StoredTable } from './catalog.js';
import { UNLIMITED } from '../select-limit.js';

/** An INSERT, up to the assignments of an upsert. It lists its `rows`, or has a `query`. */
export interface InsertSource {
  /** Any comment, and the word INSERT. */
  verb: Sql;
  /** `INTO table` */
  target: Sql;
  ignores: boolean;
  columns: Pick<StoredColumn, 'name' | 'sql'>[];
  rows: Sql[][];
  query?: Query;
}

interface Query {
  sql: Sql;
  /** The same rows, under a limit. */
  limited: Sql;
}

const DEFAULT = raw('DEFAULT');

/** A subquery with a limit keeps its order, and is evaluated once for all uses of its columns. */
const NO_LIMIT = raw(UNLIMITED);

export function parseSource(
  head: Sql,
  stored: StoredTable,
  tokensOf: (part: Sql) => Token[],
): InsertSource {
  const itemsOf = (tokens: Token[]) => {
    const items = splitOn(tokensOf(toSql(tokens)), ',').map(toSql);
    return items.length === 1 && tokens.length === 0 ? [] : items;
  };
  const [comment, afterVerb = []] = splitAt(tokensOf(head), 'INSERT');
  const { target, list, body } = splitTarget(afterVerb);
  // Text outside brackets and inside them alternates: VALUES, a row, a comma, a row...
  const [keyword = [], ...rest] = splitOn(body, '(', ')');
  const isList = /^\s*VALUES\s*$/i.test(textOf(keyword));
  const rows = isList ? rest.filter((_, at) => at % 2 === 0).map(itemsOf) : [];
  const listed = itemsOf(list).map((item) => ({ name: unquoted(item), sql: item }));
  const fillsAll = listed.length === 0 && rows[0]?.length !== 0;
  return {
    verb: sql`${toSql(comment)}INSERT`,
    target: raw(target),
    ignores: /^\s*IGNORE\s/i.test(target),
    columns: fillsAll ? stored.columns.filter(({ isInvisible }) => !isInvisible) : listed,
    rows,
    query: isList ? undefined : { sql: toSql(body), limited: withLimit(body) },
  };
}

export function headOf({ verb, target, columns, rows, query }: InsertSource, hint: Sql): Sql {
  const body = query?.sql ?? sql`VALUES ${join(rows.map((row) => sql`(${join(row)})`))}`;
  return sql`${verb}${hint}${target}(${join(columns.map((column) => column.sql))}) ${body} `;
}

/** What each listed row gives a column. A query gives one expression, over `selected()`. */
export function valuesOf(source: InsertSource, { name }: StoredColumn): Sql[] {
  const at = source.columns.findIndex((column) => column.name === name);
  return (source.query ? [aliasesOf(source)] : source.rows).map((row) => row[at] ?? DEFAULT);
}

/** The same insert with other values in one column. */
export function withValues(
  source: InsertSource,
  column: StoredColumn,
  replace: (value: Sql, row: number) => Sql,
): InsertSource {
  const found = source.columns.findIndex(({ name }) => name === column.name);
  const at = found < 0 ? source.columns.length : found;
  const replaced = (row: Sql[], index: number) =>
    row.toSpliced(at, 1, replace(row[at] ?? DEFAULT, index));
  return {
    ...(source.query ? selecting(source, replaced(aliasesOf(source), 0)) : source),
    columns: source.columns.toSpliced(at, 1, column),
    rows: source.rows.map(replaced),
  };
}

/** The same insert, which selects these values from the rows of its query. */
export function selecting(source: InsertSource, values = aliasesOf(source), where = NOTHING) {
  const query = sql`SELECT ${join(values)} FROM ${selected(source)}${where}`;
  return { ...source, query: { sql: query, limited: sql`${query}${NO_LIMIT}` } };
}

/** The rows of the query, as a table to select from. */
export function selected(source: InsertSource): Sql {
  return sql`(${source.query?.limited})
    AS ${raw(PREFIX)}source (${join(aliasesOf(source))})`;
}

/** The value, if it is a constant and no other expression. DEFAULT counts as null. */
export function constantIn({ parts }: Sql): { value: unknown } | undefined {
  const [part, ...others] = parts.filter((each) => typeof each !== 'string' || each.trim());
  if (others.length > 0) return undefined;
  if (part instanceof Parameter) return { value: part.value ?? null };
  const text = typeof part === 'string' ? part.trim() : '';
  if (/^(NULL|DEFAULT)$/i.test(text)) return { value: null };
  return /^-?\d+$/.test(text) ? { value: text } : undefined;
}

export function isDefault({ parts }: Sql): boolean {
  const text = parts.map((part) => (typeof part === 'string' ? part : '?')).join('');
  return /^\s*DEFAULT\s*$/i.test(text);
}

function aliasesOf({ columns }: InsertSource): Sql[] {
  return columns.map((_, at) => raw(`${PREFIX}value${at}`));
}

/** A limit goes before the clause that locks. */
function withLimit(query: Token[]): Sql {
  if (splitAt(query, 'LIMIT')[1]) return toSql(query);
  const [rows] = splitAt(query, ...LOCK_CLAUSES);
  return sql`${toSql(rows)}${NO_LIMIT} ${toSql(query.slice(rows.length))}`;
}

/** Splits what follows the word INSERT. The list of columns is optional. */
function splitTarget([first, ...rest]: Token[]) {
  const [, target = '', text = ''] =
    /^(.*?INTO\s+(?:`[^`]*`|[\w$.])+)([^]*)$/i.exec(textOf(first ? [first] : [])) ?? [];
  const end = rest.findIndex(({ depth, keyword }) => depth === 0 && keyword === ')');
  const list = rest.slice(1, end);
  const isList = !text.trim() && rest[0]?.keyword === '(' && !list.some(({ keyword }) => keyword);
  return isList
    ? { target, list, body: rest.slice(end + 1) }
    : { target, list: [], body: [{ part: text, depth: 0 }, ...rest] };
}

function unquoted(name: Sql): string {
  const [text] = name.render('positional');
  return text.trim().slice(1, -1).replaceAll('``', '`').toLowerCase();
}
