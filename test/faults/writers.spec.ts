import { describe, expect, it } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { library } from '../replay/model.js';
import { fill } from '../replay/runs.js';
import { bootForTest } from '../support/application.js';
import { seeded } from '../support/children.js';
import { inEachMode, servers } from '../support/databases.js';
import { isLong, report, seed, setupsOn, timeout } from './form.js';
import { expectWholePool } from './pool.js';
import { expectSoundLog } from './sound-log.js';
import { impatient, writeAtRandom } from './workload.js';

const modes = inEachMode(servers);
const WRITERS = Array.from({ length: 16 }, (_, number) => 100 + number);
const WRITES_EACH = isLong ? 500 : 25;

/** They meet on two books, and take their locks in one order. `own` is an id of the writer's. */
const ORDERLY_WRITES = [
  (manager, id, n) => manager.save('Book', { id, n }),
  (manager, id, n) => manager.update('Book', id, { n }),
  (manager, id) => manager.increment('Book', { id }, 'n', 1),
  (manager, id, n) => manager.upsert('Book', { id, n }, ['id']),
  (manager, id, n) => manager.update('Book', id, { shelf: { id: n % 2 ? 1 : 3 } }),
  (manager, id, n) => manager[n % 2 ? 'softDelete' : 'restore']('Book', id),
  (manager, _id, n) =>
    manager.transaction(async (inside) => {
      await inside.update('Book', 1, { n });
      // Under snapshot isolation, a row must be locked before `save()` reads it.
      await inside.increment('Book', { id: 4 }, 'n', 1);
      await inside.transaction((nested) => nested.save('Book', { id: 4, n }));
    }),
  async (manager, id, _n, own) => {
    await manager.save('Loan', { id: own, book: { id } });
    await manager.delete('Loan', own);
  },
  async (manager, id, _n, own) => {
    await manager.insert('Topic', { id: own });
    await manager.createQueryBuilder().relation('Book', 'topics').of(id).add(own);
    await manager.delete('Topic', own);
  },
];

async function bootWithPoolOfTwo(database, { derived = false, enabled = true }) {
  const app = await bootForTest(database, {
    entities: library({ derived }),
    typeorm: { poolSize: 2, ...impatient(database) },
    audit: { enabled, integrity: { ...signing, sealIntervalMs: 0 } },
  });
  await fill(app.manager);
  return app;
}

describe.each(modes)('sixteen orderly writers on $title, with a pool of two', (database) => {
  async function errorsOfWriters({ manager }) {
    const errors = [];
    await Promise.all(
      WRITERS.map(async (own) => {
        const random = seeded(seed + own);
        const pick = (items) => items[Math.floor(random() * items.length)];
        for (let n = 0; n < WRITES_EACH; n++) {
          await pick(ORDERLY_WRITES)(manager, pick([1, 4]), n, own).catch((error) =>
            errors.push(`${error.message}: ${error.query}`),
          );
        }
      }),
    );
    return errors;
  }

  it('meet no deadlock unaudited, and none audited', { timeout }, async () => {
    const unaudited = await bootWithPoolOfTwo(database, { enabled: false });
    expect(await errorsOfWriters(unaudited)).toEqual([]);

    const app = await bootWithPoolOfTwo(database, {});
    expect(await errorsOfWriters(app)).toEqual([]);
    await expectWholePool(app.dataSource);
    const { entries } = await expectSoundLog(app);
    expect(entries.length).toBeGreaterThan((WRITERS.length * WRITES_EACH) / 2);
    report(`orderly writers on ${database.title}`, { entries: entries.length });
  });
});

describe.each(setupsOn(modes))(
  'sixteen random writers on $name, with a pool of two (derived data: $derived)',
  ({ database, derived }) => {
    it('finish, and leave a sound log', { timeout }, async () => {
      const app = await bootWithPoolOfTwo(database, { derived });
      const errors = [];
      await Promise.all(
        WRITERS.map((own) => {
          let steps = 0;
          return writeAtRandom(app.manager, {
            seed: seed + own,
            isOver: () => steps++ === WRITES_EACH,
            onError: (error) => errors.push(error),
          });
        }),
      );
      expect(errors).toEqual([]);
      await expectWholePool(app.dataSource);
      const { entries } = await expectSoundLog(app);
      report(`random writers on ${database.title}`, { entries: entries.length });
    });
  },
);
