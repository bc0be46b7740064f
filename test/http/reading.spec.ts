import { beforeAll, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { Category, Product } from '../support/shop.js';
import { as, asJson, platforms, Seat, serving } from './server.js';

const UNKNOWN_ID = '01a29952-c33d-75fb-a936-d408c6f07f2d';
const setups = platforms.flatMap((platform) =>
  databases.map((database) => ({ platform, database })),
);

describe.each(setups)('reading over $platform.name on $database.name', ({ platform, database }) => {
  const app = useApplication(database, serving(platform));
  const get = (path) => as(app, 'reader').get(`/audit/${path}`);
  const read = async (path) => (await get(path).expect(200)).body;
  let entries, labelled;

  beforeAll(async () => {
    const { manager, clock, context, logger } = app;
    clock.set('2031-04-01T10:00:00Z');
    await manager.insert(Category, { name: 'Lamps' });
    await manager.insert(Product, { sku: 'a', category: { id: 1 } });
    clock.set('2031-04-02T10:00:00Z');
    await context.run({ actor: { id: 'host' }, impersonator: { id: 'admin' } }, () =>
      manager.update(Product, 1, { stock: 5 }),
    );
    clock.set('2031-04-03T10:00:00Z');
    await logger.log({ title: 'Odd', level: 'warning', group: 'security' });
    await manager.insert(Seat, { zone: 'A/1 ?', row: 2, holder: 'Ada' });
    entries = asJson(await app.newEntries());
    labelled = entries.with(1, { ...entries[1], labels: { category: { 1: 'Lamps' } } });
  });

  it('gives all entries, newest first, and lets nobody cache them', async () => {
    const { body } = await get('entries').expect(200).expect('Cache-Control', 'no-store');
    expect(body).toEqual({ entries: labelled.toReversed(), nextCursor: null });
  });

  it.each([
    ['entityType=Product', [2, 1]],
    ['entityType=Product&entityId=2', []],
    ['entityType=Category&entityId=1&withRelated=products', [2, 1, 0]],
    ['action=update&action=log', [3, 2]],
    ['actorId=host', [2]],
    ['actorId=admin', []],
    ['impersonatorId=admin', [2]],
    ['level=warning', [3]],
    ['group=security', [3]],
    ['changedField=name&changedField=holder', [4, 0]],
    ['since=2031-04-02&until=2031-04-02T12:00%2B02:00', [2]],
    ['requestId=none', []],
    ['order=oldestFirst&limit=2', [0, 1]],
  ])('filters by %s', async (query, indexes) => {
    expect((await read(`entries?${query}`)).entries).toEqual(indexes.map((at) => labelled[at]));
  });

  it('filters by transaction', async () => {
    const page = await read(`entries?transactionId=${entries[2].transactionId}`);
    expect(page.entries).toEqual([entries[2]]);
  });

  it('pages through every entry once', async () => {
    const pages = [await read('entries?limit=2')];
    while (pages.at(-1).nextCursor) {
      pages.push(await read(`entries?limit=2&cursor=${pages.at(-1).nextCursor}`));
    }
    expect(pages.map((page) => page.entries.length)).toEqual([2, 2, 1]);
    expect(pages.flatMap((page) => page.entries)).toEqual(labelled.toReversed());
  });

  it('gives one entry by its id', async () => {
    expect(await read(`entries/${entries[2].id}`)).toEqual(entries[2]);
    expect(await read(`entries/${entries[1].id}`)).toEqual(labelled[1]);
  });

  it('gives a state at a time, after an entry, and now', async () => {
    const stock = async (query) => (await read(`entities/Product/1/state${query}`)).values.stock;
    expect(await stock('?at=2031-04-02T09:59:59.999Z')).toBe(0);
    expect(await stock('?at=2031-04-02T10:00:00Z')).toBe(5);
    expect(await stock(`?at=${entries[1].id}`)).toBe(0);
    expect(await stock('')).toBe(5);
  });

  it('says which entry last set each field', async () => {
    expect(await read('entities/Product/1/blame')).toMatchObject({
      sku: entries[1],
      stock: entries[2],
    });
  });

  it('takes a composite key as entries have it', async () => {
    const id = encodeURIComponent(entries[4].entityId);
    const state = await read(`entities/Seat/${id}/state`);
    expect(state).toEqual({ values: { zone: 'A/1 ?', row: 2, holder: 'Ada' }, unknown: [] });
    expect((await read(`entries?entityType=Seat&entityId=${id}`)).entries).toEqual([entries[4]]);
  });

  it('counts the entries of a filter over time', async () => {
    const period = 'since=2031-04-01&until=2031-04-03T23:00Z&intervalMs=86400000';
    expect((await read(`activity?${period}&entityType=Product`)).intervals).toEqual([
      { start: '2031-04-01T00:00:00.000Z', count: 1, byAction: { create: 1 } },
      { start: '2031-04-02T00:00:00.000Z', count: 1, byAction: { update: 1 } },
      { start: '2031-04-03T00:00:00.000Z', count: 0, byAction: {} },
    ]);
  });

  it('says what is audited and switched on', async () => {
    expect(await read('capabilities')).toEqual({
      entityTypes: ['Category', 'Product', 'Seat', 'Tag'],
      revert: true,
      integrity: false,
    });
  });

  it.each([
    `entries/${UNKNOWN_ID}`,
    'entries/nonsense',
    'entries/%00',
    'entities/Product/2/state',
    'entities/Product/2/blame',
    'entities/Product/nonsense/state',
    'entities/Product/99999999999999999999/blame',
    'entities/Product/%00/state',
    'entities/Product/1/state?at=2031-01-01',
    `entities/Product/1/state?at=${UNKNOWN_ID}`,
    'entities/Seat/1/state',
    'entities/Seat/%00/blame',
    'entities/Gone/1/state',
    'entities/Unaudited/1/blame',
  ])('answers 404 to %s', async (path) => {
    const { body } = await get(path).expect(404);
    expect(body).toEqual({ statusCode: 404, error: 'Not Found', message: expect.any(String) });
  });

  it.each([
    ['entries?limit=0', 'limit'],
    ['entries?limit=1001', 'limit'],
    ['entries?limit=1e2', 'limit'],
    ['entries?limit=1&limit=2', 'limit'],
    ['entries?since=yesterday', 'since'],
    ['entries?since=2031-02-30', 'since'],
    ['entries?since=2031-04-02T10:00%2B99:00', 'since'],
    ['entries?until=2031-04-02T10:00', 'until'],
    ['entries?cursor=nonsense', 'cursor'],
    ['entries?action=update&action=nonsense', 'action'],
    ['entries?level=loud', 'level'],
    ['entries?order=random', 'order'],
    ['entries?transactionId=1', 'transactionId'],
    ['entries?entityId=1', 'entityId'],
    ['entries?entityType=%00', 'entityType'],
    ['entries?entityType=Gone', 'entityType'],
    ['entries?entityType=Product&withRelated=nothing', 'withRelated'],
    ['entries?actorId=', 'actorId'],
    ['entries?actorId[x]=1', 'actorId[x]'],
    ['entries?tenantId=north', 'tenantId'],
    ['entries?__proto__=1', '__proto__'],
    ['entities/Product/1/state?at=soon', 'at'],
    ['entities/Product/1/blame?at=2031-04-02', 'at'],
    ['activity?until=2031-04-02&intervalMs=1', 'since'],
    ['activity?since=2031-04-01&until=2031-04-02&intervalMs=1', 'intervalMs'],
    ['activity?since=2031-04-03&until=2031-04-02&intervalMs=1', 'until'],
    ['export', 'format'],
    ['export?format=xml', 'format'],
    ['export?format=csv&cursor=x', 'cursor'],
  ])('answers 400 to %s, and names %s', async (path, parameter) => {
    const { body } = await get(path).expect(400);
    expect(body).toMatchObject({ parameter, message: expect.stringContaining(`"${parameter}"`) });
  });
});
