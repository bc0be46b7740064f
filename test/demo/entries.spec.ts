import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { HOST, useDemo } from './demo.js';

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

describe.each(databases)('GET /audit/entries on $name', (database) => {
  const demo = useDemo(database);
  const briefly = async (filter) =>
    (await demo.entries(filter)).map((entry) => `${entry.action} ${entry.entityId}`);

  beforeAll(async () => {
    demo.clock.set('2031-04-01T10:00:00Z');
    await demo.create(demo.host, { nightlyPrice: '80', published: true });
    await demo.create(demo.admin);
    demo.clock.set('2031-04-02T10:00:00Z');
    await demo.host
      .patch('/listings/1', { nightlyPrice: '95.5' })
      .set({ 'User-Agent': 'test', 'X-Request-Id': 'request-1' });
    demo.clock.set('2031-04-03T10:00:00Z');
    await demo.admin.delete('/listings/2');
  });

  it("gives a listing's history, newest first", async () => {
    const { body } = await demo.admin.get('/audit/entries?entityType=Listing&entityId=1');
    expect(body).toEqual({
      entries: [
        {
          id: expect.any(String),
          occurredAt: '2031-04-02T10:00:00.000Z',
          transactionId: expect.any(String),
          action: 'update',
          entityType: 'Listing',
          entityId: '1',
          changes: { nightlyPrice: { old: '80.00', new: '95.50' } },
          actor: HOST,
          impersonator: null,
          tenantId: null,
          requestId: 'request-1',
          ipAddress: '127.0.0.1',
          userAgent: 'test',
          source: 'application',
          entityLabel: 'Loft',
          level: 'info',
          group: null,
          title: 'Updated Listing 1: nightlyPrice',
          description: 'nightlyPrice: 80.00 → 95.50',
          context: { version },
        },
        expect.objectContaining({ action: 'create', entityId: '1' }),
      ],
      nextCursor: null,
    });
  });

  it('is closed to hosts and guests', async () => {
    await demo.anonymous.get('/audit/entries').expect(401);
    await demo.host.get('/audit/entries').expect(403);
    await demo.guest.get('/audit/entries').expect(403);
  });

  it('lets only admins revert, only staff export, and anybody load the empty viewer', async () => {
    const [{ id }] = await demo.history(1);
    const revert = (user) => user.post(`/audit/entries/${id}/revert`, { dryRun: true });
    await revert(demo.anonymous).expect(401);
    await revert(demo.host).expect(403);
    await revert(demo.admin).expect(200);
    await demo.anonymous.get('/audit/export?format=csv').expect(401);
    await demo.host.get('/audit/export?format=csv').expect(403);
    await demo.anonymous.get('/audit').expect(200).expect('Content-Type', /html/);
  });

  it.each([
    ['entityType=User', ['create 3', 'create 2', 'create 1']],
    ['entityType=Listing&entityId=2', ['delete 2', 'create 2']],
    ['entityType=Listing&entityId=99', []],
    ['q=LOFT&action=delete', ['delete 2']],
    ['action=delete', ['delete 2']],
    ['actorId=2', ['update 1', 'create 1']],
    ['since=2031-04-02', ['delete 2', 'update 1']],
    ['since=2031-04-02T10:00:00Z&until=2031-04-02T12:00%2B02:00', ['update 1']],
    ['until=2031-04-01T10:00:00.000Z&actorId=1', ['create 2']],
  ])('filters by %s', async (query, expected) => {
    expect(await briefly(Object.fromEntries(new URLSearchParams(query)))).toEqual(expected);
  });

  it('pages through every entry once', async () => {
    const pages = [];
    let cursor;
    do {
      const { body } = await demo.admin.get('/audit/entries').query({ limit: 3, cursor });
      pages.push(body.entries);
      cursor = body.nextCursor;
    } while (cursor);
    expect(pages.map((page) => page.length)).toEqual([3, 3, 1]);
    expect(pages.flat()).toEqual(await demo.entries());
  });

  it.each([
    'limit=0',
    'limit=1001',
    'limit=1.5',
    'limit=1&limit=2',
    'since=yesterday',
    'since=2031-02-30',
    'until=2031-04-02T10:00',
    'entityId=1',
    'entityId=99999999999999999999&entityType=Listing',
    'entityType=Unknown',
    'entityType=%00',
    'actorId=',
    'colour=red',
  ])('answers 400 to %s, and names the parameter', async (query) => {
    const { body } = await demo.admin.get(`/audit/entries?${query}`).expect(400);
    expect(String(body.message)).toContain(query.split('=')[0]);
  });

  it.each(['action', 'cursor'])('answers 400 when the reader refuses the %s', async (parameter) => {
    const { body } = await demo.admin.get(`/audit/entries?${parameter}=nonsense`).expect(400);
    expect(body).toMatchObject({ parameter, message: expect.stringContaining(parameter) });
  });
});
