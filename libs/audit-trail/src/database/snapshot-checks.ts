import type { Column } from '../metadata/column.js';
import type { Row, Table } from '../metadata/table.js';
import type { RowSelection } from '../sql/statement.js';
import type { SqlConnection } from './sql-connection.js';
import type { Lock } from './syntax.js';

/** Rows that a write will lock: those that it selects, or those with any of some tuples. */
export interface LockedRows {
  table: Table;
  which: RowSelection | { columns: readonly Column[]; tuples: readonly Row[] };
  lock: Lock;
}

/**
 * MariaDB's `innodb_snapshot_isolation`: a transaction fails if it locks a row that has changed
 * since its snapshot.
 */
export interface SnapshotChecks {
  /** Whether the application's next statement on this connection would be checked. */
  apply(connection: SqlConnection): Promise<boolean>;

  /** Runs work whose statements on this connection are not checked. */
  without<T>(connection: SqlConnection, work: () => Promise<T>): Promise<T>;

  /** Runs code of the application's that the library calls. Only its own reads get it checked. */
  apart<T>(connection: SqlConnection, work: () => Promise<T>): Promise<T>;

  /**
   * Locks rows, and tells for each whether it has come, gone or changed since the snapshot, apart
   * from the ignored columns. With the lock `none`, only the rows that the snapshot has are locked.
   */
  compare(
    connection: SqlConnection,
    rows: LockedRows,
    ignored: readonly Column[],
  ): Promise<{ key: Row; hasChanged: boolean }[]>;

  /** Does what a failed check does: rolls the transaction back, and throws the server's error. */
  fail(connection: SqlConnection, table: Table): Promise<void>;
}

/** Runs work that locks rows which the application's own statement would leave alone. */
export function unchecked<T>(
  { snapshots }: { snapshots?: SnapshotChecks },
  connection: SqlConnection,
  work: () => Promise<T>,
): Promise<T> {
  return snapshots ? snapshots.without(connection, work) : work();
}
