import { AuditDataSources } from 'nestjs-audit-trail';
import { DataSource } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { DataSourceRegistry } from '../../libs/audit-trail/src/data-sources/registry.js';
import { Invoice, secondDatabase } from '../http/several-sources.js';
import { bootForTest } from '../support/application.js';
import { databases, SQLITE } from '../support/databases.js';
import {
  Category,
  created,
  deleted,
  from,
  Product,
  shop,
  Tag,
  Unaudited,
} from '../support/shop.js';
import { bootSigned, listed, reconciling, unchecked } from './reconciling.js';

async function bootShop(database) {
  const app = await bootSigned(database, shop);
  await app.manager.save(Tag, [{ name: 'new' }, { name: 'sale' }]);
  await app.manager.save(Product, [
    { sku: 'a', stock: 1, tags: [{ id: 1 }] },
    { sku: 'b', stock: 2, tags: [{ id: 1 }] },
    { sku: 'c', stock: 3 },
  ]);
  return app;
}

const addTags = (manager, count, first) =>
  manager.query(
    `INSERT INTO tag (id, name) VALUES ${Array.from({ length: count }, (_, at) => `(${first + at}, 'x')`)}`,
  );

describe.each(databases)('reconcile() on $name', (database) => {
  it('finds nothing after writes that were all recorded, reverts included', async () => {
    const { manager, reconcile, reverter, newEntries, logger, raw } = await bootShop(database);
    await manager.save(Category, { name: 'lamps', products: [{ id: 1 }, { id: 2 }] });
    await manager.softDelete(Product, 1);
    await manager.delete(Category, 1);
    await manager.update(Product, 2, { id: 20 });
    await manager.delete(Product, 3);
    await reverter.revert((await newEntries()).at(-1).id);
    await logger.access({ type: Product, id: 99 });
    await raw("INSERT INTO unaudited (name) VALUES ('x')");

    expect(await reconcile()).toEqual({
      ok: true,
      checked: 5,
      found: { changed: 0, deleted: 0, unrecorded: 0 },
      differences: [],
      recorded: 0,
      unchecked: [],
    });
  });

  it('reports changed, deleted and unrecorded rows, and records them only if asked', async () => {
    const { raw, reconcile, record, newEntries, integrity } = await bootShop(database);
    await newEntries();
    await raw(
      "UPDATE product SET stock = 9, sku = 'z' WHERE id = 1",
      'DELETE FROM product WHERE id = 3',
      "INSERT INTO product (id, sku) VALUES (7, 'g')",
    );

    const report = await reconcile();
    expect(report).toMatchObject({ ok: false, checked: 5, recorded: 0, unchecked: [] });
    expect(report.found).toEqual({ changed: 1, deleted: 1, unrecorded: 1 });
    expect(report.differences).toEqual([
      { entityType: 'Product', entityId: '3', kind: 'deleted', fields: [] },
      { entityType: 'Product', entityId: '1', kind: 'changed', fields: ['sku', 'stock'] },
      { entityType: 'Product', entityId: '7', kind: 'unrecorded', fields: [] },
    ]);
    expect(await newEntries()).toEqual([]);

    const entries = await record();
    const rest = { deletedAt: null, category: null };
    expect(entries).toEqual([
      ['delete Product 3', deleted({ id: 3, sku: 'c', stock: 3, ...rest })],
      ['update Product 1', { sku: from('a', 'z'), stock: from(1, 9) }],
      ['create Product 7', created({ id: 7, sku: 'g', stock: 0, ...rest })],
    ]);
    expect(entries.full.map(({ title }) => title)).toEqual([
      'Deleted Product 3',
      'Updated Product 1: sku, stock',
      'Found Product 7',
    ]);
    await integrity.seal();
    expect(await integrity.verify()).toMatchObject({ ok: true, unsigned: 0 });
  });

  it('finds members that joined or left a collection, on both of its sides', async () => {
    const { raw, record } = await bootShop(database);
    await raw('UPDATE product_tags_tag SET [tagId] = 2 WHERE [productId] = 2');

    expect(await record()).toEqual([
      ['update Product 2', { tags: { added: [2], removed: [1] } }],
      ['update Tag 1', { products: { added: [], removed: [2] } }],
      ['update Tag 2', { products: { added: [2], removed: [] } }],
    ]);
  });

  it('records a soft delete and a restore as those', async () => {
    const { manager, raw, record } = await bootShop(database);
    await manager.softDelete(Product, 2);
    await raw(
      "UPDATE product SET [deletedAt] = '2031-01-01 00:00:00' WHERE id = 1",
      'UPDATE product SET [deletedAt] = NULL WHERE id = 2',
    );

    expect((await record()).map(([what]) => what)).toEqual([
      'soft_delete Product 1',
      'restore Product 2',
    ]);
  });

  it('follows a row through changes of its key, and tells it from the next with its old id', async () => {
    const { manager, raw, differences, record } = await bootShop(database);
    await manager.update(Product, 3, { id: 30 });
    await manager.update(Product, 30, { id: 300, sku: 'moved' });
    await manager.update(Product, 2, { id: 30 });
    await manager.delete(Product, 1);
    expect(await differences()).toEqual([]);

    await raw(
      'UPDATE product SET stock = 8 WHERE id IN (30, 300)',
      "INSERT INTO product (id, sku) VALUES (1, 'again'), (3, 'other')",
    );
    expect(await differences()).toEqual([
      'unrecorded Product 1',
      'unrecorded Product 3',
      'changed Product 30: stock',
      'changed Product 300: stock',
    ]);
    expect((await record()).slice(2)).toEqual([
      ['update Product 30', { stock: from(2, 8) }],
      ['update Product 300', { stock: from(3, 8) }],
    ]);
  });

  it('compares what it can of a row that is older than the log, and records the rest', async () => {
    const { manager, raw, reconcile, record, differences } = await bootSigned(database, shop);
    await raw(
      "INSERT INTO category (id, name) VALUES (1, 'old')",
      "INSERT INTO product (id, sku) VALUES (1, 'a')",
    );
    await manager.update(Product, 1, { stock: 5 });
    await raw("UPDATE product SET stock = 6, sku = 'b'");

    const report = await reconcile({ entity: Product });
    expect(listed(report)).toEqual(['changed Product 1: stock']);
    expect(unchecked(report)).toEqual(['no_baseline Product ×1: sku, deletedAt, category, tags']);
    expect(await record({ entity: 'Product' })).toEqual([
      [
        'update Product 1',
        { sku: from('b', 'b'), deletedAt: from(null, null), category: from(null, null) },
      ],
      ['update Product 1', { stock: from(5, 6) }],
    ]);
    await raw("UPDATE product SET sku = 'c'");
    expect(await differences()).toEqual(['unrecorded Category 1', 'changed Product 1: sku']);
  });

  it('lists 1,000 differences, counts and records all, and reports its progress', async () => {
    const { manager, raw, reconcile, record } = await bootSigned(database, shop);
    await addTags(manager, 1200, 1);
    const progress = [];

    const report = await reconcile({ onProgress: (each) => progress.push(each) });
    expect(report).toMatchObject({ checked: 1200, found: { unrecorded: 1200 } });
    expect(report.differences).toHaveLength(1000);
    expect(progress.at(-1)).toEqual({ stage: 'reconciling', done: 1200 });
    expect(progress.length).toBeGreaterThan(3);
    expect(await record()).toHaveLength(1200);

    await raw('DELETE FROM tag WHERE id > 50');
    expect(await record()).toHaveLength(1150);
  });

  it('reads rows with more entries than a page holds', async () => {
    const { manager, raw, differences } = await bootShop(database);
    await manager.update(Product, 2, { stock: 7 });
    // Doubles the update's entry until there are 2,048, each with an id of its own.
    const columns = `format, occurred_at, transaction_id, action, entity_type, entity_id, changes,
      changed_fields, level, title, description, context, salts`;
    const uuid = {
      SQLite: 'hex(randomblob(16))',
      PostgreSQL: 'gen_random_uuid()',
      MySQL: 'UUID()',
    }[database.family];
    const double = `INSERT INTO audit_entry (id, ${columns}) SELECT ${uuid}, ${columns}
      FROM audit_entry WHERE title = 'Updated Product 2: stock'`;
    await raw(...Array(11).fill(double));
    await manager.update(Product, 2, { stock: 8 });
    await raw(
      "UPDATE product SET sku = 'z' WHERE id = 2",
      'UPDATE product SET stock = 0 WHERE id = 3',
    );

    expect(await differences()).toEqual(['changed Product 2: sku', 'changed Product 3: stock']);
  });

  it('can record only the rows that one table has lost', async () => {
    const { nest, raw, newEntries, newChanges, differences, dataSource } = await bootShop(database);
    const { reconciler, catalog } = nest.get(DataSourceRegistry).default.audited;
    await raw(
      'DELETE FROM product WHERE id > 1',
      'UPDATE product SET stock = 0',
      'DELETE FROM tag WHERE id = 2',
    );
    await newEntries();

    await reconciler.recordLostRows(catalog.schema.tableOf(dataSource.getMetadata(Product)), null);
    expect(await newChanges()).toEqual([
      ['delete Product 2', expect.objectContaining({ tags: { added: [], removed: [1] } })],
      ['delete Product 3', expect.objectContaining({ sku: from('c', null) })],
    ]);
    expect(await differences()).toEqual([
      'changed Product 1: stock',
      'deleted Tag 2',
      'changed Tag 1: products',
    ]);
  });
});

describe('reconcile()', () => {
  it('leaves a collection of more than 20,000 members to its other side', async () => {
    const { manager, raw, reconcile, record } = await bootSigned(SQLITE, shop, {
      ignoredEntities: [Tag],
      integrity: undefined,
    });
    await manager.save(Product, [{ sku: 'a' }, { sku: 'b' }, { sku: 'c' }]);
    await addTags(manager, 20_001, 1);
    await raw(
      'INSERT INTO product_tags_tag SELECT 2, id FROM tag',
      'INSERT INTO product_tags_tag VALUES (3, 1)',
    );

    const report = await reconcile();
    expect([listed(report), unchecked(report)]).toEqual([
      ['changed Product 3: tags'],
      ['too_large Product ×1: tags'],
    ]);
    expect(await record()).toHaveLength(1);
  });

  it('goes to the data source that has the entity, and keeps to one', async () => {
    const app = await bootShop(SQLITE);
    const options = { ...(await secondDatabase()), entities: [Invoice], synchronize: true };
    const billing = await new DataSource(options).initialize();
    onTestFinished(() => billing.destroy());
    const sources = app.nest.get(AuditDataSources);
    await sources.attach(billing, { name: 'billing' });
    await billing.query("INSERT INTO invoice VALUES (1, 'Ada')");

    expect(await app.differences()).toEqual([]);
    expect(await app.differences({ entity: Invoice })).toEqual(['unrecorded Invoice 1']);
    const { integrity, reader } = sources.get('billing');
    expect(await integrity.reconcile({ record: true })).toMatchObject({ recorded: 1 });
    expect(await reader.forEntity(Invoice, 1).count()).toBe(1);
  });

  it('names the cause of a wrong call', async () => {
    const app = await bootForTest(SQLITE, { entities: shop, audit: { enabled: false } });
    const { reconcile } = reconciling(app);

    await expect(reconcile({ entity: Unaudited })).rejects.toThrow('must be an audited entity');
    await expect(reconcile({ entity: 'Nothing' })).rejects.toThrow("but is 'Nothing'");
    await expect(reconcile({ record: 'yes' })).rejects.toThrow('"record" must be true or false');
    await expect(reconcile({ fix: true })).rejects.toThrow('has no option "fix"');
    await expect(reconcile({ schema: 'north' })).rejects.toThrow("'north' has none");
    await expect(reconcile({ record: true })).rejects.toThrow('"enabled: false"');
  });
});
