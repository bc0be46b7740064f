import { beforeAll, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { Product } from '../support/shop.js';
import { as, platforms, serving } from './server.js';

const PERIOD = 'since=2031-03-04&until=2031-03-04T23:00Z&intervalMs=86400000';

describe.each(platforms)('access over $name', (platform) => {
  const app = useApplication(SQLITE, serving(platform));
  const read = async (user, path) => (await as(app, user).get(`/audit/${path}`).expect(200)).body;
  const stock = async () => (await app.manager.findOneBy(Product, { id: 1 })).stock;
  const reverts = () => [
    `/audit/entries/${update.id}/revert`,
    `/audit/transactions/${update.transactionId}/revert`,
  ];
  let update;

  beforeAll(async () => {
    await app.context.run({ tenantId: 'north' }, async () => {
      await app.manager.insert(Product, { sku: 'of-north' });
      await app.manager.update(Product, 1, { stock: 5 });
    });
    await app.context.run({ tenantId: 'south' }, () =>
      app.manager.insert(Product, { sku: 'of-south' }),
    );
    [, update] = await app.newEntries();
  });

  it.each([
    'entries',
    'entries/1',
    'entities/Product/1/state',
    'entities/Product/1/blame',
    `activity?${PERIOD}`,
    'export?format=json',
    'integrity',
    'capabilities',
  ])('to %s is for those whom the guards let in', async (path) => {
    await as(app).get(`/audit/${path}`).expect(401);
    await as(app).head(`/audit/${path}`).expect(401);
    await as(app, 'reverter').get(`/audit/${path}`).expect(403);
  });

  it('to a revert needs both the guards and the revert guards', async () => {
    for (const path of reverts()) {
      await as(app).post(path, {}).expect(401);
      await as(app, 'reader').post(path, { dryRun: true }).expect(403);
      await as(app, 'reverter').post(path, {}).expect(403);
      await as(app, 'north').post(path, { dryRun: true }).expect(200);
    }
    expect(await stock()).toBe(5);
  });

  it.each([
    ['north', 2],
    ['south', 1],
    ['ada', 0],
  ])("gives %s their own tenant's %i entries, in lists, counts and files", async (user, count) => {
    const tenants = Array(count).fill(user);
    const tenantsOf = (entries) => entries.map(({ tenantId }) => tenantId);
    const filter = 'entityType=Product';
    expect(tenantsOf((await read(user, `entries?${filter}`)).entries)).toEqual(tenants);
    expect(tenantsOf(await read(user, `export?format=json&${filter}`))).toEqual(tenants);
    expect((await read(user, `activity?${PERIOD}&${filter}`)).intervals[0].count).toBe(count);
  });

  it.each(['south', 'ada'])("answers %s about north's ids as about unknown ones", async (user) => {
    const unknown = '01a29952-c33d-75fb-a936-d408c6f07f2d';
    const client = as(app, user);
    const calls = [
      [update.id, unknown, (id) => client.get(`/audit/entries/${id}`)],
      [update.id, unknown, (id) => client.get(`/audit/entities/Product/2/state?at=${id}`)],
      [update.id, unknown, (id) => client.post(`/audit/entries/${id}/revert`, { force: true })],
      [update.transactionId, unknown, (id) => client.post(`/audit/transactions/${id}/revert`, {})],
      ['1', '9', (id) => client.get(`/audit/entities/Product/${id}/state`)],
      ['1', '9', (id) => client.get(`/audit/entities/Product/${id}/blame`)],
    ];
    for (const [theirs, nobodys, call] of calls) {
      const { text } = await call(theirs).expect(404);
      expect(text.replace(theirs, nobodys)).toBe((await call(nobodys)).text);
    }
    expect(await stock()).toBe(5);
  });

  it("gives a tenant its own row's state and blame", async () => {
    expect((await read('north', 'entities/Product/1/state')).values.sku).toBe('of-north');
    expect((await read('north', 'entities/Product/1/blame')).stock.id).toBe(update.id);
  });
});
