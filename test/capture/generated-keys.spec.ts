import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { useApplication } from '../support/application.js';
import { databasesNamed } from '../support/databases.js';

// MySQL has no RETURNING, so these are the ways in which an insert's rows can get their keys.

const REST = 'code varchar(40) UNIQUE, n int';
const TRIGGER = 'CREATE TRIGGER $_key BEFORE INSERT ON $ FOR EACH ROW SET';
const TABLES = {
  counted: [`CREATE TABLE $ (id int AUTO_INCREMENT PRIMARY KEY, ${REST})`],
  crowded: [`CREATE TABLE $ (id int AUTO_INCREMENT PRIMARY KEY, ${REST})`],
  named: [`CREATE TABLE $ (id varchar(4) COLLATE utf8mb4_0900_ai_ci PRIMARY KEY, ${REST})`],
  yearly: [`CREATE TABLE $ (id year PRIMARY KEY, ${REST})`],
  defaulted: [
    `CREATE TABLE $ (id char(36) DEFAULT (REPLACE(UUID(), '-', '')) PRIMARY KEY, ${REST})`,
  ],
  triggered: [
    `CREATE TABLE $ (id char(36) DEFAULT '' PRIMARY KEY, ${REST})`,
    `${TRIGGER} NEW.id = MD5(NEW.code)`,
  ],
  // The catalog does not show that this trigger assigns the key.
  disguised: [
    `CREATE TABLE $ (id char(36) PRIMARY KEY, ${REST})`,
    `${TRIGGER} NEW.n = NEW.n + 1, NEW.id /**/ = MD5(NEW.code)`,
  ],
  keyless: [
    'SET sql_generate_invisible_primary_key = ON, sql_require_primary_key = ON',
    `CREATE TABLE $ (id varchar(4) NOT NULL, ${REST})`,
  ],
};

function entityFor(table, name) {
  const isCounted = TABLES[table][0].includes('AUTO_INCREMENT');
  const key = isCounted
    ? PrimaryGeneratedColumn()
    : PrimaryColumn(table === 'yearly' ? 'year' : 'varchar');
  @Entity({ name, synchronize: false })
  class Item {
    @key id;
    @Column('varchar') code;
    @Column('int') n;
  }
  Object.defineProperty(Item, 'name', { value: name });
  if (name === table) Auditable()(Item);
  return Item;
}

const entities = Object.fromEntries(
  Object.keys(TABLES).flatMap((table) =>
    [table, `${table}_plain`].map((name) => [name, entityFor(table, name)]),
  ),
);

const into = (manager, name, columns) =>
  manager.createQueryBuilder().insert().into(entities[name], columns).updateEntity(false);
const rows =
  (...tuples) =>
  (manager, name) =>
    into(manager, name).values(tuples.map(([id, code, n = 0]) => ({ id, code, n })));
const selected =
  (id, codes, n = '7', lock = undefined) =>
  (manager, name) =>
    into(manager, name, [...(id ? ['id'] : []), 'code', 'n']).valuesFromSelect((select) =>
      select
        .select([...(id ? [id] : []), 'source.c', n])
        .from(`(${codes.map((code) => `SELECT '${code}' AS c`).join(' UNION ALL ')})`, 'source')
        .setLock(lock),
    );
const ignoring = (build) => (manager, name) => build(manager, name).orIgnore();
const updating =
  (build, ...columns) =>
  (manager, name) =>
    build(manager, name).orUpdate(['n', ...columns]);
const _ = undefined;

// In order: each starts from what the earlier ones have left in its table.
const CASES = [
  ['counted', 'several rows', rows([_, 'a'], [_, 'b'], [_, 'c'])],
  ['counted', 'given and generated ids', rows([_, 'd'], [50, 'e'], [0, 'f'], [20, 'g'])],
  ['counted', 'an id from an expression', rows([() => '60 + 1', 'h'])],
  ['counted', 'some ignored', ignoring(rows([_, 'a'], [_, 'i'], [_, 'b'], [_, 'j']))],
  ['counted', 'some given ids ignored', ignoring(rows([50, 'k'], [31, 'a'], [32, 'l']))],
  ['counted', 'an upsert', updating(rows([_, 'm', 1], [_, 'a', 2], [_, 'm', 3], [_, 'n']))],
  ['counted', 'a mixed upsert', updating(rows([50, 'e', 5], [_, 'o'], [33, 'p']), 'id')],
  ['counted', 'a query', selected(_, ['q', 'r', 's', 't'])],
  ['counted', 'a query with some ignored', ignoring(selected(_, ['a', 'u', 'b', 'v']))],
  ['counted', 'a query that updates', updating(selected(_, ['b', 'w', 'w']))],
  ['counted', 'a query with some ids', selected("IF(c = 'y', 500, NULL)", ['x', 'y', 'z'])],
  ['named', 'keys that are converted', rows([7, 'a'], ['é', 'b'], [() => "LOWER('K')", 'c'])],
  ['named', 'keys that collate alike', updating(rows(['E', 'd', 1], ['f', 'e'], ['F', 'f', 2]))],
  ['named', 'an upsert that moves a row', updating(rows(['g', 'a', 1], ['h', 'g']), 'id')],
  ['named', 'an upsert that moves its own row', updating(rows(['i', 'h'], ['j', 'h', 1]), 'id')],
  ['named', 'a key that is cut', ignoring(rows(['too long', 'i'], ['K', 'j']))],
  ['named', 'a query', selected('CONCAT(c, 1)', ['k', 'l'])],
  ['named', 'a query with some ignored', ignoring(selected('CONCAT(c, 1)', ['k', 'm', 'a']))],
  ['named', 'a query that updates', updating(selected('CONCAT(c, 1)', ['b', 'n', 'n']))],
  ['named', 'a query that locks', selected('CONCAT(c, 1)', ['o'], _, 'pessimistic_write')],
  ['named', 'a query that shares', ignoring(selected('c', ['o', 'p'], _, 'pessimistic_read'))],
  ['yearly', 'a key in full', rows([2020, 'a'])],
  ['yearly', 'keys of two digits', rows(['99', 'b'], [5, 'c'], ['0', 'd'])],
  ['defaulted', 'one row', rows([_, 'a'])],
  ['defaulted', 'an upsert', updating(rows([_, 'b'], [_, 'a', 1], [_, 'c']))],
  ['defaulted', 'a query', selected(_, ['d', 'e'])],
  ['triggered', 'several rows', rows([_, 'a'], ['overwritten', 'b'])],
  ['triggered', 'some ignored', ignoring(rows([_, 'a'], [_, 'c']))],
  ['triggered', 'an upsert', updating(rows([_, 'a', 1], [_, 'd']))],
  ['triggered', 'a query', selected(_, ['e', 'f'])],
  ['disguised', 'a given key', rows(['overwritten', 'a'])],
  ['disguised', 'several rows', rows([null, 'b'], [null, 'c'])],
  ['keyless', 'several rows', rows(['x', 'a'], ['y', 'b'])],
  ['keyless', 'an upsert', updating(rows(['x', 'a', 1], ['z', 'c']))],
];

describe.each(databasesNamed('MySQL'))('inserts on $name', (database) => {
  const app = useApplication(database, {
    entities: Object.values(entities),
    typeorm: { poolSize: 12 },
  });
  const created = new Set();

  /** A connection of its own, whose settings go when it does. */
  async function connect(...tables) {
    const runner = app.dataSource.createQueryRunner();
    const connection = await runner.connect();
    onTestFinished(() => {
      connection.destroy();
      return runner.release();
    });
    for (const name of tables.filter((each) => !created.has(each))) {
      created.add(name);
      for (const statement of TABLES[name.replace('_plain', '')])
        await runner.query(statement.replaceAll('$', name));
    }
    return runner;
  }

  const contentsOf = (name) =>
    app.dataSource.query(`SELECT id, code, n FROM ${name} ORDER BY code`);

  /** Applies the new entries to the rows. Each must start from the values that its row had. */
  async function replayed(before) {
    const byId = new Map(before.map((row) => [String(row.id), row]));
    for (const { action, entityId, changes } of await app.newEntries()) {
      const side = (name) =>
        Object.fromEntries(Object.entries(changes).map(([field, each]) => [field, each[name]]));
      const id = action === 'create' ? entityId : String(changes.id?.old ?? entityId);
      const row = byId.get(id);
      if (action === 'create') expect(row).toBeUndefined();
      else expect(row).toMatchObject(side('old'));
      byId.delete(id);
      byId.set(entityId, { ...row, ...side('new') });
    }
    return [...byId.values()].sort((one, other) => (one.code < other.code ? -1 : 1));
  }

  it.each(CASES)(
    'are recorded and give the same result: %s table, %s',
    async (table, name, build) => {
      // Run in parts, an upsert gives the warning about VALUES() for each.
      const isSplit = name.includes('its own row');
      const runner = await connect(table, `${table}_plain`);
      await runner.query('SET auto_increment_increment = 3, auto_increment_offset = 2');
      const outcomeIn = async (name) => {
        await runner.query('DO LAST_INSERT_ID(999)');
        const { raw } = await build(runner.manager, name).execute();
        const stored = await contentsOf(name);
        return {
          header: isSplit ? [raw.affectedRows, raw.insertId] : { ...raw, serverStatus: undefined },
          last: await runner.query('SELECT LAST_INSERT_ID() AS id'),
          stored: table === 'defaulted' ? stored.map(({ code, n }) => [code, n]) : stored,
        };
      };
      const before = await contentsOf(table);
      await app.newEntries();

      expect(await outcomeIn(table)).toEqual(await outcomeIn(`${table}_plain`));
      expect(await replayed(before)).toEqual(await contentsOf(table));
    },
  );

  it.each(['REPEATABLE READ', 'READ COMMITTED'])(
    'are told from those of concurrent writers under %s',
    async (level) => {
      await (await connect('crowded')).query('DELETE FROM crowded');
      await app.newEntries();
      const writers = ['list', 'ignoring', 'upsert', 'mixed', 'query1', 'query2', 'query3'];
      const write = async (writer, at) => {
        for (let round = 0; round < 4; round++) {
          const codes = Array.from({ length: 40 }, (_, row) => `${writer} ${round} ${row}`);
          const list = rows(...codes.map((code) => [_, code]));
          const mixed = rows([-1 - round, `mixed ${round}`], ...codes.map((code) => [_, code]));
          const build = [list, ignoring(list), updating(list), mixed][at] ?? selected(_, codes);
          await app.context.run({ actor: { id: writer } }, () =>
            app.manager.transaction(level, (manager) => build(manager, 'crowded').execute()),
          );
        }
      };
      await Promise.all(writers.map(write));

      const logged = (await app.newEntries()).map(({ actor, entityId }) => [+entityId, actor.id]);
      const stored = (await contentsOf('crowded')).map(({ id, code }) => [id, code.split(' ')[0]]);
      expect(logged.sort()).toEqual(stored.sort());
    },
  );

  it('keep their ids when a row of another writer lies among those that a query may have', async () => {
    const [runner, other] = [await connect('crowded'), await connect()];
    const before = await contentsOf('crowded');
    await app.newEntries();
    await other.query("DO GET_LOCK(CONCAT(DATABASE(), 'pause'), 0)");
    await runner.startTransaction('READ COMMITTED');
    const pause = "IF(c = 'p2', GET_LOCK(CONCAT(DATABASE(), 'pause'), 60), 0)";
    const inserting = selected(_, ['p1', 'p2', 'p3'], pause)(runner.manager, 'crowded').execute();
    const waiting =
      "SELECT 1 FROM information_schema.PROCESSLIST WHERE STATE = 'User lock' AND DB = DATABASE()";
    await expect.poll(() => other.query(waiting), { timeout: 60_000 }).toHaveLength(1);
    const { insertId } = await other.query("INSERT INTO crowded (code, n) VALUES ('other', 0)");
    await other.query('DO RELEASE_ALL_LOCKS()');
    const { raw } = await inserting;
    await runner.commitTransaction();

    const stored = (await contentsOf('crowded')).filter(({ code }) => code !== 'other');
    const own = stored.filter(({ code }) => /^p\d/.test(code)).map(({ id }) => id);
    expect([raw.insertId, ...own]).toEqual([-1, -1, 1, 2].map((step) => insertId + step));
    expect(await replayed(before)).toEqual(stored);
  });

  it('can be deleted by a subquery that locks for share', async () => {
    const { manager } = await connect('named', 'yearly');
    await rows([2001, 'shared'])(manager, 'yearly').execute();
    await rows(['s', 'shared'])(manager, 'named').execute();
    await app.newEntries();

    await manager
      .createQueryBuilder()
      .delete()
      .from(entities.named)
      .where('code IN (SELECT code FROM yearly WHERE id = 2001 FOR SHARE)')
      .execute();
    expect(await app.newEntries()).toMatchObject([{ action: 'delete', entityId: 's' }]);
  });

  it('follow a default that a migration has replaced', async () => {
    const runner = await connect('defaulted');
    await rows([_, 'before'])(runner.manager, 'defaulted').execute();
    await runner.query("ALTER TABLE defaulted ALTER id SET DEFAULT (CONCAT('x', UUID_SHORT()))");
    await rows([_, 'after'])(runner.manager, 'defaulted').execute();
    const [{ id }] = await runner.query("SELECT id FROM defaulted WHERE code = 'after'");
    expect([id[0], (await app.newEntries()).at(-1).entityId]).toEqual(['x', id]);
  });

  it('lock no gap, and take no snapshot, under REPEATABLE READ', async () => {
    const [runner, other] = [await connect('crowded', 'named', 'defaulted'), await connect()];
    await other.query('SET innodb_lock_wait_timeout = 1');
    const { manager } = runner;
    // The first writes to a table read the catalog, and that does take a snapshot.
    for (const name of ['crowded', 'defaulted']) await rows([_, 'r0'])(manager, name).execute();
    await rows(['r0', 'r0'])(manager, 'named').execute();
    await manager.delete(entities.named, 'none');
    await runner.startTransaction('REPEATABLE READ');
    await rows([_, 'r1'])(manager, 'defaulted').execute();
    await rows([_, 'r1'], [_, 'r2'])(manager, 'crowded').execute();
    await rows(['r2', 'r2'], ['r4', 'r4'])(manager, 'named').execute();
    await ignoring(rows(['r0', 'r5'], ['r6', 'r6']))(manager, 'named').execute();
    await updating(rows(['r0', 'r7', 1], ['r8', 'r8']))(manager, 'named').execute();
    await manager.delete(entities.named, ['r2', 'r4']);

    await other.query("INSERT INTO crowded (code) VALUES ('s')");
    const between = ['r1', 'r3', 'r5', 'r7', 'r9'].map((id) => `('${id}', 's${id}', 0)`);
    await other.query(`INSERT INTO named VALUES ${between.join()}`);
    expect(await runner.query("SELECT 1 FROM named WHERE code LIKE 'sr%'")).toHaveLength(5);
    await runner.rollbackTransaction();
  });
});
