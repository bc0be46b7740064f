import type { Statement } from '../capture/statements/statement.js';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import type { PendingWrite } from '../capture/statements/write-interceptor.js';
import type { LockedRows, SnapshotChecks } from '../database/snapshot-checks.js';
import { attributeTo } from '../database/sql-connection.js';
import { kindOf, type Column, type ColumnMetadata } from '../metadata/column.js';
import { cellFrom } from '../metadata/properties.js';
import { cellsOf, type Reference, type Row, type Table } from '../metadata/table.js';

/** The plan of a behaviour that sets a column. */
interface Setter {
  column: Column;
}

/**
 * Keeps rollups and touches from failing a transaction under MariaDB's `innodb_snapshot_isolation`.
 * They change a parent whenever a child changes, so the server would refuse each write of that
 * parent, and each new reference to it, from a transaction with an older snapshot. Here such a write
 * is checked by the rows' values instead, without the columns that the library derives.
 */
export class SnapshotConflicts {
  /**
   * For each transaction, the rows that it has updated for a behaviour after another had changed
   * them. The server now takes them for the transaction's own, and no longer sees that conflict.
   */
  private readonly hidden = new WeakMap<object, Set<string>>();

  /** The tables that are written for the sake of other rows, and the columns that this changes. */
  private readonly derived = new Map<Table, Column[]>();

  constructor(
    rollups: (Setter & { toOwner: Reference })[],
    touches: { reference: Reference; stamps: Setter[] }[],
    stamps: (Setter & { declaration: { table: Table } })[],
  ) {
    const add = (table: Table, ...changed: Setter[]) =>
      this.derived.set(table, [
        ...(this.derived.get(table) ?? []),
        ...changed.map(({ column }) => column),
      ]);
    for (const rollup of rollups) add(rollup.toOwner.target, rollup);
    for (const touch of touches) add(touch.reference.target, ...touch.stamps);
    // A new total can set off its row's stamps.
    for (const stamp of stamps) {
      if (this.derived.has(stamp.declaration.table)) add(stamp.declaration.table, stamp);
    }
  }

  /** Runs a statement of the application's, so that it fails only where it would by itself. */
  async runApplications<T>(
    unit: UnitOfWork,
    write: PendingWrite,
    statement: Statement,
    run: () => Promise<T>,
  ): Promise<T> {
    const { connection, dialect, transaction } = unit;
    const { snapshots } = dialect;
    if (!snapshots || this.derived.size === 0 || !(await snapshots.apply(connection))) return run();
    const selections = rowsLockedBy(unit, write, statement);
    if (!selections.some(({ table }) => this.derived.has(table))) return run();

    for (const selection of selections) {
      const { table } = selection;
      const rows = await this.compare(snapshots, unit, selection);
      if (rows.some(({ hasChanged }) => hasChanged)) return run();
      const keys = rows.map(({ key }) => key);
      if (keys.some((key) => this.hidden.get(transaction)?.has(nameOf(table, key)))) {
        await snapshots.fail(connection, write.table).catch((error: unknown) => {
          throw statement.source ? attributeTo(statement.source, error) : error;
        });
      }
      if (statement.verb === 'delete' && selection.which === statement)
        selections.push(...rowsReferringTo(table, keys));
    }
    return snapshots.without(connection, run);
  }

  /** Call this before a behaviour updates these rows. */
  async beforeFollowUp(unit: UnitOfWork, table: Table, rows: Row[]): Promise<void> {
    const { connection, dialect, transaction } = unit;
    const { snapshots } = dialect;
    if (!snapshots || !this.derived.has(table) || !(await snapshots.apply(connection))) return;
    const which = { columns: table.key, tuples: rows.map((row) => cellsOf(row, table.key)) };
    const compared = await this.compare(snapshots, unit, { table, which, lock: 'update' });
    const hidden = this.hidden.get(transaction) ?? new Set<string>();
    this.hidden.set(transaction, hidden);
    for (const { key, hasChanged } of compared) if (hasChanged) hidden.add(nameOf(table, key));
  }

  private compare(snapshots: SnapshotChecks, { connection }: UnitOfWork, rows: LockedRows) {
    return snapshots.compare(connection, rows, this.derived.get(rows.table) ?? []);
  }
}

/** The rows that a statement selects, that its values refer to, and that it may conflict with. */
function rowsLockedBy(
  { schema }: UnitOfWork,
  { table, values, mayConflict }: PendingWrite,
  statement: Statement,
): LockedRows[] {
  const given = (columns: readonly Column[]) =>
    values
      .map((object) => columns.map((each) => cellFrom(each, each.metadata.getEntityValue(object))))
      .filter((tuple): tuple is string[] => tuple.every((cell) => typeof cell === 'string'));
  const parents = schema.tables
    .flatMap(({ referencedBy }) => referencedBy.filter((key) => key.table === table))
    .map(({ columns, target, targetColumns }): LockedRows => {
      const which = { columns: targetColumns, tuples: given(columns) };
      return { table: target, which, lock: 'share' };
    });
  // Locking a key that no row has would lock a gap, over which concurrent upserts deadlock.
  const rivals = (mayConflict ? uniqueKeysOf(table) : []).map((columns): LockedRows => ({
    table,
    which: { columns, tuples: given(columns) },
    lock: 'none',
  }));
  const targets: LockedRows[] =
    statement.verb === 'insert' ? [] : [{ table, which: statement, lock: 'update' }];
  return [...targets, ...rivals, ...parents].filter(
    ({ which }) => !('tuples' in which) || which.tuples.length > 0,
  );
}

function uniqueKeysOf(table: Table): Column[][] {
  // `Schema.columnOf()` would add the column to the table's row images.
  const columnOf = (metadata: ColumnMetadata): Column => ({
    ...(table.key[0] as Column),
    name: metadata.databaseName,
    kind: kindOf(metadata),
    metadata,
  });
  const keys = table.entities
    .flatMap(({ uniques, indices }) => [...uniques, ...indices.filter(({ isUnique }) => isUnique)])
    .map(({ columns }) => columns.map(columnOf));
  return [table.key, ...keys];
}

/** The rows whose foreign keys the deletion of these primary keys must look at. */
function rowsReferringTo({ key, referencedBy }: Table, keys: Row[]): LockedRows[] {
  return referencedBy
    .filter(({ targetColumns }) => targetColumns.every((column) => key.includes(column)))
    .map(({ table, columns, targetColumns }) => {
      const tuples = keys.map((cells) =>
        targetColumns.map((column) => cells[key.indexOf(column)] ?? null),
      );
      return { table, which: { columns, tuples }, lock: 'share' };
    });
}

function nameOf(table: Table, key: Row): string {
  return table.path + JSON.stringify(key);
}
