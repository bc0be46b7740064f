import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';
import { from, shop, Tag } from '../support/shop.js';

const abandon = () => Promise.reject(new Error('abandoned'));

describe.each(inEachMode(databases))('transactions on $title', (database) => {
  const voter = {
    vote: ({ entity }) =>
      entity.name === 'unrecordable' ? Promise.reject(new Error('voter broke')) : true,
  };
  const app = useApplication(database, { entities: shop, audit: { voters: [voter] } });
  const tag = (manager, name) => manager.insert(Tag, { name });

  beforeEach(async () => {
    await app.manager.createQueryBuilder().delete().from(Tag).execute();
    await app.newEntries();
    app.recorded.clear();
  });

  /** The table, the log and the after-commit announcements must all hold exactly these tags. */
  async function expectTags(names) {
    const nameOf = ({ changes }) => changes.name.new;
    expect((await app.manager.find(Tag, { order: { id: 'ASC' } })).map(({ name }) => name)).toEqual(
      names,
    );
    expect((await app.newEntries()).map(nameOf)).toEqual(names);
    expect((await app.announced()).map(nameOf)).toEqual(names);
  }

  function connect() {
    const runner = app.dataSource.createQueryRunner();
    onTestFinished(() => runner.release());
    return runner;
  }

  function subscribe(subscriber, position = 'push') {
    const { subscribers } = app.dataSource;
    subscribers[position](subscriber);
    onTestFinished(() => void subscribers.splice(subscribers.indexOf(subscriber), 1));
  }

  it('gives the entries of one transaction one id, and those of the next another', async () => {
    await app.dataSource.transaction(async (manager) => {
      await tag(manager, 'a');
      await manager.transaction((inner) => inner.save(Tag, { name: 'b' }));
    });
    await tag(app.manager, 'c');
    const [a, b, c] = (await app.newEntries()).map(({ transactionId }) => transactionId);
    expect(b).toBe(a);
    expect(c).not.toBe(a);
  });

  it.runIf(database.capture === 'statements')(
    'writes the entry before the call returns, and announces it only after the commit',
    async () => {
      const count = async (manager) => (await manager.query('SELECT id FROM audit_entry')).length;
      await app.dataSource.transaction(async (manager) => {
        const before = await count(manager);
        await manager.transaction((inner) => tag(inner, 'a'));
        expect(await count(manager)).toBe(before + 1);
        expect(await app.announced()).toEqual([]);
      });
      await expectTags(['a']);
    },
  );

  it('drops what a savepoint rolled back, and keeps the rest', async () => {
    await app.dataSource.transaction(async (manager) => {
      await tag(manager, 'before');
      await expect(
        manager.transaction((inner) => tag(inner, 'inside').then(abandon)),
      ).rejects.toThrow('abandoned');
      await tag(manager, 'after');
    });
    await expectTags(['before', 'after']);
  });

  it('drops a released savepoint when the outer transaction rolls back', async () => {
    const outer = app.dataSource.transaction((manager) =>
      manager.transaction((inner) => tag(inner, 'inside')).then(abandon),
    );
    await expect(outer).rejects.toThrow('abandoned');
    await expectTags([]);
  });

  it('joins a transaction that was begun in raw SQL', async () => {
    const runner = connect();
    await runner.query('BEGIN');
    await tag(runner.manager, 'lost');
    await runner.query('ROLLBACK');

    await runner.query('BEGIN');
    await tag(runner.manager, 'kept');
    await runner.query('SAVEPOINT mine');
    await tag(runner.manager, 'undone');
    await runner.query('ROLLBACK TO SAVEPOINT mine');
    await runner.query('COMMIT');
    await expectTags(['kept']);
  });

  it.runIf(database.name === 'SQLite')('joins a transaction that a savepoint began', async () => {
    const runner = connect();
    app.recorded.clear();
    await runner.query('SAVEPOINT mine');
    await tag(runner.manager, 'undone');
    await runner.query('ROLLBACK TO mine');
    await runner.query('SAVEPOINT mine');
    await tag(runner.manager, 'kept');
    await runner.query('RELEASE mine');
    expect(await app.announced()).toEqual([]);

    await runner.query('RELEASE mine');
    expect(await app.announced()).toHaveLength(1);
    await tag(runner.manager, 'later');
    await expectTags(['kept', 'later']);
  });

  describe.runIf(database.family === 'MySQL')('that begin or end implicitly', () => {
    it.each([
      ['SET autocommit = 0', 'SET autocommit = 1'],
      ['set @@session.AUTOCOMMIT=OFF', 'SET SESSION autocommit = DEFAULT'],
      ['SET @was = @@autocommit, autocommit := false', 'SET @@autocommit = @was'],
    ])('are followed from %s', async (off, on) => {
      const runner = connect();
      await runner.query(off);
      try {
        await tag(runner.manager, 'lost');
        await runner.query('ROLLBACK');
        await tag(runner.manager, 'kept');
        await runner.query('COMMIT');
        await runner.query('SELECT nothing').catch(() => undefined);
        await tag(runner.manager, 'lost too');
        await runner.query('ROLLBACK');
        await tag(runner.manager, 'kept by the switch');
        expect(await app.announced()).toHaveLength(1);
      } finally {
        await runner.query(on);
      }
      await tag(runner.manager, 'alone');
      await expectTags(['kept', 'kept by the switch', 'alone']);
    });

    it('are not imagined where a setting changes nothing', async () => {
      const runner = connect();
      await runner.query('SET @autocommit = 0, @old_autocommit = 0');
      await tag(runner.manager, 'alone');
      await runner.query('BEGIN');
      await tag(runner.manager, 'lost');
      await runner.query('SET autocommit = 1');
      await runner.query('ROLLBACK');
      await expectTags(['alone']);
    });

    it('commit when the next one begins', async () => {
      const runner = connect();
      await runner.query('BEGIN');
      await tag(runner.manager, 'kept');
      await expect(
        runner.manager.transaction((manager) => tag(manager, 'lost').then(abandon)),
      ).rejects.toThrow('abandoned');
      await expectTags(['kept']);
    });
  });

  it.runIf(database.capture === 'statements').each([
    ['insert()', (values) => app.manager.insert(Tag, values)],
    ['save()', (values) => app.manager.save(Tag, values)],
    [
      'save() without a transaction',
      (values) => app.manager.save(Tag, values, { transaction: false }),
    ],
  ])('undoes %s when its entry cannot be written', async (_, write) => {
    await expect(write([{ name: 'fine' }, { name: 'unrecordable' }])).rejects.toThrow(
      'voter broke',
    );
    await expectTags([]);
  });

  it.runIf(database.capture === 'statements')(
    'does not let a caller swallow the failure and commit the unrecorded change',
    async () => {
      const work = app.dataSource.transaction((manager) =>
        tag(manager, 'unrecordable').catch(() => 'ignored'),
      );
      await expect(work).rejects.toThrow(/audit entry could not be written, so it cannot commit/);
      await expectTags([]);
    },
  );

  it.runIf(database.capture === 'statements')(
    'lets the transaction go on once the unrecorded change is rolled back',
    async () => {
      await app.dataSource.transaction(async (manager) => {
        await expect(manager.transaction((inner) => tag(inner, 'unrecordable'))).rejects.toThrow(
          'voter broke',
        );
        await tag(manager, 'next');
      });
      await expectTags(['next']);
    },
  );

  it.runIf(database.capture === 'statements')(
    'fails the write, with the cause, when the audit table cannot be written',
    async () => {
      await app.dataSource.query('ALTER TABLE audit_entry RENAME TO audit_away');
      const failure = await tag(app.manager, 'a').catch((error) => error);
      await app.dataSource.query('ALTER TABLE audit_away RENAME TO audit_entry');
      expect(failure.message).toMatch(/audit entry could not be written.*audit_entry/);
      await expectTags([]);
    },
  );

  it('records what a failed save() had written, if the caller commits it', async () => {
    await app.dataSource.transaction(async (manager) => {
      const saving = manager.save(Tag, [{ name: 'first' }, { name: null }], { chunk: 1 });
      await expect(saving).rejects.toThrow(/null/i);
    });
    // PostgreSQL turns the commit of a failed transaction into a rollback.
    await expectTags(database.name === 'PostgreSQL' ? [] : ['first']);
  });

  it.each(['push', 'unshift'])(
    'records what reached the database after a subscriber edited it (%s)',
    async (position) => {
      const { id } = await app.manager.save(Tag, { name: 'a' });
      await app.newEntries();
      subscribe({ beforeUpdate: ({ entity }) => void (entity.name += '!') }, position);
      await app.manager.save(Tag, { id, name: 'b' });
      await app.manager.update(Tag, id, { name: 'c' });
      expect((await app.newEntries()).map(({ changes }) => changes.name)).toEqual([
        from('a', 'b!'),
        from('b!', 'c!'),
      ]);
    },
  );

  it("folds a subscriber's own write into the entry of the save() that it follows", async () => {
    subscribe({
      afterInsert: ({ manager, entity }) =>
        manager.update(Tag, entity.id, { name: `tag ${entity.id}` }),
    });
    const { id } = await app.manager.save(Tag, { name: 'draft' });
    await expectTags([`tag ${id}`]);
  });

  it('has committed a save() without a transaction when its after-listeners run', async () => {
    const seen = [];
    subscribe({
      afterInsert: async () =>
        seen.push(await app.manager.count(Tag), (await app.announced()).length),
    });
    await app.manager.save(Tag, { name: 'a' }, { transaction: false });
    expect(seen).toEqual([1, 1]);
  });

  it('raises no transaction events for a write that had none', async () => {
    const events = [];
    subscribe({
      afterTransactionStart: () => events.push('start'),
      afterTransactionCommit: () => events.push('commit'),
    });
    await tag(app.manager, 'a');
    expect(events).toEqual([]);
    await app.manager
      .createQueryBuilder()
      .insert()
      .into(Tag)
      .values({ name: 'b' })
      .useTransaction(true)
      .execute();
    expect(events).toEqual(['start', 'commit']);
    await expectTags(['a', 'b']);
  });

  it('records a write that a subscriber makes as the transaction commits', async () => {
    subscribe({ beforeTransactionCommit: ({ manager }) => tag(manager, 'last') });
    await app.manager.save(Tag, { name: 'first' });
    await expectTags(['first', 'last']);
  });
});
