import { insertOf, raw, sql, type Sql } from '../../sql/sql.js';
import type { SqlConnection } from '../sql-connection.js';
import type { NewRow } from '../storage.js';

export async function insertKeepingLastId(
  connection: SqlConnection,
  table: Sql,
  rows: NewRow[],
): Promise<void> {
  // During the INSERT, LAST_INSERT_ID() still returns the application's id.
  const { records } = await connection.runOwn(
    sql`${insertOf(table, rows)} RETURNING CAST(LAST_INSERT_ID() AS CHAR) AS id`,
  );
  await connection.runOwn(raw(`DO LAST_INSERT_ID(${BigInt(String(records[0]?.id))})`));
}
