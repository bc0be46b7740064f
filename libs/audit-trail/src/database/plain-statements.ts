import type { Table } from '../metadata/table.js';
import type { Sql, SqlPart } from '../sql/sql.js';
import type { InsertStatement, DeleteStatement, UpdateStatement } from '../sql/statement.js';
import { toSql } from '../sql/tokens.js';
import type { SqlSyntax } from './syntax.js';

// Only the simplest writes are rewritten once and prepared. The database may run a prepared statement
// with one plan for all values, which must not slow down or change a write of the application's.

const MAX_INSERTED_ROWS = 10;
const QUOTED_NAME = /"[^"]*"/g;
/** A constant such as `'now'` is read once, a comment may differ each time, and a subquery needs a plan. */
const UNSTABLE = /'|\$\w*\$|\/\*|\b(?:select|table|with)\b/i;
const NOT_A_CONJUNCTION = /\b(?:or|case)\b|(?<!\bis\s)\bnot\b/i;
const EQUALITIES = [' = ?', ' IN (?)', ' = ANY(?)'];

export function isPlainInsert(statement: InsertStatement): boolean {
  const { rowCount = Infinity, head, assignments, where, returning } = statement;
  if (rowCount > MAX_INSERTED_ROWS) return false;
  return isStable(head, where, returning, ...assignments.map(({ value }) => value));
}

export function isPlainByKey(
  syntax: SqlSyntax,
  table: Table,
  statement: DeleteStatement & Partial<UpdateStatement>,
): boolean {
  const { preamble, where = [], assignments = [], returning } = statement;
  const values = assignments.map(({ value }) => value);
  return (
    findsByKey(syntax, table, textOf(toSql(where).parts)) &&
    isStable(toSql(preamble), toSql(where), returning, ...values)
  );
}

/** Whether a condition, with `?` for each value, gives the whole primary key. */
export function findsByKey(syntax: SqlSyntax, table: Table, condition: string): boolean {
  const isGiven = (name: string) => EQUALITIES.some((form) => condition.includes(name + form));
  return (
    table.key.every((column) => isGiven(syntax.nameOf(column))) &&
    !NOT_A_CONJUNCTION.test(condition.replace(QUOTED_NAME, ''))
  );
}

function isStable(...pieces: (Sql | undefined)[]): boolean {
  let text = '';
  for (const piece of pieces) if (piece) text += ` ${textOf(piece.parts)}`;
  return !UNSTABLE.test(text.replace(QUOTED_NAME, ''));
}

function textOf(parts: readonly SqlPart[]): string {
  let text = '';
  for (const part of parts) text += typeof part === 'string' ? part : '?';
  return text.replace(/\$\d+/g, '?');
}
