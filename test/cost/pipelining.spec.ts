import { Auditable } from 'nestjs-audit-trail';
import pg from 'pg';
import { Column, Entity, PrimaryGeneratedColumn, QueryFailedError } from 'typeorm';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databasesNamed } from '../support/databases.js';
import { from } from '../support/shop.js';

@Entity()
@Auditable()
class Item {
  @PrimaryGeneratedColumn() id;
  @Column('int') stock;
}

const NOT_WRITTEN = /^The audit entry could not be written, so the write fails too: new row/;

describe.each(databasesNamed('PostgreSQL'))(
  'an entry that waits for the next statement',
  (database) => {
    async function start(typeorm = {}) {
      const app = await bootForTest(database, { entities: [Item], typeorm });
      await app.manager.query('INSERT INTO item (stock) VALUES (0), (0)');
      const runner = app.dataSource.createQueryRunner();
      onTestFinished(() => runner.release());
      const stocks = async () =>
        (await app.manager.query('SELECT stock FROM item ORDER BY id')).map(({ stock }) => stock);
      const refuseEntries = () =>
        app.manager.query("ALTER TABLE audit_entry ADD CHECK (entity_id <> '1')");
      return { ...app, runner, client: await runner.connect(), stocks, refuseEntries };
    }

    const COUNT = 'SELECT CAST(count(*) AS int) AS n FROM audit_entry';
    const withCallback = (client, text) =>
      new Promise((resolve, reject) =>
        client.query(text, (error, result) => (error ? reject(error) : resolve(result))),
      );
    const asStream = (client, text) =>
      new Promise((resolve, reject) =>
        client.query(new pg.Query(text)).on('end', resolve).on('error', reject),
      );
    const WAYS = {
      TypeORM: async ({ runner }, text) => ({ rows: await runner.query(text) }),
      'TypeORM, with a semicolon': async ({ runner }, text) => ({
        rows: await runner.query(`${text};`),
      }),
      'the client': ({ client }, text) => client.query(text),
      'the client, with an object': ({ client }, text) => client.query({ text }),
      'the client, with a callback': ({ client }, text) => withCallback(client, text),
    };

    it.each(Object.entries({ ...WAYS, 'a stream': ({ client }, text) => asStream(client, text) }))(
      'is seen by a read through %s, and commits with a COMMIT',
      async (_way, send) => {
        const app = await start();
        await app.runner.query('BEGIN');
        await app.runner.manager.update(Item, 1, { stock: 1 });
        expect((await send(app, COUNT)).rows).toEqual([{ n: 1 }]);
        await app.runner.manager.update(Item, 2, { stock: 2 });
        await send(app, 'COMMIT');
        expect(await app.manager.query(COUNT)).toEqual([{ n: 2 }]);
      },
    );

    it.each(Object.entries(WAYS))(
      'fails a COMMIT through %s if it is refused, and ends the transaction',
      async (_way, send) => {
        const app = await start();
        await app.refuseEntries();
        await app.runner.query('BEGIN');
        await app.runner.manager.update(Item, 1, { stock: 1 });
        await expect(send(app, 'COMMIT')).rejects.toMatchObject({
          code: '23514',
          message: expect.stringMatching(NOT_WRITTEN),
        });
        expect(await app.runner.query('SELECT 1 AS usable')).toEqual([{ usable: 1 }]);
        expect(await app.stocks()).toEqual([0, 0]);
      },
    );

    it('cannot be lost by catching its error, or by a later savepoint', async () => {
      const { manager, refuseEntries, stocks } = await start();
      await refuseEntries();
      const failures = [];
      const swallowing = manager.transaction(async (inside) => {
        await inside.update(Item, 1, { stock: 1 });
        for (const text of ['SAVEPOINT later', 'ROLLBACK TO later'])
          await inside.query(text).catch((error) => failures.push(error));
        await inside.update(Item, 2, { stock: 2 });
      });
      await expect(swallowing).rejects.toThrow('current transaction is aborted');
      expect(failures[0]).toBeInstanceOf(QueryFailedError);
      expect(failures[0].message).toMatch(NOT_WRITTEN);
      expect(await stocks()).toEqual([0, 0]);
    });

    it('goes with its write when a savepoint is rolled back to, and stays otherwise', async () => {
      const { manager, refuseEntries, newChanges, stocks } = await start();
      await refuseEntries();
      await manager.transaction(async (inside) => {
        await inside.update(Item, 2, { stock: 2 });
        const refused = inside.transaction((nested) => nested.update(Item, 1, { stock: 1 }));
        await expect(refused).rejects.toThrow(NOT_WRITTEN);
        await inside.query('SAVEPOINT undone');
        await inside.update(Item, 2, { stock: 3 });
        await inside.query('ROLLBACK TO undone');
      });
      expect(await stocks()).toEqual([0, 2]);
      expect(await newChanges()).toEqual([['update Item 2', { stock: from(0, 2) }]]);
    });

    it('does not let a nested transaction that it fails end the outer one', async () => {
      const { manager, refuseEntries, stocks } = await start();
      await refuseEntries();
      const outer = manager.transaction(async (inside) => {
        await inside.update(Item, 1, { stock: 1 });
        await expect(inside.transaction(async () => undefined)).rejects.toThrow(NOT_WRITTEN);
        await inside.query('UPDATE item SET stock = 2');
      });
      await expect(outer).rejects.toThrow('current transaction is aborted');
      expect(await stocks()).toEqual([0, 0]);
    });

    it('fails the commit although its error has gone to a read that nobody awaits', async () => {
      const { manager, refuseEntries } = await start();
      await refuseEntries();
      const careless = manager.transaction(async (inside) => {
        await inside.update(Item, 1, { stock: 1 });
        inside.query('SELECT 1').catch(() => undefined);
      });
      await expect(careless).rejects.toThrow('so it cannot commit');
    });

    it('is written under a tracing tool that passes on copies of queries', async () => {
      const { manager, newChanges } = await start();
      const { query } = pg.Client.prototype;
      const tracing = vi.spyOn(pg.Client.prototype, 'query').mockImplementation(function (
        first,
        ...rest
      ) {
        return query.call(
          this,
          first.text ? { ...first, text: `${first.text} /*traced*/` } : first,
          ...rest,
        );
      });
      onTestFinished(() => tracing.mockRestore());
      for (const stock of [1, 2]) await manager.save(Item, { id: 1, stock });
      await expect(manager.update(Item, 1, { stock: null })).rejects.toMatchObject({
        code: '23502',
      });
      expect(await newChanges()).toEqual([
        ['update Item 1', { stock: from(0, 1) }],
        ['update Item 1', { stock: from(1, 2) }],
      ]);
    });

    it('leaves the next statement its own protocol, and its own timeout', async () => {
      const { runner, client } = await start({ extra: { query_timeout: 2000 } });
      const afterWrite = async (text) => {
        await runner.query('ROLLBACK; BEGIN');
        await runner.manager.update(Item, 1, { stock: 1 });
        return runner.query(text);
      };
      await expect(afterWrite('COPY item FROM STDIN')).rejects.toThrow('No source stream');
      client.binary = true;
      expect(await afterWrite('SELECT 200 AS n')).toEqual([{ n: 200 }]);
      client.binary = false;
      await expect(afterWrite('SELECT pg_sleep(30)')).rejects.toThrow(/^Query read timeout/);
    });

    it('is written although the next statement is stopped by a subscriber', async () => {
      const { manager, newChanges } = await start();
      await manager.transaction(async (inside) => {
        await inside.update(Item, 1, { stock: 1 });
        inside.connection.subscribers.push({
          beforeQuery: ({ query }) => expect(query).not.toBe('SELECT 2'),
        });
        await inside.query('SELECT 2').catch(() => undefined);
      });
      expect(await newChanges()).toEqual([['update Item 1', { stock: from(0, 1) }]]);
    });

    it('is written before the role changes', async () => {
      const { manager, newChanges } = await start();
      await manager.transaction(async (inside) => {
        await inside.update(Item, 1, { stock: 1 });
        await inside.query('SET LOCAL ROLE pg_monitor');
      });
      expect(await newChanges()).toEqual([['update Item 1', { stock: from(0, 1) }]]);
    });

    it('does not wait if the transaction was ended behind the back of TypeORM', async () => {
      const { runner, client, manager } = await start();
      await runner.query('BEGIN');
      await client.query('COMMIT');
      await runner.manager.update(Item, 1, { stock: 1 });
      expect(await manager.query(COUNT)).toEqual([{ n: 1 }]);
      await runner.query('ROLLBACK');
    });

    it('leaves the logger, the slow-query log, subscribers and errors each statement by itself', async () => {
      const seen = { logQuery: [], logQuerySlow: [], logQueryError: [], afterQuery: [] };
      const logger = {
        logQuery: (query) => seen.logQuery.push(query),
        logQuerySlow: (_, query) => seen.logQuerySlow.push(query),
        logQueryError: (_, query) => seen.logQueryError.push(query),
        logSchemaBuild() {},
        logMigration() {},
        log() {},
      };
      const { manager, dataSource } = await start({ logger, maxQueryExecutionTime: 1 });
      dataSource.subscribers.push({
        afterQuery: ({ query, rawResults }) => void seen.afterQuery.push([query, rawResults]),
      });
      for (const list of Object.values(seen)) list.length = 0;
      await manager.update(Item, 1, { stock: () => 'length(CAST(pg_sleep(0.01) AS text)) + 1' });
      const error = await manager.update(Item, 1, { stock: null }).catch((thrown) => thrown);

      const verbs = (queries) => queries.map((query) => query.split(' ')[0]);
      expect(verbs(seen.logQuery)).toEqual(
        ['START UPDATE INSERT COMMIT', 'START UPDATE ROLLBACK'].join(' ').split(' '),
      );
      expect(seen.afterQuery.map(([query]) => query)).toEqual(seen.logQuery);
      expect(seen.afterQuery[1][1]).toMatchObject({ command: 'UPDATE', rowCount: 1 });
      expect(verbs(seen.logQuerySlow)).toContain('UPDATE');
      expect(verbs(seen.logQueryError)).toEqual(['UPDATE']);
      expect(error).toMatchObject({
        code: '23502',
        query: expect.stringMatching(/^UPDATE "item" SET "stock" = \$1 WHERE "id" \S+ \S+$/),
        parameters: [null, 1],
      });
    });
  },
);
