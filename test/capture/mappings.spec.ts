import { Auditable, Sensitive } from 'nestjs-audit-trail';
import {
  ChildEntity,
  Column,
  DataSource,
  DefaultNamingStrategy,
  Entity,
  EntitySchema,
  PrimaryGeneratedColumn,
  TableInheritance,
  Tree,
  TreeChildren,
  TreeParent,
} from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, databasesNamed, inEachMode, servers } from '../support/databases.js';
import { Category, created, from, Product, shop, Tag } from '../support/shop.js';

describe.each(inEachMode(databases))('mappings on $title', (database) => {
  it('records each row of an inheritance table as the entity that it holds', async () => {
    @Entity()
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    @Auditable()
    class Payment {
      @PrimaryGeneratedColumn() id;
      @Column('int') amount;
    }
    @ChildEntity()
    class Card extends Payment {
      @Column('varchar') @Sensitive() digits;
    }
    @ChildEntity()
    @Auditable({ enabled: false })
    class Voucher extends Payment {}

    const { manager, newChanges, reader } = await bootForTest(database, {
      entities: [Payment, Card, Voucher],
    });
    await manager.save(Payment, { amount: 1 });
    await manager.save(Card, { amount: 1, digits: '4242' });
    await manager.save(Voucher, { amount: 1 });
    await manager.update(Payment, { amount: 1 }, { amount: 2, digits: '5555' });
    await manager.update(Card, { amount: 2 }, { amount: 3 });
    expect(await newChanges()).toEqual([
      ['create Payment 1', created({ id: 1, amount: 1, kind: 'Payment' })],
      ['create Card 2', created({ id: 2, amount: 1, kind: 'Card', digits: '****' })],
      ['update Payment 1', { amount: from(1, 2), digits: from(null, '****') }],
      ['update Card 2', { amount: from(1, 2), digits: from('****', '****') }],
      ['update Card 2', { amount: from(2, 3) }],
    ]);
    expect(await reader.forEntity(Payment).count()).toBe(5);
    expect(await reader.forEntity(Card).count()).toBe(3);
  });

  it('records an EntitySchema, and a second entity on its table', async () => {
    const columns = {
      id: { type: 'int', primary: true },
      text: { type: 'varchar', name: 'order' },
    };
    const Note = new EntitySchema({ name: 'Note', tableName: 'my notes', columns });
    const Memo = new EntitySchema({
      name: 'Memo',
      tableName: 'my notes',
      columns,
      synchronize: false,
    });
    const { manager, newChanges } = await bootForTest(database, {
      entities: [Note, Memo],
      audit: { entities: [{ target: Note }] },
    });
    await manager.save(Note, { id: 1, text: 'a' });
    await manager.upsert(Memo, { id: 1, text: 'b' }, ['id']);
    expect(await newChanges()).toEqual([
      ['create Note 1', created({ id: 1, text: 'a' })],
      ['update Note 1', { text: from('a', 'b') }],
    ]);
  });

  it('keys changes by property, whatever the naming strategy and the entity prefix', async () => {
    class Shouting extends DefaultNamingStrategy {
      columnName(...names) {
        return `C_${super.columnName(...names).toUpperCase()}`;
      }
    }
    const typeorm = { namingStrategy: new Shouting(), entityPrefix: 'app_' };
    const { manager, newChanges } = await bootForTest(database, { entities: shop, typeorm });
    await manager.save(Product, { sku: 'a', tags: [{ name: 't' }] });
    await newChanges();
    await manager.upsert(Product, { sku: 'a', stock: 2 }, ['sku']);
    await manager.delete(Tag, 1);
    expect(await newChanges()).toEqual([
      ['update Product 1', { stock: from(0, 2) }],
      ['delete Tag 1', expect.anything()],
      ['update Product 1', { tags: { added: [], removed: [1] } }],
    ]);
  });

  it.runIf(database.capture === 'statements')(
    'audits a named data source, and leaves another with the same entities alone',
    async () => {
      const app = await bootForTest(database, {
        entities: shop,
        typeorm: { name: 'books' },
        audit: { dataSource: 'books' },
      });
      const other = await new DataSource({ ...app.options, entities: shop }).initialize();
      onTestFinished(() => other.destroy());
      await other.manager.save(Tag, { name: 'unseen' });
      await app.manager.save(Tag, { name: 'seen' });
      expect(await app.newChanges()).toEqual([['create Tag 2', created({ id: 2, name: 'seen' })]]);
    },
  );

  it.each(['closure-table', 'materialized-path', 'nested-set'])(
    'records one change of parent when a node moves in a %s tree',
    async (type) => {
      @Entity()
      @Tree(type)
      @Auditable()
      class Folder {
        @PrimaryGeneratedColumn() id;
        @TreeParent() parent;
        @TreeChildren() children;
      }
      const { manager, newChanges } = await bootForTest(database, { entities: [Folder] });
      const save = (values) => manager.save(manager.create(Folder, values));
      const root = await save({});
      const [left, right] = [await save({ parent: root }), await save({ parent: root })];
      const leaf = await save({ parent: left });
      expect((await newChanges()).at(-1)).toEqual([
        `create Folder ${leaf.id}`,
        created({ id: leaf.id, parent: left.id }),
      ]);

      await save({ id: left.id, parent: right });
      expect(await newChanges()).toEqual([
        [`update Folder ${left.id}`, { parent: from(root.id, right.id) }],
      ]);
    },
  );
});

describe.each(inEachMode(servers))('replicas on $title', (database) => {
  it('reads images and entries from the primary', async () => {
    // An empty database stands in for the replica: any read of it would fail.
    const replica = await database.create();
    onTestFinished(replica.drop);
    const typeorm = ({ url }) => ({
      url: undefined,
      replication: { master: { url }, slaves: [{ url: replica.url }] },
    });
    const { manager, newChanges } = await bootForTest(database, { entities: shop, typeorm });

    await manager.save(Category, { name: 'a', products: [{ sku: 'a' }] });
    await manager.update(Product, 1, { stock: 1 });
    await manager.delete(Category, 1);
    await expect(manager.find(Product)).rejects.toThrow(/exist/);
    expect((await newChanges()).map(([what]) => what)).toEqual([
      'create Category 1',
      'create Product 1',
      'update Product 1',
      'delete Category 1',
      'update Product 1',
    ]);
  });
});

describe.each(inEachMode(databasesNamed('PostgreSQL')))('schemas on $title', (database) => {
  it("keeps the log in the data source's schema, and tells tables of one name apart", async () => {
    const columns = { id: { type: 'int', primary: true }, n: { type: 'int' } };
    const Here = new EntitySchema({ name: 'Here', tableName: 'item', columns });
    const There = new EntitySchema({ name: 'There', tableName: 'item', schema: 'public', columns });
    const withSchema = {
      ...database,
      async create() {
        const made = await database.create();
        const setup = await new DataSource(made.options).initialize();
        await setup.query('CREATE SCHEMA "My Shop"');
        await setup.destroy();
        return made;
      },
    };
    const { manager, newChanges } = await bootForTest(withSchema, {
      entities: [Here, There],
      typeorm: { schema: 'My Shop' },
      audit: { entities: [{ target: Here }] },
    });
    for (const entity of [Here, There]) {
      await manager.upsert(entity, { id: 1, n: 1 }, ['id']);
      await manager.upsert(entity, { id: 1, n: 2 }, ['id']);
      await manager.update(entity, 1, { n: 3 });
    }
    expect((await newChanges()).map(([what]) => what)).toEqual([
      'create Here 1',
      'update Here 1',
      'update Here 1',
    ]);
    expect(await manager.query('SELECT 1 FROM "My Shop".audit_entry')).toHaveLength(3);
  });
});
