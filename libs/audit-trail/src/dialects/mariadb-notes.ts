import { raw, type Sql } from '../sql/sql.js';
import type { Assignment } from '../sql/statement.js';
import type { Column } from '../tables/column.js';
import { OURS } from './dialect.js';

// How a statement notes a row down in the connection's user variables, as it updates it.

const NOTED = `@${OURS}noted`;

const variableOf = ({ index }: Column) => `@${OURS}${index}`;

/** An assignment that leaves `key` as it is, and copies the cells of these columns on the way. */
export function noting(key: string, columns: Column[], cells: string[]): Assignment {
  const copies = columns.map((column, at) => `LENGTH(${variableOf(column)} := ${cells[at]})`);
  // The flag depends on the row, or the server might work it out once, before the first.
  const flag = `${NOTED} := 1 + LENGTH(CONCAT_WS('', ${copies.join(', ')}))`;
  const value = `IF((${flag}) > 0, ${key}, ${key})`;
  return { column: key, target: raw(key), value: raw(value) };
}

/** A select list with the noted cells, labelled `old`, and whether there were any. */
export function takingNote(columns: Column[]): Sql {
  const cells = columns.map((column) => `${variableOf(column)} AS ${OURS}old${column.index}`);
  return raw(`${cells.join(', ')}, ${NOTED} AS ${OURS}noted, ${NOTED} := 0 AS ${OURS}taken`);
}

/** A variable keeps the type that it had when a statement began. Nor should rows linger there. */
export function clearingNote(columns: Column[]): Sql {
  const empties = columns.map(
    (column) => `${variableOf(column)} = ${column.kind === 'binary' ? "_binary ''" : "''"}`,
  );
  return raw(`SET ${NOTED} = 0, ${empties.join(', ')}`);
}
