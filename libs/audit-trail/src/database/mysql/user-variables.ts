import { raw, sql, type Sql } from '../../sql/sql.js';
import { assignsAny, type Assignment } from '../../sql/statement.js';
import type { Column } from '../../metadata/column.js';
import type { Row, Table } from '../../metadata/table.js';
import { PREFIX } from '../prefix.js';
import type { RowImages } from '../row-images.js';
import { cellExpression, toLiteral } from './values.js';

// A statement saves a row in the connection's user variables while it updates that row. The saved
// row is called a note, as in `upsert-note.ts`.

/** In a statement that assigns a variable, MySQL can write through a view only with this hint. */
export const MERGING_VIEWS = raw(' /*+ MERGE() */');

const NOTED = `@${PREFIX}noted`;

const DIGEST = `@${PREFIX}digest`;

const variableOf = ({ index }: Column) => `@${PREFIX}${index}`;

/** An assignment that leaves the row unchanged, and copies these columns into user variables. */
export function noting(
  images: RowImages,
  table: Table,
  qualifier: string,
  columns: Column[],
): Assignment {
  const [key = ''] = table.key.map((column) => images.syntax.nameOf(column, qualifier));
  const cells = images.expressionsOf(columns, qualifier);
  const copies = columns.map((column, at) => `LENGTH(${variableOf(column)} := ${cells[at]})`);
  // The flag depends on the row, or the server might evaluate it once for the whole statement.
  const flag = `${NOTED} := 1 + LENGTH(CONCAT_WS('-', ${copies.join(', ')}))`;
  const value = `IF((${flag}) > 0, ${key}, ${key})`;
  return { column: key, target: raw(key), value: raw(value) };
}

/**
 * Detects whether an upsert changes columns outside the row image, without fetching them. Returns
 * an assignment that saves their digest, and a select list that compares it, as `rewritten`.
 */
export function notingDigest(key: string, names: string[]): [Assignment, Sql] {
  const digest = `UNHEX(MD5(CONCAT(${names.map((name) => `IFNULL(MD5(${name}), '-')`).join(', ')})))`;
  const value = `IF(LENGTH(${DIGEST} := ${digest}) > 0, ${key}, ${key})`;
  return [
    { column: key, target: raw(key), value: raw(value) },
    raw(`${DIGEST} <> ${digest} AS ${PREFIX}rewritten`),
  ];
}

/**
 * Wraps the assignments to these columns so that they save their values. `cells` reads those back.
 */
export function notingAssigned(
  columns: Column[],
  assignments: Assignment[],
  before: Row,
): [assignments: Assignment[], cells: string[]] {
  const noted = assignments.map((assignment) => {
    const column = columns.find((each) => assignsAny([assignment], [each]));
    if (!column) return assignment;
    const { target, value } = assignment;
    const isDefault = /^\s*DEFAULT\s*$/i.test(value.render('positional')[0]);
    const given = isDefault ? sql`DEFAULT(${target})` : value;
    return { ...assignment, value: sql`(${raw(variableOf(column))} := ${given})` };
  });
  const cells = columns.map((column) =>
    cellExpression(
      column,
      assignsAny(assignments, [column])
        ? variableOf(column)
        : toLiteral(column, before[column.index]),
    ),
  );
  return [noted, cells];
}

/**
 * A select list that reads the note as an `old` image, says whether there was one, and resets that
 * flag.
 */
export function takingNote(columns: Column[], noted = columns.map(variableOf)): Sql {
  const cells = columns.map((column, at) => `${noted[at]} AS ${PREFIX}old${column.index}`);
  return raw(`${cells.join(', ')}, ${NOTED} AS ${PREFIX}noted, ${NOTED} := 0 AS ${PREFIX}taken`);
}

/**
 * Clears the variables, so that no row data stays in them. It also makes them binary, as a variable
 * keeps the type that it had when a statement began.
 */
export function clearingNote(columns: Column[]): Sql {
  const empties = columns.map((column) => `${variableOf(column)} = X''`);
  return raw(`SET ${NOTED} = 0, ${DIGEST} = X'', ${empties.join(', ')}`);
}
