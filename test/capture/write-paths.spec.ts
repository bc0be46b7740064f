import { In } from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';
import {
  Category,
  created,
  deleted,
  from,
  newSku,
  Product,
  shop,
  Unaudited,
} from '../support/shop.js';
import { insertsFromSelect, softDeletesOnce } from '../support/typeorm-features.js';

const INSTANT = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);

describe.each(inEachMode(databases))('write paths on $title', (database) => {
  const app = useApplication(database, { entities: shop });
  const row = (values) => ({ stock: 0, deletedAt: null, category: null, ...values });
  let products, a, b, c;

  beforeEach(async () => {
    products = app.dataSource.getRepository(Product);
    await products.createQueryBuilder().delete().execute();
    [a, b, c] = await products.save([1, 2, 5].map((stock) => ({ sku: newSku(), stock })));
    await app.newEntries();
  });

  it('records a new entity with every stored value, defaults included', async () => {
    const { id } = await products.save({ sku: 'new' });
    expect(await app.newChanges()).toEqual([
      [`create Product ${id}`, created(row({ id, sku: 'new' }))],
    ]);
  });

  it.each([{}, { transaction: false }, { listeners: false }, { reload: false }, { chunk: 1 }])(
    'records only what save() changes, with the options %o',
    async (options) => {
      await products.save([{ id: a.id, stock: 7 }, b, { ...c, sku: 'renamed' }], options);
      expect(await app.newChanges()).toEqual([
        [`update Product ${a.id}`, { stock: from(1, 7) }],
        [`update Product ${c.id}`, { sku: from(c.sku, 'renamed') }],
      ]);
    },
  );

  it('takes old values from the database, not from a stale entity', async () => {
    await app.unrecorded(`UPDATE product SET stock = 40 WHERE id = ${a.id}`);
    await products.save({ ...a, stock: 41 });
    expect(await app.newChanges()).toEqual([[`update Product ${a.id}`, { stock: from(40, 41) }]]);
  });

  it('records remove() with every old value', async () => {
    const { id, sku } = a;
    await products.remove(a);
    expect(await app.newChanges()).toEqual([
      [`delete Product ${id}`, deleted(row({ id, sku, stock: 1 }))],
    ]);
  });

  it('records softRemove() and recover()', async () => {
    await products.softRemove(a);
    await products.recover(a);
    expect(await app.newChanges()).toEqual([
      [`soft_delete Product ${a.id}`, { deletedAt: from(null, INSTANT) }],
      [`restore Product ${a.id}`, { deletedAt: from(INSTANT, null) }],
    ]);
  });

  it('records one soft delete for two, then one restore', async ({ skip }) => {
    skip(!softDeletesOnce(products));
    await products.softDelete(a.id);
    await products.softDelete(a.id);
    await products.restore(a.id);
    expect((await app.newEntries()).map(({ action }) => action)).toEqual([
      'soft_delete',
      'restore',
    ]);
  });

  it('records softDelete() of a deleted row only if TypeORM gives it a new date', async () => {
    await products.update(a.id, { deletedAt: new Date('2020-01-01T00:00:00Z') });
    await app.newEntries();
    await products.softDelete(a.id);
    const redated = [`update Product ${a.id}`, { deletedAt: from(INSTANT, INSTANT) }];
    expect(await app.newChanges()).toEqual(softDeletesOnce(products) ? [] : [redated]);
  });

  it('records the two rows that update() changes of the three that it matches', async () => {
    const { affected } = await products.update({ id: In([a.id, b.id, c.id]) }, { stock: 5 });
    expect(affected).toBe(3);
    expect(await app.newChanges()).toEqual([
      [`update Product ${a.id}`, { stock: from(1, 5) }],
      [`update Product ${b.id}`, { stock: from(2, 5) }],
    ]);
  });

  it('records the results of expressions', async () => {
    await products.increment({ id: a.id }, 'stock', 10);
    await products.decrement({ id: b.id }, 'stock', 1);
    await products
      .createQueryBuilder()
      .update()
      .set({ stock: () => 'stock * 2' })
      .where('stock = 5')
      .execute();
    expect(await app.newChanges()).toEqual([
      [`update Product ${a.id}`, { stock: from(1, 11) }],
      [`update Product ${b.id}`, { stock: from(2, 1) }],
      [`update Product ${c.id}`, { stock: from(5, 10) }],
    ]);
  });

  it('records nothing when nothing matches', async () => {
    await products.update({ sku: 'none' }, { stock: 1 });
    await products.delete({ sku: 'none' });
    await products.insert([]);
    expect(await app.newChanges()).toEqual([]);
  });

  it('records insert() and delete() row by row', async () => {
    await products.insert([{ sku: 'x' }, { sku: 'y', stock: 3 }]);
    const [x, y] = await products.find({ where: { sku: In(['x', 'y']) }, order: { id: 'ASC' } });
    await products.delete({ sku: In(['x', 'y']) });
    expect(await app.newChanges()).toEqual([
      [`create Product ${x.id}`, created(row({ id: x.id, sku: 'x' }))],
      [`create Product ${y.id}`, created(row({ id: y.id, sku: 'y', stock: 3 }))],
      [`delete Product ${x.id}`, deleted(row({ id: x.id, sku: 'x' }))],
      [`delete Product ${y.id}`, deleted(row({ id: y.id, sku: 'y', stock: 3 }))],
    ]);
  });

  it.each([false, true])(
    'tells the new, the changed and the identical row of an upsert apart (skipping: %s)',
    async (skipUpdateIfNoValuesChanged) => {
      await products.upsert(
        [
          { sku: a.sku, stock: 9 },
          { sku: 'fresh', stock: 3 },
          { sku: b.sku, stock: 2 },
        ],
        { conflictPaths: ['sku'], skipUpdateIfNoValuesChanged },
      );
      const { id } = await products.findOneBy({ sku: 'fresh' });
      expect(await app.newChanges()).toEqual([
        [`update Product ${a.id}`, { stock: from(1, 9) }],
        [`create Product ${id}`, created(row({ id, sku: 'fresh', stock: 3 }))],
      ]);
    },
  );

  it('records orUpdate() on the columns that it overwrites, and no others', async () => {
    const insert = products
      .createQueryBuilder('p')
      .insert()
      .values({ sku: a.sku, stock: 8, deletedAt: new Date() });
    await insert.orUpdate(['stock'], ['sku']).updateEntity(false).execute();
    expect(await app.newChanges()).toEqual([[`update Product ${a.id}`, { stock: from(1, 8) }]]);
  });

  it('records only the rows that orIgnore() lets in', async () => {
    const insert = (values) =>
      products
        .createQueryBuilder()
        .insert()
        .values(values)
        .orIgnore()
        .updateEntity(false)
        .execute();
    await insert({ sku: a.sku, stock: 99 });
    expect(await app.newChanges()).toEqual([]);

    await insert([{ sku: a.sku }, { sku: 'fresh' }]);
    const { id } = await products.findOneBy({ sku: 'fresh' });
    expect(await app.newChanges()).toEqual([
      [`create Product ${id}`, created(row({ id, sku: 'fresh' }))],
    ]);
  });

  it.runIf(insertsFromSelect)('records an insert from a select', async () => {
    await app.dataSource
      .createQueryBuilder()
      .insert()
      .into(Category, ['name'])
      .valuesFromSelect((query) =>
        query.select('p.sku').from(Product, 'p').where('p.stock > :n', { n: 1 }).orderBy('p.id'),
      )
      .execute();
    const entries = await app.newEntries();
    expect(entries.map(({ action, changes }) => [action, changes.name.new])).toEqual([
      ['create', b.sku],
      ['create', c.sku],
    ]);
  });

  it('records a builder that names the table instead of the entity', async () => {
    await app.dataSource
      .createQueryBuilder()
      .update('product')
      .set({ stock: 3 })
      .where('id = :id', a)
      .execute();
    expect(await app.newChanges()).toEqual([[`update Product ${a.id}`, { stock: from(1, 3) }]]);
  });

  it('is not misled by keywords in strings, comments and subqueries', async () => {
    await products
      .createQueryBuilder()
      .update()
      .comment('UPDATE x SET y WHERE z')
      .set({ sku: () => "'it''s, WHERE (RETURNING'", stock: () => 'COALESCE(NULL, 2 + :n)' })
      .where(
        'id IN (SELECT id FROM (SELECT id FROM product WHERE stock = :stock ORDER BY id LIMIT 1) t) -- LIMIT 0',
        { stock: 2 },
      )
      .setParameter('n', 2)
      .execute();
    expect(await app.newChanges()).toEqual([
      [`update Product ${b.id}`, { sku: from(b.sku, "it's, WHERE (RETURNING"), stock: from(2, 4) }],
    ]);
  });

  it('lets a builder run twice', async () => {
    const builder = products
      .createQueryBuilder()
      .update()
      .set({ stock: () => 'stock + 1' })
      .where({ id: a.id });
    await builder.execute();
    await builder.execute();
    expect((await app.newEntries()).map(({ changes }) => changes.stock)).toEqual([
      from(1, 2),
      from(2, 3),
    ]);
  });

  it('records Active Record calls', async () => {
    Product.useDataSource(app.dataSource);
    const product = await Product.create({ sku: 'active' }).save();
    await Product.update(product.id, { stock: 1 });
    await product.softRemove();
    await product.recover();
    await product.remove();
    const actions = (await app.newEntries()).map(({ action }) => action);
    expect(actions).toEqual(['create', 'update', 'soft_delete', 'restore', 'delete']);
  });

  it('leaves unaudited entities alone', async () => {
    const { id } = await app.manager.save(Unaudited, { name: 'a' });
    await app.manager.update(Unaudited, id, { name: 'b' });
    await app.manager.clear(Unaudited);
    expect(await app.newChanges()).toEqual([]);
  });

  it('records statements beyond the limits on bound parameters', async () => {
    const names = Array.from({ length: 3000 }, (_, index) => ({ name: `bulk ${index}` }));
    const before = await app.reader.query().count();
    await app.manager.insert(Category, names);
    await app.manager
      .createQueryBuilder()
      .update(Category)
      .set({ name: 'bulk' })
      .where("name LIKE 'bulk %'")
      .execute();
    await app.manager.delete(Category, { name: 'bulk' });
    expect((await app.reader.query().count()) - before).toBe(9000);
  });
});
