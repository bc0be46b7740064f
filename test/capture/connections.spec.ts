import { DataSource, QueryRunnerAlreadyReleasedError } from 'typeorm';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { expectWholePool } from '../faults/pool.js';
import { bootForTest, useApplication } from '../support/application.js';
import { inEachMode, servers } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { shop, Tag, Unaudited } from '../support/shop.js';
import { canTimeOut, clientTimeout, holdLock } from '../support/timeouts.js';
import { awaitsMysqlSubscribers } from '../support/typeorm-features.js';

const outcomeOf = (promise) =>
  promise.then(
    () => 'done',
    (error) => error,
  );

describe.each(inEachMode(servers))('a connection of $title', (database) => {
  const app = useApplication(database, { entities: shop, typeorm: { poolSize: 1 } });
  const tag = (manager, name) => manager.insert(Tag, { name });
  // Under trigger capture, a lone write gets no transaction, and no entry is written in the caller's.
  const byStatements = database.capture === 'statements';
  let outside, setTimeoutMs, id;

  beforeEach(async () => {
    outside = await new DataSource(app.options).initialize();
    setTimeoutMs ??= clientTimeout(app.dataSource);
    await app.context.withoutAuditing(() => app.manager.query('DELETE FROM tag'));
    await app.announced();
    await app.manager.query('DELETE FROM audit_entry');
    ({ id } = await app.manager.save(Tag, { name: 'first' }));
    await app.announced();
    app.recorded.clear();
    onTestFinished(() => outside.destroy());
  });

  /** The pool is clean, the next request's write commits, and the table and the log hold these tags. */
  async function expectTags(names) {
    await expectWholePool(app.dataSource);
    const next = await app.manager.insert(Unaudited, { name: 'next request' });
    expect(
      await outside.query(`SELECT id FROM unaudited WHERE id = ${next.identifiers[0].id}`),
    ).toHaveLength(1);
    const rows = await outside.query('SELECT name FROM tag ORDER BY id');
    expect(rows.map(({ name }) => name)).toEqual(names);
    const entries = await app.reader.query().oldestFirst().getMany();
    expect(entries.map(({ changes }) => changes.name.new)).toEqual(names);
  }

  it('finishes a write that began before the release, and refuses the next', async () => {
    const runner = app.dataSource.createQueryRunner();
    const early = outcomeOf(runner.manager.save(Tag, { name: 'early' }));
    await runner.release();
    expect(runner.isReleased).toBe(true);
    expect(await outcomeOf(tag(runner.manager, 'late'))).toBeInstanceOf(
      QueryRunnerAlreadyReleasedError,
    );
    expect(await early).toBe('done');
    await expectTags(['first', 'early']);
  });

  it('does not keep release() waiting for a write that waits for a lock', async () => {
    const unlock = await holdLock(outside, 'tag', id);
    const runner = app.dataSource.createQueryRunner();
    const saving = runner.manager.save(Tag, { id, name: 'second' });
    await runner.release();
    await unlock();
    await saving;
    expect((await app.announced()).map(({ changes }) => changes.name.new)).toEqual(['second']);
    await expectWholePool(app.dataSource);
  });

  it('commits a transaction in which a nested one was started and not awaited', async () => {
    let nested;
    await app.dataSource.transaction(async (manager) => {
      await tag(manager, 'outer');
      nested = outcomeOf(manager.transaction((inner) => inner.count(Tag)));
    });
    await nested;
    await expectTags(['first', 'outer']);
  });

  it('rolls back a transaction that its runner was released in, and says so', async () => {
    const lines = captureLog();
    const runner = app.dataSource.createQueryRunner();
    await runner.startTransaction();
    await tag(runner.manager, 'forgotten');
    await runner.release();
    expect(lines).toEqual([expect.stringContaining('released inside a transaction')]);
    await expectTags(['first']);
  });

  it.each([
    ['ROLLBACK', ['first']],
    ['/* traced */ COMMIT', ['first', 'inside']],
  ])('follows a raw BEGIN from one runner to the next, until %s', async (end, names) => {
    await app.dataSource.query('BEGIN');
    await tag(app.manager, 'inside');
    expect(await app.announced()).toEqual([]);
    await app.dataSource.query(end);
    expect(await app.announced()).toHaveLength(names.length - 1);
    await expectTags(names);
  });

  it.runIf(byStatements)(
    'keeps a failing read out of the transaction that a lone write gets',
    async () => {
      const runner = app.dataSource.createQueryRunner();
      let start;
      // Set up out here, so that it runs as another request's work would.
      const read = new Promise((resolve) => (start = resolve)).then(() =>
        outcomeOf(runner.query('SELECT missing FROM tag')),
      );
      app.dataSource.subscribers.push({
        afterQuery: ({ query }) => void (/audit_entry/.test(query) && start()),
      });
      await tag(runner.manager, 'kept');
      app.dataSource.subscribers.pop();
      expect((await read).message).toMatch(/missing/);
      await runner.release();
      await expectTags(['first', 'kept']);
    },
  );

  it.runIf(byStatements)(
    'does not commit a write whose query subscriber threw after it had run',
    async ({ skip }) => {
      skip(database.family === 'MySQL' && !awaitsMysqlSubscribers);
      const broken = {
        afterQuery: async ({ query }) => {
          if (/^INSERT INTO .tag/.test(query)) throw new Error('subscriber broke');
        },
      };
      app.dataSource.subscribers.push(broken);
      const outcome = await outcomeOf(
        app.dataSource.transaction((manager) => outcomeOf(tag(manager, 'unseen'))),
      );
      app.dataSource.subscribers.pop();
      expect(outcome.message).toMatch(/cannot commit/);
      await expectTags(['first']);
    },
  );

  describe.runIf(canTimeOut(database))('after a timeout in the client', () => {
    const rename = (manager) => manager.update(Tag, id, { name: 'unseen' });
    const lockingRead = (manager) => manager.query(`SELECT 1 FROM tag WHERE id = ${id} FOR UPDATE`);

    it.each([
      ...(byStatements ? [['update()', rename, /timeout/]] : []),
      ['save()', (manager) => manager.save(Tag, { id, name: 'unseen' }), /timeout/],
      ['a transaction', (manager) => manager.transaction(rename), /timeout/],
      [
        'a transaction that catches it',
        (manager) => manager.transaction((inner) => outcomeOf(rename(inner))),
        /connection was closed/,
      ],
      [
        'a savepoint that it ends',
        (manager) => manager.transaction((outer) => outcomeOf(outer.transaction(rename))),
        /connection was closed/,
      ],
      [
        'reads side by side',
        (manager) =>
          manager.transaction((inner) => Promise.all([lockingRead(inner), inner.count(Tag)])),
        /timeout/,
      ],
    ])('commits nothing of %s', async (_, write, message) => {
      const unlock = await holdLock(outside, 'tag', id);
      setTimeoutMs(500);
      const outcome = await outcomeOf(write(app.manager));
      setTimeoutMs(0);
      await unlock();
      expect(outcome.message).toMatch(message);
      await expectTags(['first']);
    });

    it.skipIf(byStatements)(
      'records a lone update() that the server goes on to commit',
      async () => {
        const unlock = await holdLock(outside, 'tag', id);
        setTimeoutMs(500);
        const outcome = await outcomeOf(rename(app.manager));
        setTimeoutMs(0);
        await unlock();
        expect(outcome.message).toMatch(/timeout/);
        await expect
          .poll(() => outside.query('SELECT name FROM tag'))
          .toEqual([{ name: 'unseen' }]);
        expect((await app.reader.query().getFirst()).changes.name.new).toBe('unseen');
      },
    );
  });

  it('goes on after the server has cancelled a statement', async () => {
    const isPostgres = database.name === 'PostgreSQL';
    const unlock = await holdLock(outside, 'tag', id);
    const [{ own }] = await app.manager.query(
      `SELECT ${isPostgres ? 'pg_backend_pid' : 'CONNECTION_ID'}() AS own`,
    );
    const outcome = outcomeOf(app.manager.update(Tag, id, { name: 'unseen' }));
    const waiting = isPostgres
      ? `SELECT 1 FROM pg_stat_activity WHERE pid = ${own} AND wait_event_type = 'Lock'`
      : `SELECT 1 FROM information_schema.processlist WHERE id = ${own} AND info LIKE '%FOR UPDATE'`;
    await expect.poll(() => outside.query(waiting), { timeout: 30_000 }).toHaveLength(1);
    await outside.query(isPostgres ? `SELECT pg_cancel_backend(${own})` : `KILL QUERY ${own}`);
    expect((await outcome).message).toMatch(/canceling|interrupted/);
    await unlock();
    await expectTags(['first']);
  });

  it.runIf(database.name === 'PostgreSQL')(
    'tells a BEGIN that failed from a text that failed after its BEGIN',
    async () => {
      const runner = app.dataSource.createQueryRunner();
      await outcomeOf(runner.query('BEGIN ISOLATION LEVEL nonsense'));
      await tag(runner.manager, 'alone');
      await outcomeOf(runner.query('BEGIN; SELECT missing'));
      expect((await outcomeOf(tag(runner.manager, 'lost'))).message).toMatch(
        /transaction is aborted/,
      );
      await runner.query('ROLLBACK');
      await runner.release();
      await expectTags(['first', 'alone']);
    },
  );

  it.runIf(database.name === 'PostgreSQL' && byStatements)(
    'fails a lone write whose voter has swallowed an error in its transaction',
    async () => {
      const voter = { vote: () => outcomeOf(runner.query('SELECT missing')).then(() => false) };
      const own = await bootForTest(database, { entities: shop, audit: { voters: [voter] } });
      const runner = own.dataSource.createQueryRunner();
      await expect(tag(runner.manager, 'lost')).rejects.toThrow(/write was rolled back/);
      await runner.release();
    },
  );

  it('lets the data source close while a released runner is still writing', async () => {
    const own = await bootForTest(database, { entities: shop });
    const runner = own.dataSource.createQueryRunner();
    await runner.connect();
    const saving = outcomeOf(runner.manager.save(Tag, { name: 'last' }));
    await runner.release();
    await own.dataSource.destroy();
    await saving;
    const look = await new DataSource(own.options).initialize();
    const [tags, entries] = [
      await look.query('SELECT id FROM tag'),
      await look.query(
        `SELECT seq FROM audit_entry ${byStatements ? '' : 'UNION ALL SELECT id FROM audit_journal'}`,
      ),
    ];
    await look.destroy();
    expect(entries).toHaveLength(tags.length);
  });
});
