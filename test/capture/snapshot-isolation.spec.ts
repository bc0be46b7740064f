import { Injectable } from '@nestjs/common';
import {
  Auditable,
  AuditDelivery,
  AuditIntegrity,
  AuditRetention,
  AuditReverter,
  EntityListener,
  PolymorphicRelation,
  Rollup,
  Rollups,
  Sequence,
  Sequences,
  Slug,
  Timestampable,
  Touches,
} from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import {
  Column,
  DataSource,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  UpdateDateColumn,
} from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { useApplication } from '../support/application.js';
import { databasesNamed } from '../support/databases.js';
import { mysqlDriver } from '../support/mysql-driver.js';

@Entity()
@Auditable()
class Item {
  @PrimaryGeneratedColumn() id;
  @Column('int', { default: 0 }) stock;
}

@Entity()
class Note {
  @PrimaryGeneratedColumn() id;
  @Column('int', { default: 0 }) size;
}

@Entity()
@Auditable()
class Invoice {
  @PrimaryGeneratedColumn() id;
  @Column('int', { nullable: true }) @Sequence({ name: 'invoice' }) number;
  @Column('varchar', { default: 'News' }) title;
  @Column('varchar', { nullable: true, unique: true }) @Slug({ from: ['title'] }) slug;
}

@Entity()
class Customer {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { default: '' }) name;
  @Column('datetime', { nullable: true, precision: 3 }) @Timestampable({ on: 'update' }) touchedAt;
}

@Entity()
@Auditable()
class Bill {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { nullable: true, unique: true }) code;
  @Column('varchar', { default: '' }) name;
  @ManyToOne(() => Customer) @Touches() customer;
  @OneToMany(() => Line, (line) => line.bill) lines;
  @ManyToMany(() => Item) @JoinTable() extras;
  @Column('int', { default: 0 }) @Rollup({ of: 'lines', sum: 'amount' }) total;
  @Column('int', { default: 0 }) @Rollup({ of: 'extras' }) extraCount;
}

@Entity()
@Auditable()
class Line {
  @PrimaryGeneratedColumn() id;
  @Column('int', { default: 1 }) amount;
  @UpdateDateColumn() updatedAt;
  @ManyToOne(() => Bill, (bill) => bill.lines, { onDelete: 'CASCADE' }) @Touches() bill;
  @ManyToOne(() => Item) item;
}

@Entity()
@Auditable()
class Review {
  @PrimaryGeneratedColumn() id;
  @Column('int') itemId;
  @Column('int', { default: 0 }) stars;
  @UpdateDateColumn() updatedAt;
}

@Entity()
@Auditable()
class Remark {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { default: 'Review' }) targetType;
  @Column('int') targetId;
  @PolymorphicRelation({
    typeProperty: 'targetType',
    idProperty: 'targetId',
    targets: () => [Review],
    onDelete: 'CASCADE',
  })
  target;
}

@Injectable()
@EntityListener({ entity: Review })
class CountsReviews {
  afterUpdate({ entity, manager }) {
    return manager.increment(Item, { id: entity.itemId }, 'stock', 1);
  }
}

const entities = [Item, Note, Invoice, Customer, Bill, Line, Review, Remark];
const driver = mysqlDriver((connection) => connection.query('SET innodb_snapshot_isolation = ON'));
const range = (count) => Array.from({ length: count }, (_, at) => at);

async function newRows(m) {
  const idOf = async (entity, values) => (await m.insert(entity, values)).identifiers[0];
  const [item, note] = [await idOf(Item, { stock: 0 }), await idOf(Note, { size: 0 })];
  const customer = await idOf(Customer, { name: 'a' });
  const bill = await idOf(Bill, { customer, code: `code ${customer.id}` });
  const lines = (
    await m.insert(
      Line,
      range(8).map(() => ({ bill })),
    )
  ).identifiers;
  const reviews = (
    await m.insert(
      Review,
      range(8).map(() => ({ itemId: item.id })),
    )
  ).identifiers;
  return { item, note, customer, bill, lines, reviews };
}

/** Each takes a manager, the rows, and a number that tells concurrent writers apart. */
const STEPS = {
  reads: (m) => m.count(Note),
  'takes a number and a slug': (m) => m.insert(Invoice, { title: 'News' }),
  'locks the item': (m, { item }) =>
    m.findOne(Item, { where: item, lock: { mode: 'pessimistic_write' } }),
  'updates the item': (m, { item }) => m.increment(Item, item, 'stock', 1),
  'updates the item if unused': (m, { item }) =>
    m.update(Item, { ...item, stock: 0 }, { stock: 9 }),
  'saves the item': (m, { item }, at) => m.save(Item, { ...item, stock: 100 + at }),
  'upserts the item': (m, { item }, at) => m.upsert(Item, { ...item, stock: 200 + at }, ['id']),
  'deletes the item': (m, { item }) => m.delete(Item, item),
  'updates a note in SQL': (m, { note }) =>
    m.query('UPDATE note SET size = size + 1 WHERE id = ?', [note.id]),
  'adds a line': (m, { bill }) => m.insert(Line, { bill }),
  'saves two lines': (m, { bill }) => m.save(Line, [{ bill }, { bill }]),
  'adds a line of the item': (m, { bill, item }) => m.insert(Line, { bill, item }),
  'updates a line': (m, { lines }, at) => m.update(Line, lines[at], { amount: 5 }),
  'updates the first line': (m, { lines }) => m.increment(Line, lines[0], 'amount', 1),
  'deletes a line': (m, { lines }, at) => m.delete(Line, lines[at]),
  'links a new item': async (m, { bill }) => {
    const [extra] = (await m.insert(Item, { stock: 0 })).identifiers;
    await m.createQueryBuilder().relation(Bill, 'extras').of(bill).add(extra);
  },
  'renames the bill': (m, { bill }, at) => m.update(Bill, bill, { name: `name ${at}` }),
  'upserts the bill': (m, { customer }, at) =>
    m
      .createQueryBuilder()
      .insert()
      .into(Bill)
      .values({ code: `code ${customer.id}`, name: `upserted ${at}` })
      .orUpdate(['name'], ['code'])
      .updateEntity(false)
      .execute(),
  'saves a review': (m, { reviews }, at) => m.save(Review, { ...reviews[at], stars: 5 }),
  'remarks on the first review': (m, { reviews }) => m.insert(Remark, { targetId: reviews[0].id }),
  'deletes the first review': (m, { reviews }) => m.delete(Review, reviews[0]),
  'deletes the bill': (m, { bill }) => m.delete(Bill, bill),
  'renames the customer': (m, { customer }, at) => m.update(Customer, customer, { name: `${at}` }),
};

/** What a transaction does first, what another then commits, what the first does next, and the outcome. */
const INTERLEAVINGS = [
  ['reads', 'takes a number and a slug', 'takes a number and a slug', 'commits'],
  ['takes a number and a slug', 'updates the item', 'updates the item', 'commits'],
  ['takes a number and a slug', 'updates the item', 'upserts the item', 'commits'],
  ['takes a number and a slug', 'updates the item', 'locks the item, saves the item', 'commits'],
  ['adds a line', 'updates a note in SQL', 'updates a note in SQL', 'commits'],
  ['reads', 'adds a line', 'adds a line', 'commits'],
  ['reads', 'adds a line, deletes a line', 'saves two lines', 'commits'],
  ['reads', 'updates a line', 'deletes a line', 'commits'],
  ['reads', 'adds a line', 'updates a line, renames the bill', 'commits'],
  ['reads', 'adds a line', 'upserts the bill', 'commits'],
  ['reads', 'adds a line', 'renames the customer', 'commits'],
  ['reads', 'links a new item', 'links a new item', 'commits'],
  ['reads', 'renames the customer', 'adds a line', 'commits'],
  ['reads', 'renames the bill', 'updates a line', 'commits'],
  ['reads', 'updates the item', 'saves a review', 'commits'],
  ['reads', 'remarks on the first review', 'deletes the first review', 'commits'],
  ['saves a review', 'updates a note in SQL', 'updates a note in SQL', 1020],
  ['reads', 'updates the item', 'updates the item', 1020],
  ['reads', 'updates the item', 'updates the item if unused', 1020],
  ['reads', 'updates the item', 'upserts the item', 1020],
  ['reads', 'updates the item', 'deletes the item', 1020],
  ['reads', 'updates the item', 'locks the item', 1020],
  ['takes a number and a slug, reads', 'updates the item', 'saves the item', 1020],
  ['reads, adds a line', 'updates a note in SQL', 'updates a note in SQL', 1020],
  ['reads', 'updates the first line', 'updates the first line', 1020],
  ['reads', 'updates the item', 'adds a line of the item', 1020],
  ['reads', 'renames the bill', 'adds a line', 1020],
  ['reads', 'renames the bill, adds a line', 'renames the bill', 1020],
  ['reads', 'renames the bill', 'upserts the bill', 1020],
  ['reads', 'adds a line', 'deletes the bill', 1020],
  ['reads', 'renames the bill', 'updates a line, renames the bill', 1020],
  ['reads', 'renames the customer', 'adds a line, renames the customer', 1020],
];

describe.each(databasesNamed('MariaDB'))('innodb_snapshot_isolation on $name', (database) => {
  const transport = new InMemoryTransport();
  const app = useApplication(database, {
    entities,
    providers: [CountsReviews],
    typeorm: { driver, poolSize: 20 },
    audit: { integrity: signing, transports: [transport] },
  });
  let plain, drop;
  beforeAll(async () => {
    const made = await database.create();
    drop = made.drop;
    plain = await new DataSource({
      ...made.options,
      driver,
      entities,
      synchronize: true,
    }).initialize();
  });
  afterAll(() => plain.destroy().then(drop));

  async function perform(steps, manager, rows, at) {
    for (const step of steps.split(', ')) {
      app.clock.advance(1000);
      await STEPS[step](manager, rows, at);
    }
  }

  it.each(INTERLEAVINGS)(
    'gives the unaudited outcome if a transaction %s, another %s, and the first %s',
    async (first, other, next, expected) => {
      const outcomeOn = async ({ manager }) => {
        const rows = await newRows(manager);
        const transaction = manager.transaction(async (inside) => {
          await perform(first, inside, rows, 1);
          await perform(other, manager, rows, 2);
          await perform(next, inside, rows, 1);
        });
        return transaction.then(
          () => 'commits',
          (error) => error.errno ?? error,
        );
      };
      expect([await outcomeOn(plain), await outcomeOn(app)]).toEqual([expected, expected]);
      expect(await app.nest.get(Rollups).recompute(Bill)).toBe(0);
    },
  );

  it.each([
    'takes a number and a slug',
    'updates the item',
    'saves the item',
    'upserts the item',
    'saves two lines',
    'updates a line',
    'deletes a line',
    'links a new item',
    'deletes the bill',
    'saves a review',
    'adds a line, updates the item, renames the customer',
    'reads, adds a line, updates a line, takes a number and a slug',
  ])('lets each of several writers succeed that %s', async (steps) => {
    const { manager } = app;
    const [alone, together] = [await newRows(manager), await newRows(manager)];
    await Promise.all(range(8).map((at) => perform(steps, manager, alone, at)));
    // Inside a transaction, the read of a `save()` takes the snapshot.
    if (steps !== 'saves the item') {
      await Promise.all(
        range(8).map((at) => manager.transaction((m) => perform(steps, m, together, at))),
      );
    }
    expect(await app.nest.get(Rollups).recompute(Bill)).toBe(0);
  });

  it('clears a table that has changed since the snapshot, as TRUNCATE does', async () => {
    await app.manager.transaction(async (inside) => {
      await inside.count(Remark);
      await app.manager.insert(Remark, { targetId: 0 });
      await inside.clear(Remark);
    });
    expect(await app.manager.count(Remark)).toBe(0);
  });

  it('takes no snapshot for a number of a sequence that it has used before', async () => {
    const sequences = app.nest.get(Sequences);
    const { item } = await newRows(app.manager);
    await sequences.next('order');
    await app.manager.transaction(async (manager) => {
      await sequences.next('order', { manager });
      await app.manager.update(Item, item, { stock: 1 });
      expect(await manager.findOneBy(Item, item)).toMatchObject({ stock: 1 });
      await manager.update(Item, item, { stock: 2 });
    });
  });

  it("follows a session's own setting, and leaves it as it is", async () => {
    const runner = app.dataSource.createQueryRunner();
    const rows = await newRows(app.manager);
    for (const setting of [0, 1]) {
      await runner.query(`SET SESSION innodb_snapshot_isolation = ${setting}`);
      await runner.manager.transaction(async (inside) => {
        await perform('reads', inside, rows);
        await perform('adds a line', app.manager, rows);
        await perform('adds a line', inside, rows);
      });
      const [{ value }] = await runner.query('SELECT @@innodb_snapshot_isolation AS value');
      expect(Number(value)).toBe(setting);
    }
    await runner.release();
  });

  it('hands out each number of a sequence once', async () => {
    const numbers = await Promise.all(range(8).map(() => app.nest.get(Sequences).next('booking')));
    expect(numbers.sort()).toEqual(range(8).map((at) => at + 1));
  });

  it('seals, delivers, erases, purges, reverts and reconciles beside writers', async () => {
    const { manager, nest, clock, reader } = app;
    const [integrity, retention] = [nest.get(AuditIntegrity), nest.get(AuditRetention)];
    await nest.get(AuditDelivery).flush();
    await retention.purge({ before: new Date(clock.now().getTime() + 1) });
    clock.advance(1000);
    const before = clock.now();
    const rows = await newRows(manager);
    const entries = await reader.forEntity(Line).getMany();

    const twice = (work) => [work(0), work(1)];
    await Promise.all([
      ...range(4).map((at) =>
        perform('adds a line, updates the item, adds a line', manager, rows, at),
      ),
      ...twice(() => integrity.seal()),
      ...twice(() => nest.get(AuditDelivery).flush()),
      ...twice(() => retention.erase({ entity: Item, id: rows.item.id })),
      ...twice((at) => nest.get(AuditReverter).revert(entries[at].id)),
      retention.purge({ before: new Date(before.getTime() + 1) }),
      integrity.reconcile({ entity: Item, record: true }),
    ]);
    expect(await manager.findOneBy(Bill, rows.bill)).toMatchObject({ total: 8 + 8 - 2 });
    expect(await integrity.verify()).toMatchObject({ ok: true });
  });
});
