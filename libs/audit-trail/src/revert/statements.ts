import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { chunksOf } from '../sql/chunks.js';
import { join, raw, sql, type Sql } from '../sql/sql.js';
import type { Column } from '../metadata/column.js';
import type { Row, Table } from '../metadata/table.js';

const ROWS_PER_DELETE = 500;

/** Inserts exactly these values. TypeORM would drop a generated key, and run transformers again. */
export async function insertRow(
  unit: UnitOfWork,
  table: Table,
  values: Map<Column, Sql>,
): Promise<Row | undefined> {
  const { dialect } = unit;
  const names = raw([...values.keys()].map((column) => dialect.syntax.nameOf(column)).join(', '));
  const head = sql`INSERT INTO ${table.sql} (${names}) ${dialect.syntax.overridingIdentity} VALUES (${join([...values.values()])})`;
  return (await unit.run(table, { verb: 'insert', head, assignments: [] })).rows[0]?.after;
}

export async function updateRow(
  unit: UnitOfWork,
  table: Table,
  row: Row,
  values: Map<Column, Sql>,
): Promise<void> {
  const assignments = [...values].map(([column, value]) => ({
    column: column.name,
    target: raw(unit.dialect.syntax.nameOf(column)),
    value,
  }));
  await unit.update(table, [row], assignments);
}

export async function deleteRows(unit: UnitOfWork, table: Table, rows: Row[]): Promise<void> {
  for (const some of chunksOf(rows, ROWS_PER_DELETE)) await unit.delete(table, some);
}
