import type { Unit } from '../../capture/unit.js';
import { chunksOf } from '../../dialects/dialect.js';
import type { Link } from '../../dialects/link.js';
import { join, raw, sql, type Sql } from '../../sql/sql.js';
import { toTokens } from '../../sql/tokens.js';
import type { Column } from '../../tables/column.js';
import { cellsOf, type Row, type Table } from '../../tables/table.js';

const ROWS_PER_DELETE = 500;

/** Inserts a row with these very values. TypeORM would drop a generated key, and transform again. */
export async function insertRow(
  unit: Unit,
  table: Table,
  values: Map<Column, Sql>,
): Promise<Row | undefined> {
  const { dialect } = unit;
  const names = raw([...values.keys()].map((column) => dialect.nameOf(column)).join(', '));
  const head = sql`INSERT INTO ${table.sql} (${names}) ${dialect.keepingKeys} VALUES (${join([...values.values()])})`;
  return (await unit.run(table, { verb: 'insert', head, assignments: [] })).rows[0]?.after;
}

export async function updateRow(
  unit: Unit,
  table: Table,
  row: Row,
  values: Map<Column, Sql>,
): Promise<void> {
  const assignments = [...values].map(([column, value]) => ({
    column: column.name,
    target: raw(unit.dialect.nameOf(column)),
    value,
  }));
  await unit.run(table, {
    verb: 'update',
    preamble: [],
    assignments,
    joins: false,
    where: among(unit, table, [row]),
  });
}

export async function deleteRows(unit: Unit, table: Table, rows: Row[]): Promise<void> {
  for (const some of chunksOf(rows, ROWS_PER_DELETE)) {
    await unit.run(table, { verb: 'delete', preamble: [], where: among(unit, table, some) });
  }
}

/** Runs work under a savepoint, and takes its writes back if it throws or is not to be kept. */
export async function tentatively<T>(
  link: Link,
  name: string,
  work: () => Promise<T>,
  { keep = true } = {},
): Promise<T> {
  const send = (verb: string) => link.runner.query(`${verb} SAVEPOINT audit_trail_${name}`.trim());
  await send('');
  let result: T;
  try {
    result = await work();
  } catch (error) {
    // After a deadlock the savepoint is gone, and the writes with it.
    await send('ROLLBACK TO')
      .then(() => send('RELEASE'))
      .catch(() => undefined);
    link.hasWritten = false;
    throw error;
  }
  if (!keep) await send('ROLLBACK TO');
  await send('RELEASE');
  return result;
}

function among({ dialect }: Unit, table: Table, rows: Row[]) {
  return toTokens(
    dialect.among(
      table,
      table.key,
      rows.map((row) => cellsOf(row, table.key)),
    ),
  );
}
