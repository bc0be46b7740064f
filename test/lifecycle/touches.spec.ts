import { Auditable, AuditIgnore, Blameable, Timestampable, Touches } from 'nestjs-audit-trail';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
  UpdateDateColumn,
} from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { databases, servers } from '../support/databases.js';
import { from } from '../support/shop.js';
import { recordQueries } from './queries.js';
import { at, instant, updatesIn, useTimeline } from './timeline.js';

class Named {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) name;
}

@Entity()
@Auditable()
class Owner extends Named {
  @Column(instant) @Timestampable() updatedAt;
  @Column('varchar', { nullable: true }) @Blameable() updatedBy;
  @Column(instant) lastRatedAt;
}

@Entity()
class Desk extends Named {
  @UpdateDateColumn() updatedAt;
  @ManyToOne(() => Owner) @Touches() owner;
}

@Entity()
class Vendor extends Named {}

@Entity()
class Station extends Named {
  @Column('int', { default: 0 }) @AuditIgnore() pings;
  @DeleteDateColumn() deletedAt;
  @ManyToOne(() => Desk, { onDelete: 'CASCADE' }) @Touches() desk;
  @ManyToOne(() => Vendor, { onDelete: 'CASCADE' }) vendor;
  @ManyToMany(() => Vendor) @JoinTable() repairers;
}

@Entity()
class Rating extends Named {
  @Column('int', { default: 0 }) stars;
  @ManyToOne(() => Owner) @Touches({ fields: ['lastRatedAt', 'stars'] }) owner;
}

@Entity()
class Ring extends Named {
  @Column(instant) @Timestampable() updatedAt;
  @ManyToOne(() => Ring, { onDelete: 'SET NULL' }) @Touches() next;
}

function useDesks(database) {
  const entities = [Owner, Desk, Vendor, Station, Rating, Ring];
  const tables = ['station', 'rating', 'desk', 'owner', 'vendor', 'ring'];
  const timeline = useTimeline(database, { entities }, tables);
  const { app, column, tick } = timeline;
  beforeEach(async () => {
    await app.manager.insert(Vendor, { id: 1 });
    for (const id of [1, 2]) {
      await app.manager.insert(Owner, { id });
      await app.manager.insert(Desk, { id, owner: { id } });
      await app.manager.insert(Station, { id, desk: { id }, vendor: id === 1 ? { id } : null });
    }
    await app.newEntries();
    tick();
  });
  const expectTouched = async (...ticks) => {
    expect(await column(Desk, 'updatedAt')).toEqual(ticks.map(at));
    expect(await column(Owner, 'updatedAt')).toEqual(ticks.map(at));
  };
  return { ...timeline, expectTouched };
}

describe.each(databases)('@Touches() on $name', (database) => {
  const { app, all, column, tick, as, expectTouched } = useDesks(database);
  const relation = (name) => app.manager.createQueryBuilder().relation(Station, name).of(1);

  it.each([
    ['save()', () => app.manager.save(Station, { id: 1, name: 'New' })],
    ['insert()', () => app.manager.insert(Station, { id: 3, desk: { id: 1 } })],
    [
      'upsert()',
      () =>
        app.manager.upsert(
          Station,
          [
            { id: 1, name: 'New' },
            { id: 2, name: '' },
          ],
          ['id'],
        ),
    ],
    ['update()', () => app.manager.update(Station, 1, { name: 'New' })],
    ['softDelete()', () => app.manager.softDelete(Station, 1)],
    ['remove()', () => app.manager.remove(Station, { id: 1 })],
    ['delete()', () => app.manager.delete(Station, 1)],
    ['a cascade in the database', () => app.manager.delete(Vendor, 1)],
    ['leaving the parent', () => relation('desk').set(null)],
    ["a change of the child's collection", () => relation('repairers').add(1)],
  ])('stamps the parent and its parent after %s', async (_, write) => {
    await write();
    await expectTouched(1, 0);
  });

  it('stamps both the old and the new parent of a child that moves', async () => {
    await app.manager.update(Station, 1, { desk: { id: 2 } });
    await expectTouched(1, 1);
  });

  it('shows the stamp on a parent that is saved with the child, and keeps a given one', async () => {
    const [first, second] = await all(Owner);
    second.updatedAt = at(-1);
    const desks = [first, second].map((owner) =>
      app.manager.create(Desk, { id: owner.id, name: 'New' }),
    );
    await app.manager.save([first, second, ...desks]);
    expect([first.updatedAt, second.updatedAt]).toEqual([at(1), at(-1)]);
    expect(await column(Owner, 'updatedAt')).toEqual([at(1), at(-1)]);
  });

  it('stamps nothing for no change, an ignored one, or inside withoutStamps()', async () => {
    await app.manager.update(Station, 1, { name: '', pings: 1 });
    await app.context.withoutStamps(() => app.manager.update(Station, 2, { name: 'New' }));
    await expectTouched(0, 0);
  });

  it('stamps each once in one transaction, though the owner was loaded first', async () => {
    const [owner] = await all(Owner);
    const stations = [3, 4, 5].map((id) => ({ id, desk: { id: 1, owner } }));
    const queries = recordQueries(app.dataSource);
    await as('ann', () => app.manager.save(Station, stations));
    expect(updatesIn(queries)).toHaveLength(2);
    expect(queries.filter(({ query }) => query === 'COMMIT')).toHaveLength(1);
    tick();
    await app.manager.save(owner);
    await expectTouched(1, 0);
    expect(await column(Owner, 'updatedBy')).toEqual(['ann', null]);
    expect(await app.newEntries()).toEqual([]);
  });

  it('touches the owner of a deleted parent, whose children go with it', async () => {
    await app.manager.delete(Desk, 1);
    expect(await column(Owner, 'updatedAt')).toEqual([at(1), at(0)]);
  });

  it('stamps the named column of the parent, for the named columns of the child', async () => {
    await app.manager.insert(Rating, { id: 1, owner: { id: 1 } });
    tick();
    await app.manager.update(Rating, 1, { name: 'Typo' });
    expect(await app.newChanges()).toEqual([
      ['update Owner 1', { lastRatedAt: from(null, at(1).toISOString()) }],
    ]);
    await app.manager.increment(Rating, { id: 1 }, 'stars', 1);
    expect((await all(Owner))[0]).toMatchObject({ lastRatedAt: at(2), updatedAt: at(0) });
  });

  it('goes once round a circle of rows', async () => {
    await app.manager.insert(Ring, [{ id: 1 }, { id: 2 }, { id: 3 }, { id: 4 }]);
    for (const id of [1, 2, 3]) await app.manager.update(Ring, id, { next: { id: (id % 3) + 1 } });
    tick();
    await app.manager.update(Ring, 1, { name: 'New' });
    expect(await column(Ring, 'updatedAt')).toEqual([2, 2, 2, 1].map(at));
  });

  it("is rolled back with the caller's transaction", async () => {
    const failing = app.manager.transaction(async (manager) => {
      await manager.delete(Station, 1);
      throw new Error('Undo');
    });
    await expect(failing).rejects.toThrow('Undo');
    await expectTouched(0, 0);
  });
});

describe.each(servers)('@Touches() under concurrent writers on $name', (database) => {
  const { app, expectTouched } = useDesks(database);

  it('lets children be added, changed and moved in opposite directions without deadlock', async () => {
    const writers = [10, 11, 12, 13, 14, 15].map(async (id) => {
      const [first, second] = id % 2 ? [1, 2] : [2, 1];
      await app.manager.save(Station, [
        { id, desk: { id: first } },
        { id: id + 10, desk: { id: second } },
      ]);
      // TypeORM dates this one by the database's clock; the move then touches both desks.
      await app.manager.update(Desk, first, { name: `By ${id}` });
      await app.manager.update(Station, id, { desk: { id: second } });
      await app.manager.insert(Rating, { id, owner: { id: first } });
      await app.manager.delete(Station, id + 10);
    });
    const results = await Promise.allSettled(writers);
    expect(results.filter(({ status }) => status === 'rejected')).toEqual([]);
    await expectTouched(1, 1);
  });
});
