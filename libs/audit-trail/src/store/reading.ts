import type { DataSource } from 'typeorm';
import { withRunner } from '../capture/runners.js';
import type { Dialect } from '../dialects/dialect.js';
import type { Link, ResultRow } from '../dialects/link.js';
import type { Sql } from '../sql/sql.js';

/** Runs a statement in a transaction's link, or else on a connection of its own. */
export type Read = (statement: Sql, link?: Link) => Promise<ResultRow[]>;

/** From the primary: a replica may not yet have the entry of a write that has just returned. */
export function readerOf(dataSource: DataSource, dialect: Dialect): Read {
  return async (statement, link) => {
    const { records } = await (link?.run(statement) ??
      withRunner(dataSource, undefined, (runner) => dialect.linkTo(runner).run(statement)));
    return records;
  };
}
