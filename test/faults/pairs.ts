import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as pause } from 'node:timers/promises';
import { library } from '../replay/model.js';
import { fill } from '../replay/runs.js';
import { bootForTest } from '../support/application.js';
import { examples } from './examples.js';
import { impatient } from './workload.js';

const TABLES = ['topic', 'shelf', 'book', 'loan', 'book_topics_topic'];
const LOCKING = /^(?:INSERT|UPDATE|DELETE)(?!.*audit_entry)|FOR (?:NO KEY )?UPDATE|SHARE/;
/** By then the second write has finished, or waits for a lock. */
const HEAD_START_MS = 100;
/** How long a slowed statement rests at each row that it has locked. */
const REST_MS = 150;

const writes = new Map(examples.filter(([name]) => name !== 'clear'));

/** An application in which two writes meet, on the same rows each time. */
async function bootArena(database, audit) {
  const { manager, dataSource } = await bootForTest(database, {
    entities: library({ derived: false }),
    typeorm: impatient(database),
    audit,
  });
  await fill(manager);
  for (const table of TABLES)
    await manager.query(`CREATE TABLE first_${table} AS SELECT * FROM ${table}`);

  const reset = () =>
    manager.transaction(async (inside) => {
      for (const table of TABLES.toReversed()) await inside.query(`DELETE FROM ${table}`);
      for (const table of TABLES)
        await inside.query(`INSERT INTO ${table} SELECT * FROM first_${table} ORDER BY 1`);
    });
  const deadlocks = (name) =>
    writes
      .get(name)(manager)
      .then(
        () => false,
        ({ message }) => /deadlock/i.test(message),
      );
  return { dataSource, reset, deadlocks };
}

/** Halts each kind of write after each statement that locks, and lets each other kind run into it. */
export async function deadlocksBetweenStatements(database, audit) {
  const { dataSource, reset, deadlocks } = await bootArena(database, audit);
  const onLock = new AsyncLocalStorage();
  dataSource.subscribers.push({
    afterQuery: ({ query, queryRunner }) =>
      queryRunner.isTransactionActive && LOCKING.test(query) ? onLock.getStore()?.() : undefined,
  });

  const pairs = new Set();
  for (const first of writes.keys()) {
    for (const second of writes.keys()) {
      for (let halt = 0; ; halt++) {
        await reset();
        let [locks, intruder] = [0];
        const intrude = () => {
          if (locks++ !== halt) return;
          intruder = onLock.run(undefined, deadlocks, second);
          return Promise.race([intruder, pause(HEAD_START_MS)]);
        };
        const hasLost = await onLock.run(intrude, deadlocks, first);
        if (!intruder) break;
        if ((await intruder) || hasLost) pairs.add([first, second].sort().join(', '));
      }
    }
  }
  return [...pairs];
}

/**
 * Which of these pairs deadlock on MariaDB, unaudited, when one write starts in the middle of the
 * other's statement. Nothing outside can halt a statement, so triggers slow it down.
 */
export async function deadlocksWithinStatements(database, pairs) {
  const { dataSource, reset, deadlocks } = await bootArena(database, { enabled: false });
  await dataSource.query('CREATE TABLE rest (seconds FLOAT) ENGINE = MEMORY SELECT 0 AS seconds');
  const restFor = (ms) => dataSource.query('UPDATE rest SET seconds = ?', [ms / 1000]);
  for (const table of TABLES) {
    for (const verb of ['UPDATE', 'DELETE']) {
      await dataSource.query(`CREATE TRIGGER slow_${verb}_${table} BEFORE ${verb} ON ${table}
        FOR EACH ROW DO SLEEP((SELECT seconds FROM rest))`);
    }
  }

  const found = new Set();
  for (const pair of pairs) {
    const names = pair.split(', ');
    for (const [first, second] of [names, names.toReversed()]) {
      for (const rests of [0.5, 1.5, 2.5]) {
        await restFor(0);
        await reset();
        await restFor(REST_MS);
        const late = pause(rests * REST_MS).then(() => deadlocks(second));
        if ((await Promise.all([deadlocks(first), late])).includes(true)) found.add(pair);
      }
    }
  }
  return [...found];
}
