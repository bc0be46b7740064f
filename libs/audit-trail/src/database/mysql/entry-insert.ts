import { insertOf, raw, sql, type Sql } from '../../sql/sql.js';
import { PREFIX } from '../prefix.js';
import type { SqlConnection } from '../sql-connection.js';
import type { NewRow } from '../storage.js';
import type { MysqlConnection } from './connection.js';

const SAVED = `@${PREFIX}last_id`;
/** Hands the id back to the connection, and leaves NULL in the variable. */
const RESTORE = `SET ${SAVED} = NULLIF(LAST_INSERT_ID(${SAVED}), ${SAVED})`;

/** During an INSERT, LAST_INSERT_ID() still returns the application's id, so a value can save it. */
export function insertKeepingLastId(
  connection: SqlConnection,
  table: Sql,
  [first, ...others]: NewRow[],
): Promise<void> {
  const format = sql`${first?.format} + 0 * (${raw(SAVED)} := LAST_INSERT_ID())`;
  const insert = insertOf(table, [{ ...first, format }, ...others]);
  return (connection as MysqlConnection).runOwnThenRestore(insert, RESTORE);
}
