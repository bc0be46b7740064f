import { beforeAll, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { shop, Tag } from '../support/shop.js';

const HOUR = 3_600_000;
const since = new Date('2031-04-01T10:00:00Z');
const after = (ms) => new Date(since.getTime() + ms);

describe.each(databases)('countOverTime() on $name', (database) => {
  const app = useApplication(database, { entities: shop });
  const period = { since, until: after(3.5 * HOUR), intervalMs: HOUR };
  const counts = async (query, given = period) =>
    (await query.countOverTime(given)).map(({ count }) => count);

  beforeAll(async () => {
    for (const ms of [-1, 0, HOUR - 1, HOUR, 3.5 * HOUR, 3.5 * HOUR + 1]) {
      app.clock.set(after(ms));
      await app.logger.log({ title: 'Seen' });
    }
    app.clock.set(since);
    await app.manager.insert(Tag, { name: 'one' });
    await app.context.run({ tenantId: 'north' }, () => app.logger.log({ title: 'Theirs' }));
  });

  it('puts each entry of the period in one interval, to the millisecond', async () => {
    expect(await app.reader.query().countOverTime(period)).toEqual([
      { start: since, count: 3, byAction: { log: 2, create: 1 } },
      { start: after(HOUR), count: 1, byAction: { log: 1 } },
      { start: after(2 * HOUR), count: 0, byAction: {} },
      { start: after(3 * HOUR), count: 1, byAction: { log: 1 } },
    ]);
  });

  it('keeps to the filters and the tenant, whatever the limit', async () => {
    const query = app.reader.query().limit(1);
    expect(await counts(query.entity(Tag))).toEqual([1, 0, 0, 0]);
    expect(await counts(query.since(after(1)))).toEqual([1, 1, 0, 1]);
    expect(await counts(query.allTenants())).toEqual([4, 1, 0, 1]);
    expect(await app.context.run({ tenantId: 'north' }, () => counts(query))).toEqual([1, 0, 0, 0]);
  });

  it('takes from one interval to a thousand', async () => {
    expect(await counts(app.reader.query(), { since, until: since, intervalMs: 1 })).toEqual([2]);
    const many = await counts(app.reader.query(), {
      since,
      until: after(999 * 18_000),
      intervalMs: 18_000,
    });
    expect(many).toHaveLength(1000);
    expect([many[0], many[199], many[200], many[700]]).toEqual([2, 1, 1, 2]);
  });

  it.each([
    [undefined, 'period'],
    [{ ...period, since: '2031' }, 'since'],
    [{ ...period, until: after(-1) }, 'until'],
    [{ ...period, intervalMs: 0.5 }, 'intervalMs'],
    [{ since, until: after(1000), intervalMs: 1 }, 'intervalMs'],
  ])('refuses %j, and names %s', async (given, parameter) => {
    await expect(app.reader.query().countOverTime(given)).rejects.toMatchObject({ parameter });
  });
});
