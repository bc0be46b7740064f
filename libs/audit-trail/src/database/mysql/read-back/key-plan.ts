import type { Table } from '../../../metadata/table.js';
import { sql, type Sql } from '../../../sql/sql.js';
import type { StoredColumn, StoredTable } from './catalog.js';
import { constantIn, isDefault, valuesOf, withValues, type InsertSource } from './insert-source.js';

/** The columns by which an insert's rows can be found, and where their values come from. */
export interface KeyPlan {
  /**
   * - `generated`: AUTO_INCREMENT numbers every row.
   * - `given`: the statement has the key of every row.
   * - `mixed`: AUTO_INCREMENT numbers the rows whose values turn out to be null or zero.
   * - `unknown`: only the stored rows show their keys, as when a trigger makes them.
   */
  origin: 'generated' | 'given' | 'mixed' | 'unknown';
  columns: StoredColumn[];
}

export function planKeys(source: InsertSource, table: Table, stored: StoredTable): KeyPlan {
  const counter = stored.columns.find((column) => isCounter(column, table, stored));
  const ids = counter && !counter.isOverwritten ? valuesOf(source, counter) : undefined;
  const columns = counter ? [counter] : [];
  if (ids?.every(isMissing)) return { origin: 'generated', columns };
  if (ids && !ids.every(isId)) return { origin: 'mixed', columns };

  const key = keyOf(table, stored);
  const isGiven = (column: StoredColumn) =>
    !column.isOverwritten && !valuesOf(source, column).some(isMissing);
  if (key.every(isGiven)) return { origin: 'given', columns: key };
  return ids ? { origin: 'given', columns } : { origin: 'unknown', columns: key };
}

/** A given value, or null if AUTO_INCREMENT takes its place. */
export function unlessGenerated({ origin }: KeyPlan, value: Sql): Sql {
  if (origin !== 'mixed') return value;
  return sql`NULLIF(${value}, IF(FIND_IN_SET('NO_AUTO_VALUE_ON_ZERO', @@sql_mode), NULL, 0))`;
}

/** The stored columns of the entity's key. */
export function keyOf({ key }: Table, { columns }: StoredTable): StoredColumn[] {
  return key.flatMap(({ name }) => columns.filter((each) => each.name === name.toLowerCase()));
}

/** Writes out the defaults of the key, such as `uuid()`, so that their results can be noted. */
export function withKeyDefaults(source: InsertSource, key: StoredColumn[]): InsertSource {
  return key.reduce((current, column) => {
    const { defaultExpression } = column;
    if (!defaultExpression || !valuesOf(current, column).some(isDefault)) return current;
    return withValues(current, column, (value) => (isDefault(value) ? defaultExpression : value));
  }, source);
}

/** A view has no indexes, and does not show which of its columns counts. Its entity does. */
function isCounter(column: StoredColumn, table: Table, stored: StoredTable): boolean {
  if (column.isAutoIncrement || stored.uniqueIndexes.size > 0) return column.isAutoIncrement;
  return table.columns.some(
    ({ name, metadata }) =>
      name.toLowerCase() === column.name && metadata.generationStrategy === 'increment',
  );
}

function isMissing(value: Sql): boolean {
  return constantIn(value)?.value === null;
}

function isId(value: Sql): boolean {
  return /^-?[1-9]\d*$/.test(String(constantIn(value)?.value));
}
