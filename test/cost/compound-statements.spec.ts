import { describe, expect, it, onTestFinished } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databasesNamed } from '../support/databases.js';
import { from } from '../support/shop.js';
import { Item, Plain } from './entities.js';

describe.each(databasesNamed('MariaDB'))('statements sent together to $name', (database) => {
  async function start(typeorm = {}) {
    const app = await bootForTest(database, { entities: [Plain, Item], typeorm });
    await app.manager.query('INSERT INTO item VALUES (1, "a", 0), (2, "b", 0)');
    await app.manager.query('INSERT INTO plain VALUES (1, "a", 0)');
    const runner = app.dataSource.createQueryRunner();
    onTestFinished(() => runner.release());
    return { ...app, runner };
  }

  it('reach the logger, the slow-query log and errors as the UPDATE alone', async () => {
    const logged = { logQuery: [], logQuerySlow: [], logQueryError: [] };
    const logger = {
      logQuery: (query) => logged.logQuery.push(query),
      logQuerySlow: (_, query) => logged.logQuerySlow.push(query),
      logQueryError: (_, query) => logged.logQueryError.push(query),
      logSchemaBuild() {},
      logMigration() {},
      log() {},
    };
    const { manager } = await start({ logger, maxQueryExecutionTime: 1 });
    await manager.update(Item, 1, { stock: () => '1 + SLEEP(0.01)' });
    const error = await manager.update(Item, 1, { stock: null }).catch((thrown) => thrown);

    for (const queries of Object.values(logged)) {
      expect(queries).toContainEqual(expect.stringMatching(/^UPDATE `item`[^;]*$/));
    }
    expect(error).toMatchObject({ errno: 1048, sql: expect.stringMatching(/^UPDATE [^;]*$/) });
  });

  it("leave a query subscriber the UPDATE's own result header", async () => {
    const { manager, dataSource } = await start();
    const headers = [];
    dataSource.subscribers.push({
      afterQuery: ({ query, rawResults }) =>
        void (/^UPDATE/.test(query) && headers.push(rawResults)),
    });
    await manager.update(Item, [1, 2], { name: 'b' });
    expect(headers).toMatchObject([{ affectedRows: 2, changedRows: 1 }]);
  });

  it.each([
    [[], 2],
    [['-FOUND_ROWS'], 1],
    [['-MULTI_RESULTS'], 2],
  ])(
    'count affected rows as the flags %j ask, and record what triggers did',
    async (flags, affected) => {
      const { manager, newChanges } = await start({ flags });
      await manager.query(`CREATE TRIGGER restock BEFORE UPDATE ON item FOR EACH ROW BEGIN
      INSERT INTO plain (stock) VALUES (0);
      IF NEW.name <> OLD.name THEN SET NEW.stock = 9; END IF; END`);
      expect(await manager.update(Item, [1, 2], { name: 'b' })).toMatchObject({
        affected,
        raw: [],
      });
      expect(await newChanges()).toEqual([
        ['update Item 1', { name: from('a', 'b'), stock: from(0, 9) }],
      ]);
    },
  );

  it.each(['DEFAULT', 'ORACLE'])(
    'keep LAST_INSERT_ID(), and leave no value in a variable, in the mode %s',
    async (mode) => {
      const { runner } = await start();
      await runner.query(`SET sql_mode = ${mode}`);
      await runner.manager.update(Item, 1, { stock: () => 'LAST_INSERT_ID(77)' });
      expect(await runner.query('SELECT LAST_INSERT_ID() AS id')).toEqual([{ id: '77' }]);
      const variables =
        'SELECT * FROM information_schema.USER_VARIABLES WHERE VARIABLE_VALUE <> ""';
      expect(await runner.query(variables.replaceAll('"', "'"))).toEqual([]);
    },
  );

  it('run no SQL that follows a semicolon in an expression', async () => {
    const { manager, newChanges } = await start();
    const stacked = () => '1; UPDATE plain SET stock = 7; UPDATE item SET stock = 2';
    await expect(manager.update(Item, 1, { stock: stacked })).rejects.toMatchObject({
      errno: 1064,
    });
    expect(await manager.find(Plain)).toMatchObject([{ stock: 0 }]);

    await manager.update(Item, 1, { name: "'; ? -- " });
    await manager.update(Item, 2, { name: "' ? -- " });
    expect(await newChanges()).toEqual([
      ['update Item 1', { name: from('a', "'; ? -- ") }],
      ['update Item 2', { name: from('b', "' ? -- ") }],
    ]);
  });

  it('let a transaction go on if the UPDATE times out', async () => {
    const { runner, manager, newChanges } = await start();
    await runner.startTransaction();
    await runner.manager.update(Item, 2, { stock: 2 });
    const interrupted = "SIGNAL SQLSTATE 'HY000' SET MYSQL_ERRNO = 1205";
    await manager.query(`CREATE FUNCTION stall() RETURNS int BEGIN ${interrupted}; RETURN 1; END`);
    await expect(runner.manager.update(Item, 1, { stock: () => 'stall()' })).rejects.toMatchObject({
      errno: 1205,
    });
    await runner.commitTransaction();
    expect(await newChanges()).toEqual([['update Item 2', { stock: from(0, 2) }]]);
  });

  it('let no transaction commit if the read after the UPDATE is interrupted', async () => {
    const { runner, manager } = await start();
    const connection = await runner.connect();
    const { format } = connection;
    const interrupt = "; SIGNAL SQLSTATE '70100' SET MYSQL_ERRNO = 1317";
    let previous = '';
    connection.format = (text, values) => {
      const ending = previous.startsWith('UPDATE') && text.startsWith('SELECT') ? interrupt : '';
      previous = text;
      return format.call(connection, text, values) + ending;
    };
    await runner.startTransaction();
    await expect(runner.manager.update(Item, 1, { stock: 5 })).rejects.toMatchObject({
      errno: 1317,
    });
    await expect(runner.commitTransaction()).rejects.toThrow('holds part of a failed write');
    await runner.rollbackTransaction();
    expect(await manager.findOneBy(Item, { id: 1 })).toMatchObject({ stock: 0 });
  });
});
