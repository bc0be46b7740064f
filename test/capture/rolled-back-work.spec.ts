import { QueryRunnerAlreadyReleasedError } from 'typeorm';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { expectWholePool } from '../faults/pool.js';
import { useApplication } from '../support/application.js';
import { databasesNamed, inEachMode, mysqlServers, servers } from '../support/databases.js';
import { shop, Tag } from '../support/shop.js';

const outcomeOf = (promise) =>
  promise.then(
    () => 'done',
    (error) => error,
  );

function useTags(database) {
  const app = useApplication(database, { entities: shop });
  beforeEach(async () => {
    await app.manager.query('DELETE FROM tag');
    await app.manager.query("INSERT INTO tag (id, name) VALUES (101, 'debit'), (102, 'credit')");
    await app.newEntries();
  });
  const names = async () =>
    (await app.manager.find(Tag, { order: { id: 'ASC' } })).map(({ name }) => name);
  return { app, names };
}

describe.each(inEachMode(servers))(
  'a save() left over from a rolled-back transaction on $title',
  (database) => {
    const { app, names } = useTags(database);

    async function expectNothingWritten(saving) {
      expect(await saving).toBeInstanceOf(QueryRunnerAlreadyReleasedError);
      await expectWholePool(app.dataSource);
      expect(await names()).toEqual(['debit', 'credit']);
      expect(await app.newEntries()).toEqual([]);
    }

    it('fails if it was called while the rollback was waiting', async () => {
      let saving;
      const transfer = async (manager) => {
        await manager.update(Tag, 101, { name: 'debited' });
        await manager.save(Tag, { id: 102, name: 'credited' });
      };
      const transaction = app.manager.transaction((manager) => {
        const failing = manager.findOneByOrFail(Tag, { id: 99 });
        saving = outcomeOf(transfer(manager));
        return failing;
      });
      await expect(transaction).rejects.toThrow('Could not find');
      await expectNothingWritten(saving);
    });

    it('fails if its subscriber outlasts the transaction', async () => {
      let saving, onEntered, onEnded;
      const entered = new Promise((resolve) => (onEntered = resolve));
      const ended = new Promise((resolve) => (onEnded = resolve));
      app.dataSource.subscribers.push({ beforeInsert: () => (onEntered(), ended) });
      onTestFinished(() => void app.dataSource.subscribers.pop());

      const transaction = app.manager.transaction(async (manager) => {
        saving = outcomeOf(manager.save(Tag, { name: 'late' }));
        await entered;
        throw new Error('invalid');
      });
      await expect(transaction).rejects.toThrow('invalid');
      onEnded();
      await expectNothingWritten(saving);
    });
  },
);

// MySQL has blocks only inside routines.
const withBlocks = inEachMode(databasesNamed('PostgreSQL', 'MariaDB'));

describe.each(withBlocks)('a block of statements on $title', (database) => {
  const { app, names } = useTags(database);
  const block =
    database.name === 'MariaDB'
      ? 'BEGIN NOT ATOMIC DO 1; END'
      : 'SAVEPOINT a; DO $$ BEGIN PERFORM 1; END; $$';

  it('does not end the transaction with its END', async () => {
    const transaction = app.manager.transaction(async (manager) => {
      await manager.query(block);
      await manager.insert(Tag, { name: 'undone' });
      throw new Error('invalid');
    });
    await expect(transaction).rejects.toThrow('invalid');
    expect(await names()).toEqual(['debit', 'credit']);
    expect(await app.newEntries()).toEqual([]);
  });
});

describe.each(mysqlServers)('a write under LOCK TABLES on $name', (database) => {
  const { app, names } = useTags(database);

  async function renameUnder(lock, autocommit) {
    const runner = app.dataSource.createQueryRunner();
    await runner.query(`SET autocommit = ${autocommit}`);
    await runner.query(lock);
    const outcome = await outcomeOf(runner.manager.update(Tag, 101, { name: 'renamed' }));
    const [{ In_use: locks }] = await app.manager.query(
      "SHOW OPEN TABLES WHERE `Database` = DATABASE() AND `Table` = 'tag'",
    );
    await runner.query('UNLOCK TABLES');
    await runner.query('SET autocommit = 1');
    await runner.manager.update(Tag, 102, { name: 'unlocked' });
    await runner.release();
    return { outcome, locks: Number(locks) };
  }

  it.each([0, 1])('is refused by name and keeps the lock, with autocommit %i', async (setting) => {
    const { outcome, locks } = await renameUnder('LOCK TABLES tag WRITE', setting);
    expect(outcome.message).toContain('A write under LOCK TABLES cannot be recorded');
    expect(locks).toBe(1);
    expect(await names()).toEqual(['debit', 'unlocked']);
    expect((await app.newEntries()).map(({ entityId }) => entityId)).toEqual(['102']);
  });

  it('is recorded if the log is locked too, and commits with UNLOCK TABLES', async () => {
    const { outcome } = await renameUnder('LOCK TABLES tag WRITE, audit_entry WRITE', 0);
    expect(outcome).toBe('done');
    expect(await names()).toEqual(['renamed', 'unlocked']);
    expect((await app.newEntries()).map(({ entityId }) => entityId)).toEqual(['101', '102']);
  });
});
