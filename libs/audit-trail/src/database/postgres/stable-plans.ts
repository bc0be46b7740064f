import type { Table } from '../../metadata/table.js';
import type { Sql, SqlPart } from '../../sql/sql.js';
import type { InsertStatement, DeleteStatement, UpdateStatement } from '../../sql/statement.js';
import type { SqlSyntax } from '../syntax.js';

// The server may run a prepared statement with one plan for all values. That must not slow down or
// change a write of the application's, so only the simplest of them are prepared.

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

/** Whether an UPDATE or a DELETE finds its rows by their primary key. */
export function isPlainByKey(
  syntax: SqlSyntax,
  table: Table,
  statement: DeleteStatement & Partial<UpdateStatement>,
): boolean {
  const { preamble, where = [], assignments = [], returning } = statement;
  const condition = { parts: where.map(({ part }) => part) };
  const text = textOf(condition.parts);
  const isGiven = (name: string) => EQUALITIES.some((equality) => text.includes(name + equality));
  return (
    table.key.every((column) => isGiven(syntax.nameOf(column))) &&
    !NOT_A_CONJUNCTION.test(text.replace(QUOTED_NAME, '')) &&
    isStable(
      { parts: preamble.map(({ part }) => part) },
      condition,
      returning,
      ...assignments.map(({ value }) => value),
    )
  );
}

function isStable(...pieces: (Pick<Sql, 'parts'> | undefined)[]): boolean {
  let text = '';
  for (const piece of pieces) if (piece) text += ` ${textOf(piece.parts)}`;
  return !UNSTABLE.test(text.replace(QUOTED_NAME, ''));
}

function textOf(parts: readonly SqlPart[]): string {
  let text = '';
  for (const part of parts) text += typeof part === 'string' ? part : '?';
  return text;
}
