import { MysqlQueryRunner } from 'typeorm/driver/mysql/MysqlQueryRunner.js';
import { onTestFinished } from 'vitest';

const PASSES_TIMEOUT = String(MysqlQueryRunner.prototype.query).includes('enableQueryTimeout');

/** A data source's switch for its driver's own timeout, which gives up in the client only. */
export function clientTimeout(dataSource) {
  let milliseconds = 0;
  dataSource.logger.logQuerySlow = () => undefined;
  dataSource.subscribers.push({
    async beforeQuery({ queryRunner }) {
      // TypeORM 0.3.20 has connected by now, and does not wait for this hook.
      const { connectionParameters } =
        queryRunner.databaseConnection ?? (await queryRunner.connect());
      if (connectionParameters) connectionParameters.query_timeout = milliseconds;
    },
  });
  return (next) => {
    milliseconds = next;
    Object.assign(dataSource.driver.options, {
      enableQueryTimeout: true,
      maxQueryExecutionTime: next,
    });
  };
}

/** Older versions of TypeORM pass no timeout to mysql2. */
export const canTimeOut = ({ family }) =>
  family === 'PostgreSQL' || (family === 'MySQL' && PASSES_TIMEOUT);

/** Locks a row from another connection, until the returned function is called. */
export async function holdLock(dataSource, table, id) {
  const runner = dataSource.createQueryRunner();
  await runner.startTransaction();
  await runner.query(`SELECT 1 FROM ${table} WHERE id = ${id} FOR UPDATE`);
  let released;
  const release = () => (released ??= runner.rollbackTransaction().then(() => runner.release()));
  onTestFinished(release);
  return release;
}
