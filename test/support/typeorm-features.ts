// What TypeORM 1 has and 0.3.20 lacks.
import * as typeorm from 'typeorm';
import { BetterSqlite3QueryRunner } from 'typeorm/driver/better-sqlite3/BetterSqlite3QueryRunner.js';
import { MysqlQueryRunner } from 'typeorm/driver/mysql/MysqlQueryRunner.js';

const { EntityManager, InsertQueryBuilder } = typeorm;

export const hasForeignKeyDecorator = 'ForeignKey' in typeorm;

/** Whether subscribers hear of SQLite's queries. */
export const reportsSqliteQueries = /AfterQuery/.test(BetterSqlite3QueryRunner.toString());

/** Whether a MariaDB query waits for its subscribers, and fails with them. */
export const awaitsMysqlSubscribers = /await .*BeforeQuery/.test(MysqlQueryRunner.toString());

/** Before `updateAll()`, an empty condition meant all rows. */
export const updateAll = (manager, entity, values) =>
  manager.updateAll?.(entity, values) ?? manager.update(entity, {}, values);

export const insertsFromSelect = 'valuesFromSelect' in InsertQueryBuilder.prototype;

export const clearCascades = EntityManager.prototype.clear.length > 1;

/** Without this, `softDelete()` gives a new date to a row that is deleted already. */
export const softDeletesOnce = (repository) =>
  repository.createQueryBuilder().softDelete().getQuery().includes('IS NULL');

/** After a failed COMMIT, TypeORM 0.3.20 counts a depth of -1, and SQLite's one runner is broken. */
export function mendFailedCommit(dataSource) {
  if (dataSource.options.type !== 'better-sqlite3') return;
  const runner = dataSource.createQueryRunner();
  runner.transactionDepth = Math.max(runner.transactionDepth, 0);
}
