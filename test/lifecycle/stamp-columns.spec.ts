import { Auditable, AuditIgnore, Timestampable } from 'nestjs-audit-trail';
import {
  ChildEntity,
  Column,
  CreateDateColumn,
  DeleteDateColumn,
  Entity,
  PrimaryColumn,
  TableInheritance,
  UpdateDateColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, databasesNamed } from '../support/databases.js';
import { updateAll } from '../support/typeorm-features.js';
import { at, instant, useTimeline } from './timeline.js';

const asMilliseconds = { to: (date) => date?.getTime(), from: (text) => text && new Date(+text) };

@Entity()
@Auditable()
class Reading {
  @PrimaryColumn('int') id;
  @Column('int', { default: 0 }) level;
  @Column('date') @Timestampable() day;
  @Column('time') @Timestampable() time;
  @Column(instant) @Timestampable() moment;
  @Column('int') @Timestampable() seconds;
  @Column('bigint') @Timestampable() milliseconds;
  @Column('bigint', { transformer: asMilliseconds }) @Timestampable() transformed;
}

class Times {
  @Column(instant) @Timestampable({ on: 'create' }) created;
  @Column(instant) @Timestampable() updated;
}

class Review {
  @Column('varchar', { default: 'open' }) state;
  @Column(instant) @Timestampable({ on: 'change', field: 'state' }) decided;
  @Column(() => Times) times;
}

@Entity()
class Paper {
  @PrimaryColumn('int') id;
  @Column(() => Times) times;
  @Column(() => Review) review;
}

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Vehicle {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) name;
  @Column(instant) @Timestampable() updatedAt;
}

@ChildEntity()
class Truck extends Vehicle {
  @Column('int', { nullable: true }) cargo;
  @Column(instant) @Timestampable() checkedAt;
}

@ChildEntity()
class Bike extends Vehicle {}

@Entity()
@Auditable()
class Memo {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) text;
  @Column('int', { default: 0 }) @AuditIgnore() hits;
  @CreateDateColumn() @Timestampable({ on: 'create' }) createdAt;
  @UpdateDateColumn() @Timestampable() updatedAt;
  @DeleteDateColumn() @Timestampable({ on: 'softDelete' }) deletedAt;
}

const entities = [Reading, Paper, Vehicle, Truck, Bike, Memo];
const tables = ['reading', 'paper', 'vehicle', 'memo'];

describe.each(databases)('the columns of stamps on $name', (database) => {
  const { app, all, column, tick } = useTimeline(database, { entities }, tables);

  it('holds dates and times in UTC, seconds in an int and milliseconds in a bigint', async () => {
    const reading = { id: 1 };
    for (const [level, day] of ['2031-03-04', '2031-12-31'].entries()) {
      const now = new Date(`${day}T22:30:15.678Z`);
      app.clock.set(now);
      await app.manager.save(Reading, Object.assign(reading, { level }));
      for (const each of [reading, ...(await all(Reading))]) {
        expect({ ...each, milliseconds: Number(each.milliseconds) }).toEqual({
          id: 1,
          level,
          day,
          time: '22:30:15',
          moment: now,
          seconds: Math.floor(+now / 1000),
          milliseconds: +now,
          transformed: now,
        });
      }
    }
  });

  it('gives every kind of column its old value back when nothing changed', async () => {
    await app.manager.insert(Reading, { id: 1 });
    const before = await all(Reading);
    app.clock.advance(100_000_000);
    await app.manager.update(Reading, 1, { level: 0 });
    expect(await all(Reading)).toEqual(before);
  });

  it('creates and fills an embedded object that is undefined', async () => {
    const times = { created: at(0), updated: at(0) };
    const paper = await app.manager.save(Paper, { id: 1 });
    await app.manager.insert(Paper, { id: 2 });
    for (const each of [paper, ...(await all(Paper))])
      expect(each).toMatchObject({ times, review: { times, decided: null } });
    expect(paper.times).toBeInstanceOf(Times);
  });

  it('watches a sibling within an embedded object', async () => {
    await app.manager.insert(Paper, { id: 1 });
    tick();
    const paper = await app.manager.save(Paper, { id: 1, review: { state: 'accepted' } });
    for (const each of [paper, ...(await all(Paper))])
      expect(each).toMatchObject({ times: { updated: at(1) }, review: { decided: at(1) } });
  });

  it('does not let rows that share an embedded object share its stamps', async () => {
    const review = { state: 'open' };
    await app.manager.insert(Paper, { id: 1, review });
    tick();
    await app.manager.insert(Paper, { id: 2, review });
    expect((await column(Paper, 'review')).map(({ times }) => times.created)).toEqual([
      at(0),
      at(1),
    ]);
  });

  it("applies a child entity's stamp to its rows alone, whichever entity is named", async () => {
    await app.manager.save([Truck, Bike].map((type, id) => app.manager.create(type, { id })));
    tick();
    await updateAll(app.manager, Vehicle, { name: 'Ours' });
    expect(await column(Vehicle, 'updatedAt')).toEqual([at(1), at(1)]);
    tick();
    await app.manager.update(Truck, 0, { cargo: 5 });
    expect(await all(Truck)).toMatchObject([{ updatedAt: at(2), checkedAt: at(2) }]);
    const checked = app.manager.createQueryBuilder(Vehicle, 'v').where('v.checkedAt IS NOT NULL');
    expect(await checked.getCount()).toBe(1);
  });

  it("puts the clock's time in TypeORM's own date columns", async () => {
    const memo = await app.manager.save(Memo, { id: 1 });
    const expectTimes = async (updated, deletedAt, ...objects) => {
      for (const each of [...objects, ...(await all(Memo))])
        expect(each).toMatchObject({ createdAt: at(0), updatedAt: at(updated), deletedAt });
      tick();
    };
    await expectTimes(0, null, memo);
    await expectTimes(1, null, await app.manager.save(Memo, Object.assign(memo, { text: 'A' })));
    await expectTimes(2, at(2), await app.manager.softRemove(Memo, memo));
    await expectTimes(3, null, await app.manager.recover(Memo, memo));
    await app.manager.upsert(Memo, { id: 1, text: 'B' }, ['id']);
    await expectTimes(4, null);
    await app.manager.softDelete(Memo, 1);
    await expectTimes(5, at(5));
  });

  it.each([
    ['nothing changes', () => app.manager.update(Memo, 1, { text: '' })],
    ['an ignored field is updated', () => app.manager.update(Memo, 1, { hits: 1 })],
    ['an ignored field is saved', () => app.manager.save(Memo, { id: 1, hits: 1 })],
    ['an ignored field is upserted', () => app.manager.upsert(Memo, { id: 1, hits: 1 }, ['id'])],
    [
      'stamps are off',
      () => app.context.withoutStamps(() => app.manager.update(Memo, 1, { text: 'A' })),
    ],
  ])('holds a stamped @UpdateDateColumn() still when %s', async (_, write) => {
    await app.manager.insert(Memo, { id: 1 });
    tick();
    await write();
    expect(await column(Memo, 'updatedAt')).toEqual([at(0)]);
  });

  it("gives TypeORM's required dates the clock's time inside withoutStamps()", async () => {
    await app.context.withoutStamps(async () => {
      await app.manager.insert(Memo, { id: 1 });
      tick();
      await app.manager.softDelete(Memo, 1);
    });
    expect(await all(Memo)).toMatchObject([
      { createdAt: at(0), updatedAt: at(0), deletedAt: at(1) },
    ]);
  });
});

describe.each(databasesNamed('PostgreSQL'))('stamps with a time zone on $name', (database) => {
  it('holds the right instant', async () => {
    @Entity()
    class Zoned {
      @PrimaryColumn('int') id;
      @Column('timestamptz') @Timestampable() moment;
      @Column('timetz') @Timestampable() time;
    }
    const { manager } = await bootForTest(database, { entities: [Zoned] });
    await manager.insert(Zoned, { id: 1 });
    expect(await manager.find(Zoned)).toEqual([{ id: 1, moment: at(0), time: '05:06:07.089+00' }]);
  });
});
