import type { DataSource } from 'typeorm';
import { withRunner } from '../database/runners.js';
import type { Dialect } from '../database/dialect.js';
import type { SqlConnection, ResultRow } from '../database/sql-connection.js';
import type { Storage } from '../database/storage.js';
import { join, raw, sql, type Sql } from '../sql/sql.js';

/** Runs a statement on the given connection, or else on one from the pool. */
export type Read = (statement: Sql, connection?: SqlConnection) => Promise<ResultRow[]>;

/**
 * Reads from the primary, as a replica may not yet have the entry of a write that has just
 * returned.
 */
export function readerOf(dataSource: DataSource, dialect: Dialect): Read {
  return async (statement, connection) => {
    const { records } = await (connection?.runOwn(statement) ??
      withRunner(dataSource, undefined, (runner) =>
        dialect.connectionOf(runner).runOwn(statement),
      ));
    return records;
  };
}

/** A select list that reads these columns as the text that they hold, under their own names. */
export function asTexts(storage: Storage, names: readonly string[]): Sql {
  return join(names.map((name) => sql`${storage.readText(raw(name))} AS ${raw(name)}`));
}
