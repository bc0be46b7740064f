import { describe, expect, it } from 'vitest';
import { QueryFailedError } from 'typeorm';
import { sharedLog, signing } from '../integrity/signed-log.js';
import { library, readTables } from '../replay/model.js';
import { fill, setups } from '../replay/runs.js';
import { examples, refill } from './examples.js';
import { isLong, timeout } from './form.js';
import { OBSTACLES, userWithoutGrant } from './obstacles.js';
import { expectSoundLog } from './sound-log.js';

const EXPLANATION = /^The audit entry could not be written, so the write fails too: /;

/** Each runs a write, and gives its error. */
const WAYS = {
  'by itself': (manager, write) => write(manager).catch((error) => error),
  'in a transaction': (manager, write) => manager.transaction(write).catch((error) => error),
  async 'in a transaction that ignores the error'(manager, write) {
    let error;
    // On PostgreSQL an entry goes with the next statement, which then has its error.
    const goOn = (inside) =>
      manager.connection.options.type === 'postgres' && inside.query('SELECT 1');
    const work = async (inside) =>
      void (error = await write(inside)
        .then(() => goOn(inside))
        .catch((thrown) => thrown));
    await expect(manager.transaction(work)).rejects.toThrow();
    return error;
  },
  async 'in a savepoint'(manager, write) {
    let error;
    const work = async (inside) => void (error = await inside.transaction(write).catch((e) => e));
    await manager.transaction(work).catch(() => undefined);
    return error;
  },
};

async function expectAllToFailWhole(app, writes, cause) {
  const before = await readTables(app.dataSource);
  app.recorded.clear();
  for (const [way, attempt] of Object.entries(WAYS)) {
    for (const [name, write] of writes) {
      const error = await attempt(app.manager, write);
      expect(error, `${name} ${way}`).toBeInstanceOf(QueryFailedError);
      expect(error.message, `${name} ${way}`).toMatch(EXPLANATION);
      expect(error.message, `${name} ${way}`).toMatch(cause);
    }
    expect(await readTables(app.dataSource), way).toEqual(before);
  }
  expect(app.recorded.all()).toEqual([]);
}

describe.each(setups.filter(({ database }) => database.capture === 'statements'))(
  'writes on $name (derived data: $derived)',
  ({ database, derived }) => {
    const obstacles = OBSTACLES[database.name];
    /** The short form tries every kind of write against the first obstacle, and a few against the rest. */
    const few = examples.filter(([name]) => isLong || ['saveBooks', 'delete'].includes(name));

    async function start() {
      const boot = await sharedLog(database, library({ derived }));
      const app = await boot();
      await fill(app.manager);
      return { app, boot };
    }

    it.each(obstacles)(
      'fail whole while the entry table $name, and work again afterwards',
      { timeout },
      async (obstacle) => {
        const { app } = await start();
        for (const statement of obstacle.raise) await app.dataSource.query(statement);
        await expectAllToFailWhole(app, obstacle === obstacles[0] ? examples : few, obstacle.cause);

        for (const statement of obstacle.lift) await app.dataSource.query(statement);
        await app.manager.transaction(refill);
        await expectSoundLog(app);
      },
    );

    it.runIf(database.run)(
      'fail whole for a user who may not insert entries',
      { timeout },
      async () => {
        const { app, boot } = await start();
        const url = await userWithoutGrant(app);
        const limited = await boot({ integrity: signing }, { typeorm: { url } });
        await expectAllToFailWhole(limited, few, /denied.*audit_entry/);
        await expectSoundLog(app);
      },
    );
  },
);
