import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { ADMIN, GUEST, HOST, useDemo } from './demo.js';

describe.each(databases)('concurrent requests on $name', (database) => {
  const demo = useDemo(database);
  const times = (count, work) => Promise.all(Array.from({ length: count }, (_, n) => work(n)));
  const callers = () => [
    { user: demo.host, actor: HOST, impersonator: null },
    { user: demo.admin, actor: ADMIN, impersonator: null },
    { user: demo.admin.as('host'), actor: HOST, impersonator: ADMIN },
  ];

  it("never gives one request's actor to another's entries", async () => {
    const entries = await demo.entriesOf(() =>
      times(45, async (n) => {
        const { user } = callers()[n % 3];
        const tagged = (request) => request.set('X-Request-Id', String(n));
        const listing = { title: `Loft ${n}`, city: `City ${n}`, published: true };
        const { body } = await tagged(user.post('/listings', listing)).expect(201);
        expect(body).toMatchObject(listing);
        await Promise.all([
          tagged(user.patch(`/listings/${body.id}`, { maxGuests: 2 })).expect(200),
          tagged(user.patch(`/listings?city=City ${n}`, { nightlyPrice: '5' })).expect(200),
          tagged(demo.guest.as('host').get('/listings')).expect(403),
        ]);
        await tagged(user.delete(`/listings/${body.id}`)).expect(204);
      }),
    );

    expect(entries).toHaveLength(45 * 5);
    expect(new Set(entries.map(({ transactionId }) => transactionId)).size).toBe(45 * 5);
    for (let n = 0; n < 45; n++) {
      const { actor, impersonator } = callers()[n % 3];
      const own = entries.filter(({ requestId }) => requestId === String(n));
      const writes = own.filter(({ action }) => action !== 'log');
      const by = { actor, impersonator, entityId: writes[0].entityId };
      expect(writes).toMatchObject([
        { ...by, action: 'create', changes: { title: { new: `Loft ${n}` } } },
        { ...by, action: 'update' },
        { ...by, action: 'update' },
        {
          ...by,
          action: 'delete',
          changes: { maxGuests: { old: 2 }, nightlyPrice: { old: '5.00' } },
        },
      ]);
      expect(own.filter(({ action }) => action === 'log')).toMatchObject([{ actor: GUEST }]);
    }
  });

  it('records the writers of one listing as an unbroken chain', async () => {
    const { id } = await demo.create(demo.host, { title: 'Start', city: 'Tavira' });
    await times(30, (n) => {
      const path = n % 2 ? `/listings/${id}` : '/listings?city=Tavira';
      const { user } = callers()[n % 3];
      return user.patch(path, { title: String(n) }).expect(200);
    });

    const [, ...updates] = (await demo.history(id)).reverse();
    expect(updates).toHaveLength(30);
    let title = 'Start';
    for (const entry of updates) {
      expect(entry.changes.title.old).toBe(title);
      title = entry.changes.title.new;
      const { actor, impersonator } = callers()[Number(title) % 3];
      expect(entry).toMatchObject({ actor, impersonator });
    }
    expect((await demo.host.get(`/listings/${id}`)).body.title).toBe(title);
  });

  it('deletes a listing once, and no update brings it back', async () => {
    const { id } = await demo.create(demo.host);
    const path = `/listings/${id}`;
    const responses = await times(12, (n) =>
      n % 3 === 2 ? demo.admin.delete(path) : demo.host.patch(path, { title: String(n) }),
    );

    for (const { status } of responses) expect([200, 204, 404]).toContain(status);
    await demo.host.get(path).expect(404);
    const actions = (await demo.history(id)).map(({ action }) => action);
    expect(actions.join(' ')).toMatch(/^delete (update )*create$/);
  });
});
