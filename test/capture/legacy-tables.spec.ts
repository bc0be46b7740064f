import { Auditable } from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  EntitySchema,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, databasesNamed, inEachMode, servers } from '../support/databases.js';
import { from, shop, Tag } from '../support/shop.js';

const titles = async ({ newEntries }) => (await newEntries()).map(({ title }) => title);

describe.each(inEachMode(databases))('tables that differ from the usual on $title', (database) => {
  it('leaves out a computed property that is mapped to no real column', async () => {
    @Entity({ synchronize: false })
    @Auditable()
    class Place {
      @PrimaryColumn('int') id;
      @Column('int', { select: false, insert: false, update: false }) distance;
    }
    const { manager, newChanges } = await bootForTest(database, { entities: [Place] });
    await manager.query('CREATE TABLE place (id int PRIMARY KEY)');
    await manager.insert(Place, { id: 1 });
    expect(await newChanges()).toEqual([['create Place 1', { id: from(null, 1) }]]);
  });

  it('stays out of a migration, whose table may lack a column', async () => {
    @Entity({ synchronize: false })
    @Auditable()
    class Item {
      @PrimaryColumn('int') id;
      @Column('int') addedLater;
    }
    class Fill1700000000000 {
      async up(runner) {
        await runner.query('CREATE TABLE item (id int PRIMARY KEY)');
        await runner.query('INSERT INTO item VALUES (1)');
        await runner.manager.update(Item, 1, { id: 2 });
      }
    }
    const app = await bootForTest(database, {
      entities: [Item],
      typeorm: { migrations: [Fill1700000000000] },
    });
    await app.dataSource.runMigrations();
    expect(await app.manager.query('SELECT id FROM item')).toEqual([{ id: 2 }]);
    expect(await titles(app)).toEqual([]);
  });

  it('holds ids in a collection whose junction points at other columns', async () => {
    @Entity()
    class Code {
      @PrimaryColumn('int') id;
      @Column('varchar', { unique: true }) text;
    }
    @Entity()
    @Auditable()
    class Box {
      @PrimaryColumn('int') id;
      @ManyToMany(() => Code)
      @JoinTable({ inverseJoinColumn: { referencedColumnName: 'text' } })
      codes;
    }
    const { manager, newChanges } = await bootForTest(database, { entities: [Code, Box] });
    await manager.insert(Code, { id: 7, text: 'x' });
    await manager.insert(Box, { id: 1 });
    await newChanges();
    await manager.createQueryBuilder().relation(Box, 'codes').of(1).add('x');
    await manager.update(Code, 7, { text: 'y' });
    await manager.delete(Code, 7);
    expect(await newChanges()).toEqual([
      ['update Box 1', { codes: { added: [7], removed: [] } }],
      ['update Box 1', { codes: { added: [], removed: [7] } }],
    ]);
  });

  it('finds rows by a composite key with a float and with text in another charset', async () => {
    @Entity('line')
    @Auditable()
    class Line {
      @PrimaryColumn('varchar', database.family === 'MySQL' ? { charset: 'latin1' } : {}) name;
      @PrimaryColumn('float') size;
      @Column('int', { default: 0 }) n;
    }
    @Entity()
    @Auditable()
    class Stop {
      @PrimaryColumn('int') id;
      @ManyToOne(() => Line, { onDelete: 'CASCADE' }) line;
    }
    const app = await bootForTest(database, { entities: [Line, Stop] });
    await app.manager.insert(Line, [
      { name: 'é', size: 0.1 },
      { name: 'a', size: 0.5 },
    ]);
    await app.newEntries();
    await app.manager.update(Line, { n: 0 }, { n: 1 });
    expect(await app.manager.delete(Line, { n: 1 })).toMatchObject({ affected: 2 });
    expect(await titles(app)).toHaveLength(4);
  });

  it('clears a table that refers to itself', async () => {
    @Entity()
    @Auditable()
    class Node {
      @PrimaryColumn('int') id;
      @ManyToOne(() => Node) parent;
    }
    const app = await bootForTest(database, { entities: [Node] });
    await app.manager.insert(Node, [{ id: 1 }, { id: 2, parent: { id: 1 } }]);
    await app.newEntries();
    await app.manager.clear(Node);
    expect(await titles(app)).toEqual(['Deleted Node 1', 'Deleted Node 2']);
  });

  it('upserts into a table of 800 columns', async () => {
    const many = Array.from({ length: 800 }, (_, at) => [
      `c${at}`,
      { type: 'smallint', nullable: true },
    ]);
    const Wide = new EntitySchema({
      name: 'Wide',
      columns: { id: { type: 'int', primary: true }, ...Object.fromEntries(many) },
    });
    const app = await bootForTest(database, {
      entities: [Wide],
      audit: { entities: [{ target: Wide }] },
    });
    for (const c799 of [1, 2]) await app.manager.upsert(Wide, { id: 1, c799 }, ['id']);
    await app.manager.update(Wide, 1, { c0: 1 });
    expect(await titles(app)).toEqual([
      'Created Wide 1',
      'Updated Wide 1: c799',
      'Updated Wide 1: c0',
    ]);
  });
});

describe.each(servers)('a declared key that is not unique on $name', (database) => {
  it('fails an update that would reach a row outside its condition', async () => {
    @Entity({ synchronize: false })
    @Auditable()
    class Reading {
      @PrimaryColumn('int') id;
      @Column('int') n;
    }
    const { manager } = await bootForTest(database, { entities: [Reading] });
    await manager.query('CREATE TABLE reading (id int, n int)');
    await manager.query('INSERT INTO reading VALUES (1, 1), (1, 2)');
    await expect(manager.update(Reading, { n: 1 }, { n: 5 })).rejects.toThrow(
      /Several rows of Reading have the same primary key/,
    );
    expect(await manager.query('SELECT n FROM reading ORDER BY n')).toEqual([{ n: 1 }, { n: 2 }]);
  });
});

describe.each(inEachMode(databasesNamed('PostgreSQL')))(
  'session settings on $title',
  (database) => {
    it("writes to the one log while the search path is a tenant's", async () => {
      const app = await bootForTest(database, { entities: shop });
      await app.manager.query(
        'CREATE SCHEMA acme; CREATE TABLE acme.tag (id serial PRIMARY KEY, name text)',
      );
      await app.dataSource.transaction(async (manager) => {
        await manager.query('SET LOCAL search_path TO acme');
        await manager.insert(Tag, { name: 'a' });
      });
      expect(await titles(app)).toEqual(['Created Tag 1']);
    });

    it("shows the caller's statement when a deferred constraint fails", async () => {
      const { manager } = await bootForTest(database, { entities: shop });
      await manager.query('ALTER TABLE tag ADD UNIQUE (name) DEFERRABLE INITIALLY DEFERRED');
      await expect(manager.insert(Tag, [{ name: 'a' }, { name: 'a' }])).rejects.toMatchObject({
        query: expect.stringMatching(/^INSERT/),
        parameters: ['a', 'a'],
      });
    });
  },
);
