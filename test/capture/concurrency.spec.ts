import { MoreThanOrEqual } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, inEachMode, mysqlServers, servers } from '../support/databases.js';
import { mysqlDriver } from '../support/mysql-driver.js';
import { Category, from, newSku, Product, shop, Tag } from '../support/shop.js';

const times = (count, work) =>
  Promise.all(Array.from({ length: count }, (_, index) => work(index)));

describe.each(inEachMode(databases))('concurrent writers on $title', (database) => {
  // With a pool of two, a write that took a second connection would soon wait for ever.
  const app = useApplication(database, { entities: shop, typeorm: { poolSize: 2 } });

  it("makes each old value the previous entry's new value", async () => {
    const { id, sku } = await app.manager.save(Product, { sku: newSku() });
    const writes = [
      (stock) => app.manager.save(Product, { id, stock }),
      (stock) => app.manager.update(Product, id, { stock }),
      (stock) => app.manager.upsert(Product, { sku, stock }, ['sku']),
      () => app.manager.increment(Product, { id }, 'stock', 100_000),
    ];
    await times(8, async (writer) => {
      for (let turn = 1; turn <= 25; turn++) await writes[writer % 4](writer * 100 + turn);
    });

    const stocks = (await app.reader.forEntity(Product, id).oldestFirst().getMany()).map(
      ({ changes }) => changes.stock,
    );
    expect(stocks).toHaveLength(201);
    expect(stocks.slice(1).map((stock) => stock.old)).toEqual(
      stocks.slice(0, -1).map((stock) => stock.new),
    );
    expect(stocks.at(-1).new).toBe((await app.manager.findOneBy(Product, { id })).stock);
  });

  it('records one create when many upsert the same new row', async () => {
    const sku = newSku();
    await app.newEntries();
    await times(8, (index) =>
      app.manager
        .createQueryBuilder()
        .insert()
        .into(Product)
        .values({ sku, stock: index + 1 })
        .orUpdate(['stock'], ['sku'])
        .updateEntity(false)
        .execute(),
    );
    expect((await app.newEntries()).map(({ action }) => action)).toEqual([
      'create',
      ...Array(7).fill('update'),
    ]);
  });

  it('keeps each actor with their own rows while other writes fail', async () => {
    const taken = await app.manager.save(Product, { sku: newSku() });
    await app.newEntries();
    const outcomes = await times(40, (index) => {
      const values = { sku: index % 3 === 0 ? taken.sku : `by-${index}` };
      const write = () =>
        index % 2 ? app.manager.save(Product, values) : app.manager.insert(Product, values);
      return app.context.run({ actor: { id: `by-${index}` } }, write).then(
        () => values.sku,
        () => undefined,
      );
    });

    const survivors = outcomes.filter(Boolean).sort();
    const entries = await app.newEntries();
    const rows = await app.manager.findBy(Product, { id: MoreThanOrEqual(taken.id + 1) });
    expect(survivors).toHaveLength(26);
    expect(rows.map(({ sku }) => sku).sort()).toEqual(survivors);
    expect(entries.map(({ actor }) => actor.id).sort()).toEqual(survivors);
    expect(entries.map(({ changes }) => changes.sku.new)).toEqual(
      entries.map(({ actor }) => actor.id),
    );
  });

  it('does not take an unaudited write down with a failing audited one', async () => {
    const { sku } = await app.manager.save(Product, { sku: newSku() });
    await times(20, (index) =>
      index % 2
        ? app.manager.query("INSERT INTO unaudited (name) VALUES ('raw')")
        : expect(app.manager.insert(Product, { sku })).rejects.toThrow(),
    );
    expect(await app.manager.query('SELECT id FROM unaudited')).toHaveLength(10);
  });

  it('keeps the order of overlapping calls within one transaction', async () => {
    const { id } = await app.manager.save(Product, { sku: newSku() });
    await app.newEntries();
    await app.dataSource.transaction((manager) =>
      times(5, () => manager.increment(Product, { id }, 'stock', 1)),
    );
    expect((await app.newEntries()).map(({ changes }) => changes.stock)).toEqual(
      [0, 1, 2, 3, 4].map((n) => from(n, n + 1)),
    );
  });
});

describe.each(inEachMode(servers))('a second connection to $title', (database) => {
  // Some of these write what has changed since their snapshot, which MariaDB refuses from 11.6.2 on.
  const driver = mysqlDriver((connection) => connection.query('SET innodb_snapshot_isolation = 0'));
  const typeorm = database.name === 'MariaDB' ? { driver } : {};
  const app = useApplication(database, { entities: shop, typeorm });

  /** Runs `work` once, just before the next statement that matches. TypeORM 0.3.20 awaits no `beforeQuery`. */
  function beforeStatement({ queryRunner }, pattern, work) {
    const query = queryRunner.query.bind(queryRunner);
    queryRunner.query = async (text, ...rest) => {
      if (pattern.test(text)) {
        queryRunner.query = query;
        await work();
      }
      return query(text, ...rest);
    };
  }

  it.runIf(database.capture === 'statements')(
    'cannot slip a row into a delete after its dependants were read',
    async () => {
      await app.manager.save(Category, [{ name: 'old' }]);
      const late = await app.manager.save(Category, {
        name: 'young',
        products: [{ sku: newSku() }],
      });
      await app.newEntries();

      await app.dataSource.transaction('READ COMMITTED', (manager) => {
        beforeStatement(manager, /^DELETE/, () =>
          app.manager.update(Category, late.id, { name: 'old' }),
        );
        return manager.delete(Category, { name: 'old' });
      });
      expect((await app.newEntries()).map(({ action }) => action)).toEqual(['update', 'delete']);
      expect(await app.manager.countBy(Product, { category: { id: late.id } })).toBe(1);
    },
  );

  it('invents no change when a write finds its value already committed by another', async () => {
    const { id } = await app.manager.save(Product, { sku: newSku() });
    await app.newEntries();
    await app.dataSource.transaction(async (manager) => {
      await manager.findOneBy(Product, { id });
      await app.manager.update(Product, id, { stock: 5 });
      await manager.update(Product, id, { stock: 5 });
    });
    expect(await app.newChanges()).toEqual([[`update Product ${id}`, { stock: from(0, 5) }]]);
  });

  it('lets a subquery and a new member be seen as the write itself sees them', async () => {
    const { id } = await app.manager.save(Product, { sku: newSku() });
    let tag;
    await app.dataSource.transaction(async (manager) => {
      await manager.find(Tag);
      tag = await app.manager.save(Tag, { name: 'newer than the snapshot' });
      await app.newEntries();
      await manager
        .createQueryBuilder()
        .update(Product)
        .set({ stock: 1 })
        .where('id = :id AND EXISTS (SELECT 1 FROM tag WHERE tag.id = :tag)', { id, tag: tag.id })
        .execute();
      await manager.createQueryBuilder().relation(Product, 'tags').of(id).add(tag.id);
    });
    expect((await app.newChanges()).map(([what]) => what)).toEqual([
      `update Product ${id}`,
      `update Product ${id}`,
      `update Tag ${tag.id}`,
    ]);
  });

  it('logs only the winner of a deadlock, and passes the database error to the loser', async () => {
    const [a, b, c] = await app.manager.save(
      Product,
      [1, 2, 3].map(() => ({ sku: newSku() })),
    );
    await app.newEntries();
    const runners = [app.dataSource.createQueryRunner(), app.dataSource.createQueryRunner()];
    onTestFinished(() => Promise.all(runners.map((runner) => runner.release())));
    for (const [index, runner] of runners.entries()) {
      await runner.startTransaction();
      await runner.manager.update(Product, [a, b][index].id, { stock: index + 1 });
    }

    const errors = await times(2, async (index) => {
      const runner = runners[index];
      const rest = [[b, a][index], c].map(({ id }) => ({ id, stock: index + 1 }));
      const error = await runner.manager.save(Product, rest).then(
        () => undefined,
        (thrown) => thrown,
      );
      await (error ? runner.rollbackTransaction() : runner.commitTransaction());
      return error;
    });
    const stock = errors.indexOf(undefined) + 1;
    expect(errors.find(Boolean).message).toMatch(/deadlock/i);
    expect((await app.newEntries()).map(({ changes }) => changes.stock)).toEqual(
      Array(3).fill(from(0, stock)),
    );
  });
});

describe.each(mysqlServers)('an implicit commit on $name', (database) => {
  const app = useApplication(database, { entities: shop });

  it('ends the transaction in the log too', async () => {
    const work = app.dataSource.transaction(async (manager) => {
      await manager.insert(Tag, { name: 'before' });
      await manager.query('CREATE TABLE scratch (id int)');
      await manager.insert(Tag, { name: 'after' });
      throw new Error('too late');
    });
    await expect(work).rejects.toThrow('too late');
    expect(await app.manager.count(Tag)).toBe(2);
    expect(new Set(app.recorded.all().map(({ transactionId }) => transactionId)).size).toBe(2);
  });
});
