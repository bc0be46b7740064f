import type { DataSource, QueryRunner } from 'typeorm';

/** Runs work on the caller's runner, or on one for the primary that is released afterwards. */
export async function withRunner<T>(
  dataSource: DataSource,
  given: QueryRunner | undefined,
  work: (runner: QueryRunner) => Promise<T>,
): Promise<T> {
  const runner = given ?? dataSource.createQueryRunner('master');
  try {
    return await work(runner);
  } finally {
    if (!given) await runner.release();
  }
}
