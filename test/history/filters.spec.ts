import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';

class Address {
  @Column('varchar', { default: '' }) city;
}

@Entity()
@Auditable()
class House {
  @PrimaryColumn('int') id;
  @Column('int', { default: 0 }) price;
  @Column('int', { default: 0 }) priceCap;
  @Column(() => Address) address;
}

@Entity()
@Auditable({ level: 'warning', group: 'stays' })
class Night {
  @PrimaryColumn('int') house;
  @PrimaryColumn('varchar') day;
}

const START = Date.parse('2031-01-01T00:00:00Z');
const at = (step) => new Date(START + step);
const NIGHT = { house: 1, day: 'mon' };

describe.each(databases)('the filters of a query on $name', (database) => {
  const app = useApplication(database, { entities: [House, Night] });
  let entries;

  // Each step is one entry, a millisecond after the one before.
  beforeAll(async () => {
    const { manager, logger, context, clock } = app;
    const [one, two] = [{ id: '1' }, { id: '2' }];
    const steps = [
      [{ actor: one }, () => manager.insert(House, { id: 1 })],
      [{ actor: two }, () => manager.insert(House, { id: 11 })],
      [{ actor: one }, () => manager.update(House, 1, { price: 5 })],
      [{ actor: two, impersonator: one }, () => manager.update(House, 1, { priceCap: 9 })],
      [{}, () => manager.update(House, 11, { address: { city: 'Oslo' } })],
      [{ actor: one }, () => manager.insert(Night, { ...NIGHT })],
      [{}, () => logger.log({ title: 'Alarm', level: 'critical', group: 'safety' })],
    ];
    for (const [step, [scope, work]] of steps.entries()) {
      clock.set(at(step));
      await context.run(scope, work);
    }
    entries = await app.newEntries();
  });

  const stepsOf = async (query) =>
    (await query.getMany()).map(({ occurredAt }) => occurredAt.getTime() - START);

  it.each([
    ['nothing', (query) => query, [6, 5, 4, 3, 2, 1, 0]],
    ['a type', (query) => query.entity(House), [4, 3, 2, 1, 0]],
    ['an id', (query) => query.entity(House, 1), [3, 2, 0]],
    ['a name and an id as text', (query) => query.entity('House', '11'), [4, 1]],
    ['an entity as its id', (query) => query.entity(House, { id: 11, price: 1 }), [4, 1]],
    ['a composite id', (query) => query.entity(Night, NIGHT), [5]],
    ['a stored composite id', (query) => query.entity(Night, entries[5].entityId), [5]],
    ['a name that no entity has', (query) => query.entity('Hut', 1), []],
    ['an action', (query) => query.action('create'), [5, 1, 0]],
    ['several actions', (query) => query.action('log', 'update'), [6, 4, 3, 2]],
    ['an actor', (query) => query.actor(1), [5, 2, 0]],
    ['an impersonator', (query) => query.impersonator('1'), [3]],
    ['a transaction', (query) => query.transaction(entries[2].transactionId.toUpperCase()), [2]],
    ['a transaction id that is no UUID', (query) => query.transaction('seven'), []],
    ['levels', (query) => query.level('warning', 'critical'), [6, 5]],
    ['a group', (query) => query.group('stays'), [5]],
    ['a field, and not its namesakes', (query) => query.changedField('price'), [2, 1, 0]],
    ['any of several fields', (query) => query.changedField('priceCap', 'day'), [5, 3, 1, 0]],
    ['an embedded field', (query) => query.changedField('address.city'), [4, 1, 0]],
    ['an embedded object', (query) => query.changedField('address'), [4, 1, 0]],
    ['no field', (query) => query.changedField('city', 'PRICE', 'pr%', 'pric_', 'id,price'), []],
    ['a start, inclusive', (query) => query.since(at(5)), [6, 5]],
    ['an end, inclusive', (query) => query.until(at(1)), [1, 0]],
    ['one instant', (query) => query.since(at(3)).until(at(3)), [3]],
    ['the first Date', (query) => query.until(new Date(-8.64e15)), []],
    ['the last Date', (query) => query.since(at(6)).until(new Date(8.64e15)), [6]],
    ['several things', (query) => query.entity(House, 1).actor('1').action('update'), [2]],
    ['one thing twice', (query) => query.action('create', 'log').action('log', 'update'), [6]],
  ])('select by %s', async (_, narrow, steps) => {
    const query = narrow(app.reader.query());
    expect(await stepsOf(query)).toEqual(steps);
    expect(await stepsOf(query.oldestFirst())).toEqual(steps.toReversed());
    expect(await query.count()).toBe(steps.length);
    expect(await query.exists()).toBe(steps.length > 0);
    expect(await query.getFirst()).toEqual(entries[steps[0]] ?? null);
  });

  it('limit the entries, but not their count', async () => {
    const query = app.reader.query().limit(2);
    expect([await stepsOf(query), await query.count()]).toEqual([[6, 5], 7]);
    expect(await stepsOf(query.limit(Number.MAX_SAFE_INTEGER))).toHaveLength(7);
  });

  it('have shortcuts on the reader', async () => {
    expect(await stepsOf(app.reader.forEntity(House, 11))).toEqual([4, 1]);
    expect(await stepsOf(app.reader.byActor('2'))).toEqual([3, 1]);
    expect(await stepsOf(app.reader.byTransaction(entries[4].transactionId))).toEqual([4]);
  });

  it('find an entry by its id, and null for anything else', async () => {
    expect(await app.reader.get(entries[3].id)).toEqual(entries[3]);
    for (const id of [entries[3].transactionId, "' OR 1=1", '', undefined]) {
      expect(await app.reader.get(id)).toBeNull();
    }
  });

  it('leave the query that they narrow as it was', async () => {
    const date = at(2);
    const base = app.reader.forEntity(House).since(date);
    base.action('create');
    base.oldestFirst();
    base.limit(1);
    date.setTime(0);
    expect(await stepsOf(base)).toEqual([4, 3, 2]);
  });
});
