import { Auditable, Timestampable, Touches } from 'nestjs-audit-trail';
import {
  Column,
  CreateDateColumn,
  Entity,
  ManyToOne,
  PrimaryColumn,
  UpdateDateColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { databases, databasesNamed } from '../support/databases.js';
import { bootWith, sampleWith } from './settings.js';

const text = { type: 'varchar' };

/** Time passes between any two looks at this clock. */
function runningClock(start = Date.parse('2031-03-04T05:06:07.089Z')) {
  let time = start;
  return { now: () => new Date((time += 3)), advance: (milliseconds) => (time += milliseconds) };
}

const realClock = { now: () => new Date() };

const textAt = async (app, type, id, when) =>
  (await app.reader.stateAt(type, id, when))?.values.text;

describe.each(databases)('a row as of its own stamp on $name', (database) => {
  const instant = { type: database.types.instant, precision: 3 };

  it.each([
    ['an instant', instant, (stamp) => stamp],
    ['whole seconds', { ...instant, precision: 0 }, (stamp) => stamp],
    ['an integer', { type: 'int' }, (stamp) => new Date(stamp * 1000)],
    ['a bigint', { type: 'bigint' }, (stamp) => new Date(+stamp)],
  ])('is that version on every write path, with %s', async (_kind, column, toDate) => {
    const Sample = sampleWith({ text, updatedAt: [column, Timestampable()] });
    const clock = runningClock();
    const app = await bootWith(database, [Sample], {}, { clock });
    const { manager } = app;
    const rows = (value) => [1, 2].map((id) => ({ id, text: value }));
    const writes = {
      created: () => manager.save(Sample, rows('created')),
      saved: () => manager.save(Sample, rows('saved')),
      updated: () => manager.update(Sample, [1, 2], { text: 'updated' }),
      upserted: () => manager.upsert(Sample, rows('upserted'), ['id']),
      late: async () => {
        clock.advance(994 - (+clock.now() % 1000) - 3);
        await manager.update(Sample, [1, 2], { text: 'at the end of a second' });
      },
    };
    const versions = [];
    for (const write of Object.values(writes)) {
      await write();
      versions.push(...(await manager.find(Sample)));
      clock.advance(2300);
    }
    const found = [];
    for (const { id, updatedAt } of versions)
      found.push(await textAt(app, Sample, id, toDate(updatedAt)));
    expect(found).toEqual(versions.map((version) => version.text));
  });

  it("holds for a child as of its touched parent's stamp", async () => {
    @Entity()
    @Auditable()
    class Folder {
      @PrimaryColumn('int') id;
      @Column(instant) @Timestampable() updatedAt;
    }
    @Entity()
    @Auditable()
    class Page {
      @PrimaryColumn('int') id;
      @Column('varchar') text;
      @ManyToOne(() => Folder) @Touches() folder;
    }
    const app = await bootWith(database, [Folder, Page], {}, { clock: runningClock() });
    const folder = await app.manager.save(Folder, { id: 1 });
    await app.manager.save(Page, { id: 1, text: 'first', folder });
    const { updatedAt } = await app.manager.findOneBy(Folder, { id: 1 });
    await app.manager.update(Page, 1, { text: 'second' });
    expect(await textAt(app, Page, 1, updatedAt)).toBe('first');
    expect(await textAt(app, Page, 1, new Date(updatedAt - 1))).toBeUndefined();
  });

  it('does not date an entry by a stamp that the caller gives', async () => {
    const Sample = sampleWith({ updatedAt: [instant, Timestampable()] });
    const app = await bootWith(database, [Sample]);
    await app.manager.insert(Sample, { id: 1, updatedAt: new Date(app.clock.now() - 1) });
    expect((await app.last()).occurredAt).toEqual(app.clock.now());
  });

  it('does not date an entry before the stamp that its write replaces', async () => {
    const Sample = sampleWith({ text, updatedAt: [instant, Timestampable()] });
    const clock = runningClock();
    const app = await bootWith(database, [Sample], {}, { clock });
    await app.manager.insert(Sample, { id: 1, updatedAt: new Date(+clock.now() + 60_000) });
    const { updatedAt } = await app.manager.save(Sample, { id: 1, text: 'overtaken' });
    expect(+(await app.last()).occurredAt).toBeGreaterThan(+updatedAt);
  });

  it.each([
    ['agrees with', () => realClock],
    ['is far from', runningClock],
  ])("holds for TypeORM's dates if the module's clock %s the database's", async (_how, clock) => {
    const dates = database.name === 'PostgreSQL' ? { type: 'timestamptz' } : {};
    const Sample = sampleWith({
      text,
      createdAt: CreateDateColumn(dates),
      updatedAt: UpdateDateColumn(dates),
    });
    const app = await bootWith(database, [Sample], { timezone: 'Z' }, { clock: clock() });
    const load = () => app.manager.findOneBy(Sample, { id: 1 });
    await app.manager.save(Sample, { id: 1, text: 'first' });
    expect(await textAt(app, Sample, 1, (await load()).createdAt)).toBe('first');

    await app.manager.transaction(async (manager) => {
      await manager.update(Sample, 1, { text: 'draft' });
      await manager.update(Sample, 1, { text: 'second' });
    });
    const { createdAt, updatedAt } = await load();
    expect(await textAt(app, Sample, 1, updatedAt)).toBe('second');
    // SQLite's clock has whole seconds, and so may give both versions one time.
    const first = +createdAt === +updatedAt ? 'second' : 'first';
    expect(await textAt(app, Sample, 1, createdAt)).toBe(first);
  });
});

describe.each(databasesNamed('PostgreSQL'))("the database's clock on $name", (database) => {
  const boot = async () => {
    const Sample = sampleWith({ text, updatedAt: UpdateDateColumn({ type: 'timestamptz' }) });
    const app = await bootWith(database, [Sample], {}, { clock: realClock });
    await app.manager.save(Sample, { id: 1, text: 'first' });
    return Object.assign(app, { Sample });
  };

  it('dates the entry, so that an earlier version is found by its stamp too', async () => {
    const app = await boot();
    const { updatedAt } = await app.manager.save(app.Sample, { id: 1, text: 'second' });
    expect((await app.last()).occurredAt).toEqual(updatedAt);
    await app.manager.save(app.Sample, { id: 1, text: 'third' });
    expect(await textAt(app, app.Sample, 1, updatedAt)).toBe('second');
  });

  it('does not date an entry before an earlier one of its transaction', async () => {
    const app = await boot();
    await app.manager.transaction(async (manager) => {
      await manager.query('SELECT count(*) FROM generate_series(1, 50000)');
      await app.logger.log({ title: 'Begun' }, { manager });
      await manager.update(app.Sample, 1, { text: 'second' });
    });
    const [, logged, updated] = await app.newEntries();
    expect(+updated.occurredAt).toBeGreaterThanOrEqual(+logged.occurredAt);
  });
});
