import { expect } from 'vitest';

async function isInTransaction(runner, type) {
  if (type !== 'postgres') return ((await runner.query('DO 0')).serverStatus & 1) === 1;
  return (await runner.query('SELECT now() <> statement_timestamp() AS open'))[0].open;
}

/** Takes all of the pool's connections at once, so a leaked one makes this wait for ever. */
export async function expectWholePool(dataSource) {
  const { type, poolSize } = dataSource.options;
  const runners = Array.from({ length: poolSize }, () => dataSource.createQueryRunner());
  try {
    const answers = await Promise.all(runners.map((each) => isInTransaction(each, type)));
    expect(answers).toEqual(runners.map(() => false));
  } finally {
    await Promise.all(runners.map((each) => each.release()));
  }
}
