import { expect } from 'vitest';

const IN_TRANSACTION = {
  postgres: 'SELECT CAST(now() <> statement_timestamp() AS int) AS open',
  mariadb: 'SELECT @@in_transaction AS open',
};

/** Takes all of the pool's connections at once, so a leaked one makes this wait for ever. */
export async function expectWholePool(dataSource) {
  const { type, poolSize } = dataSource.options;
  const runners = Array.from({ length: poolSize }, () => dataSource.createQueryRunner());
  try {
    const answers = await Promise.all(runners.map((each) => each.query(IN_TRANSACTION[type])));
    expect(answers.map(([{ open }]) => Number(open))).toEqual(runners.map(() => 0));
  } finally {
    await Promise.all(runners.map((each) => each.release()));
  }
}
