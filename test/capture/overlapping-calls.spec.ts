import { describe, expect, it, onTestFinished } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';
import { Category, newSku, Product, shop, Tag } from '../support/shop.js';
import { awaitsMysqlSubscribers, reportsSqliteQueries } from '../support/typeorm-features.js';

describe.each(inEachMode(databases))('overlapping work on one connection of $title', (database) => {
  const app = useApplication(database, { entities: shop });
  const newTags = (...names) =>
    app.manager.save(
      Tag,
      names.map((name) => ({ name })),
    );

  function subscribe(subscriber) {
    app.dataSource.subscribers.push(subscriber);
    onTestFinished(() => void app.dataSource.subscribers.pop());
  }

  /** Work that starts when it is asked for, but as part of the caller's branch and not the asker's. */
  function onRequest(work) {
    let ask;
    const done = new Promise((resolve) => (ask = resolve)).then(work);
    return () => (ask(), done);
  }

  it('lets a read see the writes that were issued before it, and no later one', async () => {
    const [{ id }] = await newTags('a');
    const run = async (manager) => {
      const rename = (name) => manager.update(Tag, id, { name });
      const [first, second] = [rename('b'), rename('c')];
      await first;
      const [{ name }] = await Promise.all([manager.findOneBy(Tag, { id }), rename('d'), second]);
      return name;
    };
    expect(await app.context.withoutAuditing(() => app.dataSource.transaction(run))).toBe('c');
    expect(await app.dataSource.transaction(run)).toBe('c');
  });

  it("lets a subscriber wait for another branch's read, as a data loader makes it", async () => {
    await app.dataSource.transaction(async (manager) => {
      const load = onRequest(() => manager.count(Tag));
      subscribe({ afterInsert: async () => void (await load()) });
      const [saved] = await Promise.all([
        manager.save(Tag, { name: 'a' }),
        manager.update(Tag, 0, { name: 'b' }),
      ]);
      expect(await load()).toBe(await manager.count(Tag));
      expect(saved.id).toBeDefined();
    });
  });

  it("lets a subscriber wait for another branch's write, which keeps its own actor", async () => {
    await app.newEntries();
    await app.dataSource.transaction((manager) => {
      const write = app.context.run({ actor: { id: 'queue' } }, () =>
        onRequest(() => manager.save(Category, { name: 'queued' })),
      );
      subscribe({ listenTo: () => Tag, afterInsert: async () => void (await write()) });
      return manager.save(Tag, { name: 'a' });
    });
    expect(
      (await app.newEntries()).map(({ entityType, actor }) => [entityType, actor?.id]),
    ).toEqual([
      ['Tag', undefined],
      ['Category', 'queue'],
    ]);
  });

  const awaitsAfterQuery = {
    SQLite: reportsSqliteQueries,
    PostgreSQL: true,
    MySQL: awaitsMysqlSubscribers,
  }[database.family];

  it.runIf(awaitsAfterQuery && database.capture === 'statements')(
    'hides the transaction that a lone write gets from other work on its runner',
    async () => {
      const runner = app.dataSource.createQueryRunner();
      onTestFinished(() => runner.release());
      const look = onRequest(() => runner.isTransactionActive);
      const seen = [];
      subscribe({
        async afterQuery({ query }) {
          if (/^INSERT INTO .tag/.test(query)) seen.push(runner.isTransactionActive, await look());
        },
      });
      await runner.manager.insert(Tag, { name: 'a' });
      expect([...seen, runner.isTransactionActive]).toEqual([true, false, false]);
    },
  );

  it.runIf(database.name === 'PostgreSQL')(
    'lets others refer to a row whose foreign key a delete has set to null',
    async () => {
      const category = await app.manager.save(Category, { name: 'a' });
      const { id } = await app.manager.save(Product, { sku: newSku(), category });
      await app.dataSource.transaction(async (manager) => {
        await manager.delete(Category, category.id);
        const asForeignKeysDo = `SELECT id FROM product WHERE id = ${id} FOR KEY SHARE NOWAIT`;
        expect(await app.manager.query(asForeignKeysDo)).toEqual([{ id }]);
      });
    },
  );
});
