import type { QueryRunner } from 'typeorm';
import type { AbsentColumns } from './absent-columns.js';
import type { DatabaseErrors } from './errors.js';
import type { Introspection } from './introspection.js';
import type { RowReader } from './row-reader.js';
import type { RowWriter } from './row-writer.js';
import type { SnapshotChecks } from './snapshot-checks.js';
import type { Searching } from './search.js';
import type { SqlConnection } from './sql-connection.js';
import type { Storage } from './storage.js';
import type { SqlSyntax } from './syntax.js';
import type { TableAccess } from './table-access.js';
import type { TableResolver } from './table-resolver.js';
import type { TimeRules } from './times.js';

/**
 * All that differs between databases, for one data source. To add a database, give it a folder
 * whose `dialect.ts` composes these parts, and list it in `dialect-of.ts`.
 */
export interface Dialect {
  readonly syntax: SqlSyntax;
  readonly times: TimeRules;
  readonly rows: RowReader;
  readonly writes: RowWriter;
  readonly absentColumns: AbsentColumns;
  readonly access: TableAccess;
  readonly tables: TableResolver;
  readonly errors: DatabaseErrors;
  readonly storage: Storage;
  readonly searching: Searching;
  readonly introspection: Introspection;
  readonly snapshots?: SnapshotChecks;
  /** Writers run concurrently and lock rows. Otherwise one writer locks the whole database. */
  readonly locksRows: boolean;
  /** Each query runner has its own connection. Otherwise all requests share one runner. */
  readonly isPooled: boolean;

  /** Runs at boot. Checks that the server is supported, and reads the connection's settings. */
  prepare(runner: QueryRunner): Promise<void>;
  /** Hears of each connection of the driver's, before a session sends a statement on it. */
  adopt?(driverConnection: object): void;
  connectionOf(runner: QueryRunner): SqlConnection;
}
