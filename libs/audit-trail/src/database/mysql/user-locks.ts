import { createHash } from 'node:crypto';
import { chunksOf } from '../../sql/chunks.js';
import { join, raw, sql, type Sql } from '../../sql/sql.js';
import type { NamedLocks } from '../storage.js';
import type { MysqlConnection } from './connection.js';

const LOCKS_AT_A_TIME = 500;

export const userLocks: NamedLocks = {
  async take(connection, table, names) {
    const locks = names.map(
      (name, at) => sql`GET_LOCK(${lockOf(table, name)}, 0) AS ${raw(`lock${at}`)}`,
    );
    const [record] = (await connection.runOwn(sql`SELECT ${join(locks)}`)).records;
    return names.filter((_, at) => Number(record?.[`lock${at}`]));
  },

  async release(connection, table, names) {
    for (const some of chunksOf(names, LOCKS_AT_A_TIME)) {
      const releases = some.map((name) => `RELEASE_LOCK('${lockOf(table, name)}')`);
      await (connection as MysqlConnection).tidy(`DO ${releases.join(', ')}`);
    }
  },
};

/** A lock's name holds for the whole server, and may have 64 characters. */
function lockOf(table: Sql, name: string): string {
  const digest = createHash('sha256').update(table.render('positional')[0] + name);
  return `audit-trail:${digest.digest('hex').slice(0, 40)}`;
}
