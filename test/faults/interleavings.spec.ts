import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as pause } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { library } from '../replay/model.js';
import { fill } from '../replay/runs.js';
import { bootForTest } from '../support/application.js';
import { servers } from '../support/databases.js';
import { examples } from './examples.js';
import { isLong, report, timeout } from './form.js';
import { impatient } from './workload.js';

const TABLES = ['topic', 'shelf', 'book', 'loan', 'book_topics_topic'];
const LOCKING = /^(?:INSERT|UPDATE|DELETE)(?!.*audit_entry)|FOR (?:NO KEY )?UPDATE|SHARE/;
/** By then the second write has finished, or waits for a lock. */
const HEAD_START_MS = 100;

/** These are in docs/faults.md. `saveShelf` has `transaction: false`. */
const isKnown = (database, pair) =>
  pair.includes('saveShelf') ||
  (database.name === 'MariaDB' && ['delete, remove', 'delete, update'].includes(pair));

/** Halts each kind of write after each statement that locks, and lets each other kind run into it. */
async function pairsThatDeadlock(database, audit) {
  const { manager, dataSource } = await bootForTest(database, {
    entities: library({ derived: false }),
    typeorm: impatient(database),
    audit,
  });
  await fill(manager);
  for (const table of TABLES)
    await manager.query(`CREATE TABLE first_${table} AS SELECT * FROM ${table}`);
  const reset = async (inside) => {
    for (const table of TABLES.toReversed()) await inside.query(`DELETE FROM ${table}`);
    for (const table of TABLES)
      await inside.query(`INSERT INTO ${table} SELECT * FROM first_${table} ORDER BY 1`);
  };

  const onLock = new AsyncLocalStorage();
  dataSource.subscribers.push({
    afterQuery: ({ query, queryRunner }) =>
      queryRunner.isTransactionActive && LOCKING.test(query) ? onLock.getStore()?.() : undefined,
  });
  const deadlocks = (write) =>
    write(manager).then(
      () => false,
      ({ message }) => /deadlock/i.test(message),
    );

  const writes = examples.filter(([name]) => name !== 'clear');
  const pairs = new Set();
  for (const [one, first] of writes) {
    for (const [other, second] of writes) {
      for (let halt = 0; ; halt++) {
        await manager.transaction(reset);
        let [locks, intruder] = [0];
        const intrude = () => {
          if (locks++ !== halt) return;
          intruder = onLock.run(undefined, deadlocks, second);
          return Promise.race([intruder, pause(HEAD_START_MS)]);
        };
        const hasLost = await onLock.run(intrude, deadlocks, first);
        if (!intruder) break;
        if ((await intruder) || hasLost) pairs.add([one, other].sort().join(', '));
      }
    }
  }
  return [...pairs];
}

describe.runIf(isLong).each(servers)('two interleaved writes on $name', (database) => {
  it('deadlock only where they do unaudited, or as documented', { timeout }, async () => {
    const unaudited = await pairsThatDeadlock(database, { enabled: false });
    const audited = await pairsThatDeadlock(database, {});
    const added = audited.filter((pair) => !unaudited.includes(pair));
    report(`deadlocking pairs on ${database.name}`, { unaudited: unaudited.length, added });
    expect(unaudited).toContain('saveBooks, upsert');
    expect(added.filter((pair) => !isKnown(database, pair))).toEqual([]);
  });
});
