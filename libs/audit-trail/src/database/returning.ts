import { clause, join, type Sql } from '../sql/sql.js';
import { PREFIX } from './prefix.js';
import type { Result, ResultRow } from './sql-connection.js';

/** The statement's own RETURNING list, followed by the lists that capture adds. */
export function returningClause({ returning }: { returning?: Sql }, ...added: Sql[]): Sql {
  return clause('RETURNING', join(returning ? [returning, ...added] : added));
}

/** The result without the columns that capture added. */
export function asRequested(result: Result, { returning }: { returning?: Sql }): Result {
  const records = returning ? result.records.map(withoutAddedColumns) : [];
  const affected = returning ? result.affected : result.records.length;
  return Object.assign(result, { records, raw: records, affected });
}

function withoutAddedColumns(record: ResultRow): ResultRow {
  return Object.fromEntries(Object.entries(record).filter(([name]) => !name.startsWith(PREFIX)));
}
