import type { SqlConnection } from '../../database/sql-connection.js';
import type { Storage } from '../../database/storage.js';
import type { AuditTables } from '../audit-tables.js';

/** One step in the history of the library's tables. */
export interface Version {
  number: number;
  name: string;
  /** Orders the migration among the application's own. */
  timestamp: number;
  /** Must be idempotent, also after a partial run: MariaDB cannot roll DDL back. */
  up(connection: SqlConnection, tables: AuditTables, storage: Storage): Promise<void>;
  down(connection: SqlConnection, tables: AuditTables): Promise<void>;
}
