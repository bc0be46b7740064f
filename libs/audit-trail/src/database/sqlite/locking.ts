import { sql, type Sql } from '../../sql/sql.js';
import type { SqlConnection } from '../sql-connection.js';

/** A transaction that reads first cannot wait for the write lock; one that writes first can. */
export async function takeWriteLock(connection: SqlConnection, table: Sql): Promise<void> {
  await connection.run(sql`DELETE FROM ${table} WHERE 0`);
}
