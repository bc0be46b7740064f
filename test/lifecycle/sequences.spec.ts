import { Auditable, Sequence, Sequences } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, servers } from '../support/databases.js';
import { from } from '../support/shop.js';
import { insertsFromSelect } from '../support/typeorm-features.js';

const year = ({ now }) => now.getUTCFullYear();

@Entity()
@Auditable()
class Invoice {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { unique: true }) order;
  @Column('varchar', { unique: true })
  @Sequence({
    name: (context) => `invoice-${year(context)}`,
    format: (value, context) => `INV-${year(context)}-${String(value).padStart(4, '0')}`,
  })
  number;
}

@Entity()
class Ticket {
  @PrimaryColumn('int') @Sequence({ name: 'ticket' }) number;
}

const entities = [Invoice, Ticket];
const range = (count) => Array.from({ length: count }, (_, at) => at + 1);
const invoices = (...values) => values.map((value) => `INV-2027-000${value}`);

describe.each(databases)('sequences on $name', (database) => {
  const app = useApplication(database, { entities });
  const stored = async () =>
    (await app.manager.find(Invoice, { order: { id: 'ASC' } })).map(({ number }) => number);
  const next = (...parameters) => app.nest.get(Sequences).next(...parameters);

  beforeEach(async () => {
    for (const table of ['invoice', 'ticket', 'audit_counter'])
      await app.dataSource.query(`DELETE FROM ${table}`);
    app.clock.set('2027-12-31T23:00:00Z');
    await app.newEntries();
  });

  it('numbers rows in order, shows the numbers on the objects and in the entries', async () => {
    const rows = [{ order: 'b' }, { order: 'c' }];
    const first = await app.manager.save(Invoice, { order: 'a' });
    await app.manager.insert(Invoice, rows);
    expect([first, ...rows].map(({ number }) => number)).toEqual(invoices(1, 2, 3));
    expect((await app.newEntries()).map(({ changes }) => changes.number)).toEqual(
      invoices(1, 2, 3).map((number) => from(null, number)),
    );
  });

  it('starts anew under another name', async () => {
    await app.manager.save(Invoice, { order: 'a' });
    app.clock.advance(3_600_000);
    await app.manager.save(Invoice, { order: 'b' });
    expect(await stored()).toEqual(['INV-2027-0001', 'INV-2028-0001']);
  });

  it('keeps a preassigned value, and uses up no number for it', async () => {
    await app.manager.save(Invoice, [{ order: 'a', number: 'EXT-9' }, { order: 'b' }]);
    expect(await stored()).toEqual(['EXT-9', ...invoices(1)]);
  });

  it('leaves no gap after a rollback or a failed insert', async () => {
    await app.manager.save(Invoice, { order: 'a' });
    const abandoned = app.dataSource.transaction(async (manager) => {
      await manager.save(Invoice, { order: 'b' });
      throw new Error('abandoned');
    });
    await expect(abandoned).rejects.toThrow('abandoned');
    await expect(app.manager.insert(Invoice, { order: 'a' })).rejects.toThrow(/unique|duplicate/i);
    await app.manager.save(Invoice, { order: 'c' });
    expect(await stored()).toEqual(invoices(1, 2));
  });

  it('numbers only the rows that an upsert, an orIgnore() or a select really adds', async () => {
    const insert = () =>
      app.manager.createQueryBuilder().insert().into(Invoice, ['order']).updateEntity(false);
    await app.manager.save(Invoice, { order: 'a' });
    await insert()
      .values([{ order: 'a' }, { order: 'b' }])
      .orUpdate(['order', 'number'], ['order'])
      .execute();
    await insert()
      .values([{ order: 'a' }, { order: 'c' }])
      .orIgnore()
      .execute();
    const last = insertsFromSelect
      ? insert().valuesFromSelect((query) =>
          query.select("'d'", 'name').from(Invoice, 'i').where({ order: 'a' }),
        )
      : insert().values({ order: () => "'d'" });
    await last.execute();
    expect(await stored()).toEqual(invoices(1, 2, 3, 4));
    expect((await app.newEntries()).map(({ changes }) => changes.number.new)).toEqual(
      invoices(1, 2, 3, 4),
    );
  });

  it('fills a primary key of an unaudited entity, from the counter that next() shares', async () => {
    expect(await next('ticket')).toBe(1);
    expect(await app.manager.save(Ticket, [{}, {}])).toEqual([{ number: 2 }, { number: 3 }]);
    expect([await next('ticket'), await next('Ticket'), await next("it's")]).toEqual([4, 1, 1]);
  });

  it("gives next()'s number back when its transaction rolls back", async () => {
    const abandoned = app.dataSource.transaction(async (manager) => {
      expect([await next('n', { manager }), await next('n', { manager })]).toEqual([1, 2]);
      throw new Error('abandoned');
    });
    await expect(abandoned).rejects.toThrow('abandoned');
    expect(await next('n')).toBe(1);
  });

  it('gives concurrent callers every number once', async () => {
    const numbers = await Promise.all(range(30).map(() => next('race')));
    expect(numbers.sort((one, other) => one - other)).toEqual(range(30));
  });

  it.each(['', 'x'.repeat(181), 7, 'a\0b'])('refuses the name %j', async (name) => {
    await expect(next(name)).rejects.toThrow(/Sequences\.next\(\): the name must be/);
  });
});

describe.each(servers)('sequences in two applications on $name', (database) => {
  it('have neither duplicates nor gaps, though the first to use a counter rolls back', async () => {
    const one = await bootForTest(database, { entities });
    const shared = { create: () => ({ options: one.options, drop: () => undefined }) };
    const other = await bootForTest(shared, {
      entities,
      typeorm: { name: 'other' },
      audit: { dataSource: 'other' },
    });

    const outcomes = await Promise.allSettled(
      range(30).map((at) =>
        [one, other][at % 2].dataSource.transaction(async (manager) => {
          await manager.count(Ticket);
          await manager.save(Ticket, {});
          if (at <= 10) throw new Error('on purpose');
        }),
      ),
    );
    expect(outcomes.flatMap(({ reason }) => reason?.message ?? [])).toEqual(
      Array(10).fill('on purpose'),
    );
    expect(
      (await one.manager.find(Ticket, { order: { number: 'ASC' } })).map(({ number }) => number),
    ).toEqual(range(20));
  });
});
