import { Auditable } from 'nestjs-audit-trail';
import { Column, DataSource, Entity, In, PrimaryColumn } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, mysqlServers } from '../support/databases.js';
import { Category, Product, shop, Tag } from '../support/shop.js';

@Entity()
@Auditable()
class Setting {
  @PrimaryColumn('varchar') name;
  @Column('int') value;
}

const entities = [...shop, Setting];
const builder = (manager) => manager.createQueryBuilder();
const insert = (manager, values) => builder(manager).insert().into(Product).values(values);

// In order: each starts from what the earlier ones have left.
const WRITES = {
  'save of new rows': (m) => m.save(Product, [{ sku: 'a' }, { sku: 'b', tags: [{ name: 't' }] }]),
  'insert of one row': (m) => m.insert(Product, { sku: 'c' }),
  'insert of several rows': (m) => m.insert(Product, [{ sku: 'd' }, { sku: 'e' }]),
  'insert with given ids': (m) =>
    m.insert(Category, [
      { id: 10, name: 'x' },
      { id: 7, name: 'y' },
    ]),
  'insert with nothing to return': (m) =>
    m.insert(Setting, [
      { name: 'a', value: 1 },
      { name: 'b', value: 2 },
    ]),
  'insert without reload': (m) =>
    insert(m, [{ sku: 'f' }, { sku: 'g' }])
      .updateEntity(false)
      .execute(),
  'insert returning all': (m) => insert(m, { sku: 'h' }).returning('*').execute(),
  'upsert of the latest row': (m) => m.upsert(Product, { sku: 'g', stock: 4 }, ['sku']),
  'upsert that changes nothing': (m) =>
    insert(m, { sku: 'g', stock: 4 }).orUpdate(['stock'], ['sku']).updateEntity(false).execute(),
  'upsert of old and new rows': (m) =>
    insert(m, [{ sku: 'a', stock: 4 }, { sku: 'i' }])
      .orUpdate(['stock'], ['sku'])
      .updateEntity(false)
      .execute(),
  'upsert with nothing to return': (m) =>
    m.upsert(
      Setting,
      [
        { name: 'a', value: 5 },
        { name: 'b', value: 2 },
        { name: 'c', value: 3 },
      ],
      ['name'],
    ),
  'insert that is ignored': (m) => insert(m, { sku: 'a' }).orIgnore().updateEntity(false).execute(),
  'insert of a duplicate': (m) => m.insert(Product, { sku: 'a' }),
  'update of several rows': (m) => m.update(Product, { sku: In(['a', 'b']) }, { stock: 4 }),
  'update of no row': (m) => m.update(Product, { sku: 'none' }, { stock: 4 }),
  'update returning some columns': (m) =>
    builder(m).update(Product).set({ stock: 6 }).where({ sku: 'a' }).returning(['sku']).execute(),
  'update returning all': (m) =>
    builder(m).update(Product).set({ stock: 7 }).where({ sku: 'a' }).returning('*').execute(),
  'update with order and limit': (m) =>
    builder(m).update(Product).set({ stock: 9 }).orderBy('sku', 'DESC').limit(2).execute(),
  'update of keys': (m) =>
    m.update(
      Setting,
      { value: In([2, 3]) },
      { name: () => "REPLACE(REPLACE(name, 'b', 'y'), 'c', 'z')" },
    ),
  'update with a qualified column': (m) =>
    builder(m)
      .update(Product)
      .set({ stock: () => 'product.stock + 1' })
      .where('product.sku = :sku OR product.sku = :sku', { sku: 'c' })
      .execute(),
  'update with a common table expression': (m) =>
    builder(m)
      .addCommonTableExpression("SELECT 'd' AS code", 'chosen')
      .update(Product)
      .set({ stock: 11 })
      .where('sku IN (SELECT code FROM chosen)')
      .execute(),
  'update to a duplicate': (m) => m.update(Product, { sku: 'a' }, { sku: 'b' }),
  'update to null': (m) => m.update(Product, { sku: 'a' }, { stock: null }),
  'update of an unknown property': (m) => m.update(Product, { sku: 'a' }, { nonsense: 1 }),
  'update with a missing foreign row': (m) =>
    m.update(Product, { sku: 'a' }, { category: { id: 999 } }),
  'save of a changed row': (m) => m.save(Product, { id: 1, stock: 20 }),
  'soft delete and restore': async (m) => [
    await m.softDelete(Product, [1, 2]),
    await m.restore(Product, [1, 2, 3]),
  ],
  'delete with a limit in its condition': (m) =>
    builder(m).delete().from(Setting).where('value > 0 ORDER BY name DESC LIMIT 1').execute(),
  'delete with a limit and dependants': (m) =>
    builder(m).delete().from(Product).where('stock >= 0 ORDER BY id DESC LIMIT 2').execute(),
  'update with a limit in its condition': (m) =>
    builder(m).update(Product).set({ stock: 30 }).where('stock >= 0 ORDER BY id LIMIT 2').execute(),
  'delete with dependants': (m) => m.delete(Tag, { name: 't' }),
  'delete returning all': (m) =>
    builder(m).delete().from(Product).where({ sku: 'e' }).returning('*').execute(),
  'delete of no row': (m) => m.delete(Product, 999),
  'delete without dependants': (m) => m.delete(Setting, ['a', 'y']),
  remove: (m) => m.remove(Product, [{ id: 3 }]),
  clear: (m) => m.clear(Setting),
};

/** What a caller can see of a write. Of mysql2's header, the parts that describe the rows. */
async function outcomeOf(write, manager) {
  const outcome = await (async () => write(manager))().catch(
    ({ name, message, query, parameters, code }) => ({
      name,
      message: message.replace(/audit_trail_test_\w+|near '.*/, ''),
      query,
      parameters,
      code,
    }),
  );
  const isHeader = (value) => value?.affectedRows !== undefined;
  const shown = (_, value) =>
    isHeader(value) ? { affectedRows: value.affectedRows, insertId: value.insertId } : value;
  const tables = [];
  for (const entity of [Product, Category, Setting]) {
    tables.push((await manager.find(entity)).map((row) => JSON.stringify(row)).sort());
  }
  return JSON.parse(JSON.stringify({ outcome, tables }, shown));
}

const drivers = [
  ...databases.map((database) => ({ database, name: database.name, typeorm: {} })),
  ...mysqlServers.map((database) => {
    const type = database.name === 'MySQL' ? 'mariadb' : 'mysql';
    return { database, name: `${database.name} as ${type}`, typeorm: { type } };
  }),
];

describe.each(drivers)('results on $name', ({ database, typeorm }) => {
  const app = useApplication(database, { entities, typeorm });
  let plain, drop;

  beforeAll(async () => {
    const made = await database.create();
    drop = made.drop;
    plain = await new DataSource({
      ...made.options,
      ...typeorm,
      entities,
      synchronize: true,
    }).initialize();
  });
  afterAll(() => plain.destroy().then(drop));

  it.each(Object.entries(WRITES))(
    'are the same with and without auditing: %s',
    async (_, write) => {
      expect(await outcomeOf(write, app.manager)).toEqual(await outcomeOf(write, plain.manager));
    },
  );

  it("leaves the last inserted id as the application's insert set it", async () => {
    const lastId = {
      SQLite: 'last_insert_rowid()',
      MySQL: 'LAST_INSERT_ID()',
      PostgreSQL: "currval('tag_id_seq')",
    }[database.family];
    await app.dataSource.transaction(async (manager) => {
      const { id } = await manager.save(Tag, { name: 'latest' });
      const [row] = await manager.query(`SELECT ${lastId} AS id`);
      expect(Number(row.id)).toBe(id);
    });
  });

  it.runIf(database.family === 'MySQL')('leaves that id in the pool too', async () => {
    const runner = app.dataSource.createQueryRunner();
    const connection = await runner.connect();
    const { id } = await runner.manager.save(Tag, { name: 'pooled' });
    await runner.release();
    await connection.promise().query('SELECT 1');
    const [[row]] = await connection.promise().query('SELECT LAST_INSERT_ID() AS id');
    expect(Number(row.id)).toBe(id);
  });
});
