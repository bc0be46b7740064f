import { InsertQueryBuilder, UpdateQueryBuilder } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { boot, bootForTest } from '../support/application.js';
import { databasesNamed, inEachMode, SQLITE } from '../support/databases.js';
import { Product, shop, Tag, Unaudited } from '../support/shop.js';

describe('the hooks in TypeORM', () => {
  it('stay while any application needs them, and are gone after the last', async () => {
    const untouched = UpdateQueryBuilder.prototype.execute;
    const [first, second] = [
      await boot(SQLITE, { entities: shop }),
      await boot(SQLITE, { entities: shop }),
    ];
    const runnerPrototype = Object.getPrototypeOf(first.dataSource.createQueryRunner());

    await first.close();
    await second.manager.insert(Tag, { name: 'a' });
    expect(await second.newEntries()).toHaveLength(1);
    expect(Object.hasOwn(runnerPrototype, 'commitTransaction')).toBe(true);

    await second.close();
    expect(UpdateQueryBuilder.prototype.execute).toBe(untouched);
    expect(Object.hasOwn(runnerPrototype, 'commitTransaction')).toBe(false);
  });

  it('refuse to boot on a TypeORM that lacks what they need', async () => {
    const { prototype } = InsertQueryBuilder;
    const { execute } = prototype;
    prototype.execute = undefined;
    try {
      await expect(boot(SQLITE, { entities: shop })).rejects.toThrow(
        /TypeORM has no InsertQueryBuilder\.execute/,
      );
    } finally {
      prototype.execute = execute;
    }
  });
});

describe.each(inEachMode(databasesNamed('PostgreSQL')))(
  'statement forms that $title alone has',
  (database) => {
    const inExpression = (manager, write) =>
      manager
        .createQueryBuilder()
        .addCommonTableExpression(write.returning('id'), 'written')
        .select('*')
        .from('written', 'w')
        .getRawMany();

    it.runIf(database.capture === 'statements')(
      'refuses a write to an audited table inside WITH, unless auditing is off',
      async () => {
        const { manager, context } = await bootForTest(database, { entities: shop });
        const insertInto = (entity) =>
          manager.createQueryBuilder().insert().into(entity).values({ name: 'a' });

        await expect(inExpression(manager, insertInto(Tag))).rejects.toThrow(
          /common table expression \(on Tag\).*withoutAuditing/,
        );
        expect(await inExpression(manager, insertInto(Unaudited))).toEqual([{ id: 1 }]);
        expect(await context.withoutAuditing(() => inExpression(manager, insertInto(Tag)))).toEqual(
          [{ id: 1 }],
        );
      },
    );

    it.runIf(database.capture === 'statements')(
      'refuses a FROM clause that an expression carries into an update',
      async () => {
        const { manager } = await bootForTest(database, { entities: shop });
        const setStock = (expression) =>
          manager
            .createQueryBuilder()
            .update(Product)
            .set({ stock: () => expression })
            .execute();
        await expect(setStock('t.n FROM (SELECT 1 AS n) t')).rejects.toThrow(
          /UPDATE \.\.\. FROM.*withoutAuditing/,
        );
        await expect(
          setStock('CASE WHEN stock IS DISTINCT FROM 1 THEN 1 END'),
        ).resolves.toMatchObject({
          affected: 0,
        });
      },
    );

    it.runIf(database.capture === 'triggers')(
      'records a write inside WITH, and an update with a FROM clause',
      async () => {
        const { manager, newChanges } = await bootForTest(database, { entities: shop });
        await inExpression(
          manager,
          manager.createQueryBuilder().insert().into(Product).values({ sku: 'a' }),
        );
        await manager
          .createQueryBuilder()
          .update(Product)
          .set({ stock: () => 't.n FROM (SELECT 1 AS n) t' })
          .execute();
        expect(await newChanges()).toMatchObject([
          ['create Product 1', { sku: { new: 'a' } }],
          ['update Product 1', { stock: { old: 0, new: 1 } }],
        ]);
      },
    );

    it('records an upsert into a partitioned table whose trigger cancels idle updates', async () => {
      const { manager, newChanges } = await bootForTest(database, { entities: shop });
      await manager.query(`DROP TABLE tag CASCADE;
      CREATE TABLE tag (id int PRIMARY KEY, name text) PARTITION BY HASH (id);
      CREATE TABLE tag_0 PARTITION OF tag FOR VALUES WITH (MODULUS 1, REMAINDER 0);
      CREATE TRIGGER idle BEFORE UPDATE ON tag FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
      INSERT INTO tag VALUES (1, 'same'), (3, 'old')`);
      const rows = [
        { id: 1, name: 'same' },
        { id: 2, name: 'new' },
        { id: 3, name: 'changed' },
      ];
      await manager
        .createQueryBuilder()
        .insert()
        .into(Tag, ['id', 'name'])
        .values(rows)
        .orUpdate(['id', 'name'], ['id'])
        .execute();
      expect((await newChanges()).map(([what]) => what)).toEqual(['create Tag 2', 'update Tag 3']);
    });
  },
);
