import { clause, join, raw, sql, type Sql } from './sql.js';
import { splitAt, textOf, toSql, type Token } from './tokens.js';

/** `"price" = $1` */
export interface Assignment {
  /** The column's name, unquoted. */
  column: string;
  target: Sql;
  value: Sql;
}

/** How an UPDATE or a DELETE chooses its rows. */
export interface RowSelection {
  /** A comment and common table expressions, which the other clauses may refer to. */
  preamble: Token[];
  where?: Token[];
  orderBy?: Sql;
  limit?: Sql;
}

export interface DeleteStatement extends RowSelection {
  returning?: Sql;
}

export interface UpdateStatement extends DeleteStatement {
  assignments: Assignment[];
  /** A raw expression in the SET clause adds a `FROM other_table`. */
  joins: boolean;
}

export interface InsertStatement {
  /** Everything up to the assignments of an upsert, or up to RETURNING. */
  head: Sql;
  /** The quoted name after `INSERT INTO table AS`. */
  alias?: string;
  /** The text after `ON CONFLICT`, with the quoted names of its columns. */
  conflictTarget?: string;
  /** What an upsert assigns to an existing row. Empty for any other insert. */
  assignments: Assignment[];
  where?: Sql;
  returning?: Sql;
  /** How many rows the statement lists. Missing if it selects them. */
  rowCount?: number;
  /** A conflict can make the statement pass over a row. */
  maySkipRows?: boolean;
}

export type ParsedStatement =
  | ({ verb: 'insert' } & InsertStatement)
  | ({ verb: 'update' } & UpdateStatement)
  | ({ verb: 'delete' } & DeleteStatement);

export function parseDelete(tokens: Token[]): DeleteStatement {
  const [preamble, rest = []] = splitAt(tokens, 'DELETE');
  return { preamble, ...parseTrailingClauses(rest).clauses };
}

export function parseUpdate(tokens: Token[]): UpdateStatement {
  const [preamble, rest = []] = splitAt(tokens, 'UPDATE');
  const { start, clauses } = parseTrailingClauses(splitAt(rest, 'SET')[1] ?? []);
  const joins = splitAt(start, 'FROM')[1] !== undefined;
  return { preamble, assignments: parseAssignments(start), joins, ...clauses };
}

export function parseInsert(tokens: Token[]): InsertStatement {
  const [body, returning] = splitAt(tokens, 'RETURNING');
  const [head, update] = splitAt(body, 'DO UPDATE SET', 'ON DUPLICATE KEY UPDATE');
  const [assignments, where] = splitAt(update ?? [], 'WHERE');
  const into = splitAt(head, 'INSERT')[1]?.[0]?.part;
  return {
    head: toSql(head),
    alias: typeof into === 'string' ? /" AS ("[^"]+")/.exec(into)?.[1] : undefined,
    conflictTarget: update && conflictTargetIn(head),
    assignments: update ? parseAssignments(assignments) : [],
    where: where && toSql(where),
    returning: returning && toSql(returning),
  };
}

export function setList(assignments: Assignment[]): Sql {
  return join(assignments.map(({ target, value }) => sql`${target} = ${value}`));
}

export function whereOf({ where }: RowSelection): Sql {
  return clause('WHERE', where && toSql(where));
}

export function orderOf({ orderBy, limit }: RowSelection): Sql {
  return sql`${clause('ORDER BY', orderBy)}${clause('LIMIT', limit)}`;
}

function conflictTargetIn(head: Token[]): string | undefined {
  const start = head.findLastIndex(
    ({ part, depth }) => depth === 0 && typeof part === 'string' && part.includes('ON CONFLICT'),
  );
  return start < 0 ? undefined : textOf(head.slice(start));
}

function parseTrailingClauses(tokens: Token[]) {
  const [limited, limit] = splitAt(tokens, 'LIMIT');
  const [ordered, orderBy] = splitAt(limited, 'ORDER BY');
  const [filtered, returning] = splitAt(ordered, 'RETURNING');
  const [start, where] = splitAt(filtered, 'WHERE');
  const clauses = {
    where,
    returning: returning && toSql(returning),
    orderBy: orderBy && toSql(orderBy),
    limit: limit && toSql(limit),
  };
  return { start, clauses };
}

function parseAssignments(tokens: Token[]): Assignment[] {
  const [[first, ...others], rest] = splitAt(tokens, ',');
  const [, target = '', value = ''] =
    /^\s*("(?:[^"]|"")*"|`(?:[^`]|``)*`|[^=]*?)\s*=([^]*)$/.exec(
      typeof first?.part === 'string' ? first.part : '',
    ) ?? [];
  const assignment = {
    column: target.replace(/^["`]|["`]$/g, '').replace(/(["`])\1/g, '$1'),
    target: raw(target),
    value: sql`${raw(value.trimStart())}${toSql(others)}`,
  };
  return [assignment, ...(rest ? parseAssignments(rest) : [])];
}

/** Whether any of the assignments sets one of the columns. */
export function assignsAny(
  assignments: Assignment[],
  columns: readonly { name: string }[],
): boolean {
  return assignments.some(({ column }) =>
    columns.some(({ name }) => name.toLowerCase() === column.toLowerCase()),
  );
}
