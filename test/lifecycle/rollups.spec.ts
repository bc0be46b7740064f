import { Auditable, Rollup, Rollups } from 'nestjs-audit-trail';
import {
  Column,
  DeleteDateColumn,
  Entity,
  In,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, servers } from '../support/databases.js';
import { from } from '../support/shop.js';
import { recordQueries } from './queries.js';

const money = { type: 'decimal', precision: 12, scale: 2 };

@Entity()
class Customer {
  @PrimaryColumn('int') id;
  @Column(money) @Rollup({ of: 'bills', sum: 'total' }) spent;
  @OneToMany(() => Bill, (bill) => bill.customer) bills;
}

@Entity()
@Auditable()
class Bill {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) note;
  @Column('int', { default: 0 }) @Rollup({ of: 'lines' }) lineCount;
  @Column(money) @Rollup({ of: 'lines', sum: 'price' }) total;
  @ManyToOne(() => Customer, (customer) => customer.bills) customer;
  @OneToMany(() => Line, (line) => line.bill, { cascade: true }) lines;
}

@Entity()
class Line {
  @PrimaryColumn('int') id;
  @Column({ ...money, nullable: true }) price;
  @DeleteDateColumn() deletedAt;
  @ManyToOne(() => Bill, (bill) => bill.lines, { onDelete: 'CASCADE' }) bill;
  @ManyToMany(() => Label, (label) => label.lines) @JoinTable() labels;
}

@Entity()
class Label {
  @PrimaryColumn('int') id;
  @Column('int') @Rollup({ of: 'lines' }) uses;
  @ManyToMany(() => Line, (line) => line.labels) lines;
}

const entities = [Customer, Bill, Line, Label];
const line = (id, bill, price = 1) => ({ id, price, bill: { id: bill } });

function useBills(database) {
  const app = useApplication(database, { entities });
  beforeEach(async () => {
    for (const table of ['line', 'bill', 'label', 'customer'])
      await app.dataSource.query(`DELETE FROM ${table}`);
    await app.manager.insert(Customer, { id: 1 });
    await app.manager.insert(
      Bill,
      [1, 2].map((id) => ({ id, customer: { id: 1 } })),
    );
    await app.manager.insert(Label, [{ id: 1 }, { id: 2 }]);
    await app.newEntries();
  });
  const column = async (entity, name) =>
    (await app.manager.find(entity, { order: { id: 'ASC' } })).map((row) => Number(row[name]));
  return { app, column };
}

describe.each(databases)('@Rollup() on $name', (database) => {
  const { app, column } = useBills(database);

  it('counts and sums exactly, shows the totals on a saved parent, and logs them', async () => {
    const bill = await app.manager.save(Bill, {
      id: 3,
      total: 99,
      lines: [{ id: 1, price: '0.10' }, { id: 2, price: '0.20' }, { id: 3 }],
    });
    expect(bill).toMatchObject({ lineCount: 3, total: '0.30' });
    await app.manager.update(Line, 1, { price: () => 'price * 3' });
    expect(await app.newChanges()).toEqual([
      [
        'create Bill 3',
        expect.objectContaining({ lineCount: from(null, 3), total: from(null, '0.30') }),
      ],
      ['update Bill 3', { total: from('0.30', '0.50') }],
    ]);
  });

  it('follows moves, soft deletes, restores and deletes, up to a total of totals', async () => {
    const totals = async () => [
      await column(Bill, 'lineCount'),
      await column(Bill, 'total'),
      await column(Customer, 'spent'),
    ];
    await app.manager.insert(Line, [line(1, 1, 5), line(2, 1, 7), line(3, 2, 1)]);
    await app.manager.update(Line, 2, { bill: { id: 2 } });
    expect(await totals()).toEqual([[1, 2], [5, 8], [13]]);
    await app.manager.softDelete(Line, [1, 2]);
    expect(await totals()).toEqual([[0, 1], [0, 1], [1]]);
    await app.manager.restore(Line, 1);
    await app.manager.upsert(Line, [line(3, 1, 2), line(4, 2, 4)], ['id']);
    expect(await totals()).toEqual([[2, 1], [7, 4], [11]]);
    await app.manager.delete(Bill, 1);
    expect(await totals()).toEqual([[1], [4], [4]]);
  });

  it('counts a many-to-many relation from either side, through cascades too', async () => {
    await app.manager.save(
      Line,
      [1, 2].map((id) => ({ ...line(id, id), labels: [{ id: 1 }] })),
    );
    expect((await app.manager.save(Label, { id: 2, lines: [{ id: 1 }] })).uses).toBe(1);
    expect(await column(Label, 'uses')).toEqual([2, 1]);
    await app.manager.softDelete(Line, 2);
    expect(await column(Label, 'uses')).toEqual([1, 1]);
    await app.manager.delete(Bill, [1, 2]);
    expect(await column(Label, 'uses')).toEqual([0, 0]);
  });

  it('is not overwritten by a stale object, by any write path', async () => {
    const stale = await app.manager.findOneBy(Bill, { id: 1 });
    await app.manager.insert(Line, line(1, 1));
    await app.newEntries();
    await app.manager.update(Bill, 1, { ...stale });
    await app.manager.upsert(Bill, { ...stale }, ['id']);
    await app.manager.save(Bill, { ...stale });
    expect((await app.manager.save(Object.assign(stale, { note: 'n' }))).lineCount).toBe(1);
    expect(await column(Bill, 'lineCount')).toEqual([1, 0]);
    expect(await app.newChanges()).toEqual([['update Bill 1', { note: from('', 'n') }]]);
  });

  it('works without auditing, and is undone with its write', async () => {
    await app.context.withoutAuditing(() => app.manager.insert(Line, line(1, 1)));
    const abandoned = app.dataSource.transaction(async (manager) => {
      await manager.insert(Line, line(2, 1));
      expect((await manager.findOneBy(Bill, { id: 1 })).lineCount).toBe(2);
      throw new Error('abandoned');
    });
    await expect(abandoned).rejects.toThrow('abandoned');
    expect(await column(Bill, 'lineCount')).toEqual([1, 0]);
    expect(await app.newEntries()).toEqual([]);
  });

  it('takes a few queries for a bulk write over many parents', async () => {
    const ids = Array.from({ length: 300 }, (_, at) => at + 10);
    await app.manager.insert(
      Bill,
      ids.map((id) => ({ id })),
    );
    await app.manager.insert(
      Line,
      ids.map((id) => line(id, id, id)),
    );
    const queries = recordQueries(app.dataSource);
    await app.manager.update(Line, { id: In(ids) }, { price: () => 'price * 2' });
    expect(queries.length).toBeLessThan(30);
    expect(await column(Bill, 'total')).toEqual([0, 0, ...ids.map((id) => id * 2)]);
  });

  it('recomputes what raw SQL has put out of step, and says how much that was', async () => {
    const rollups = app.nest.get(Rollups);
    await app.manager.insert(
      Bill,
      Array.from({ length: 450 }, (_, at) => ({ id: at + 10 })),
    );
    await app.dataSource.query('INSERT INTO line VALUES (1, 2.5, NULL, 1), (2, 1, NULL, 459)');
    await app.dataSource.query('INSERT INTO line_labels_label VALUES (1, 2)');
    await app.newEntries();

    expect([
      await rollups.recompute(Bill),
      await rollups.recompute(Label),
      await rollups.recompute(Bill),
    ]).toEqual([4, 1, 0]);
    expect((await app.newChanges()).map(([what]) => what)).toEqual([
      'update Bill 1',
      'update Bill 459',
    ]);
    expect([await column(Customer, 'spent'), await column(Label, 'uses')]).toEqual([[2.5], [0, 1]]);
    await expect(rollups.recompute(Line)).rejects.toThrow('Line has no @Rollup()');
  });

  it("moves neither the parent's update date nor its version", async () => {
    @Entity()
    class Box {
      @PrimaryColumn('int') id;
      @UpdateDateColumn() updatedAt;
      @VersionColumn() version;
      @Column('int') @Rollup({ of: 'items' }) count;
      @OneToMany(() => Item, (item) => item.box) items;
    }
    @Entity()
    class Item {
      @PrimaryColumn('int') id;
      @ManyToOne(() => Box, (box) => box.items) box;
    }
    const { manager } = await bootForTest(database, { entities: [Box, Item] });
    const updatedAt = new Date('2001-02-03T04:05:06Z');
    await manager.insert(Box, { id: 1, updatedAt });
    await manager.insert(Item, { id: 1, box: { id: 1 } });
    expect(await manager.find(Box)).toEqual([{ id: 1, updatedAt, version: 1, count: 1 }]);
  });

  it('counts and sums within one table', async () => {
    @Entity()
    class Part {
      @PrimaryColumn('int') id;
      @Column('int') @Rollup({ of: 'parts' }) count;
      @Column('int') @Rollup({ of: 'parts', sum: 'count' }) grandparts;
      @ManyToOne(() => Part, (part) => part.parts) whole;
      @OneToMany(() => Part, (part) => part.whole) parts;
    }
    const { manager } = await bootForTest(database, { entities: [Part] });
    await manager.insert(Part, [
      { id: 1 },
      ...[
        [2, 1],
        [3, 2],
        [4, 2],
      ].map(([id, whole]) => ({ id, whole: { id: whole } })),
    ]);
    expect(await manager.findOneBy(Part, { id: 1 })).toMatchObject({ count: 1, grandparts: 2 });
  });
});

describe.each(servers)('@Rollup() under concurrent writers on $name', (database) => {
  const { app, column } = useBills(database);
  const times = (count, work) => Promise.all(Array.from({ length: count }, (_, at) => work(at)));

  it('is exact, and deadlocks nobody, when children of one parent are added at once', async () => {
    const writes = [
      (id) => app.manager.insert(Line, line(id, 1)),
      (id) => app.manager.save(Line, { ...line(id, 1), labels: [{ id: 1 }, { id: 2 }] }),
      (id) => app.manager.save(Line, { ...line(id, 1), labels: [{ id: 2 }, { id: 1 }] }),
      (id) =>
        app.dataSource.transaction((manager) =>
          manager.count(Line).then(() => manager.insert(Line, line(id, 1))),
        ),
    ];
    await times(80, (at) => writes[at % 4](at + 1));
    expect([
      await column(Bill, 'lineCount'),
      await column(Customer, 'spent'),
      await column(Label, 'uses'),
    ]).toEqual([[80, 0], [80], [40, 40]]);
  });

  it('is exact, and deadlocks nobody, when children cross between parents', async () => {
    await app.manager.save(
      Line,
      Array.from({ length: 16 }, (_, at) => ({
        ...line(at + 1, 1),
        labels: [{ id: 1 }, { id: 2 }],
      })),
    );
    await times(8, async (writer) => {
      const [a, b] = [writer * 2 + 1, writer * 2 + 2];
      for (let turn = writer; turn < writer + 6; turn++) {
        const [one, other] = turn % 2 ? [1, 2] : [2, 1];
        await app.manager.save(Line, [line(a, one), line(b, other)]);
        await app.manager.update(Line, a, { bill: { id: other } });
        await app.manager.softDelete(Line, b);
        await app.manager.update(Bill, one, { note: `turn ${turn}` });
        await app.manager.restore(Line, b);
      }
      await app.manager.delete(Line, a);
    });
    expect([
      await column(Bill, 'lineCount'),
      await column(Customer, 'spent'),
      await column(Label, 'uses'),
    ]).toEqual([[4, 4], [8], [8, 8]]);
  });
});
