import { Repository } from 'typeorm';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { databases } from '../support/databases.js';
import { ADMIN, HOST, NOW, refusal, useDemo } from './demo.js';

const page = (items, nextCursor = null) => ({ items, nextCursor });

describe.each(databases)('listings on $name', (database) => {
  const demo = useDemo(database);
  let rival;
  beforeAll(async () => void (rival = await demo.addUser('rival', 'host')));

  it('creates a draft from a title and a city, which every user can read once it is published', async () => {
    const { body: draft } = await demo.host
      .post('/listings', { title: 'Loft', city: 'Évora' })
      .expect(201);
    expect(draft).toEqual({
      id: expect.any(Number),
      title: 'Loft',
      city: 'Évora',
      description: null,
      nightlyPrice: null,
      maxGuests: null,
      published: false,
      hostId: 2,
      slug: 'loft-evora',
      amenities: null,
      tags: [],
      publishedAt: null,
      publishedBy: null,
      createdAt: NOW,
      updatedAt: NOW,
      createdBy: HOST.id,
      updatedBy: HOST.id,
    });
    const path = `/listings/${draft.id}`;
    for (const user of [demo.host, demo.admin]) {
      await user.get(path).expect(200, draft);
      await user.get('/listings').expect(200, page([draft]));
    }
    for (const user of [demo.guest, rival]) {
      await user.get(path).expect(404, refusal(404, `There is no listing ${draft.id}`));
      for (const part of ['rates', 'rules']) await user.get(`${path}/${part}`).expect(404);
      await user.get('/listings').expect(200, page([]));
    }

    const { body: listing } = await demo.host.patch(path, { published: true }).expect(200);
    await demo.guest.get(path).expect(200, listing);
    await demo.guest
      .get('/listings')
      .query({ city: 'Évora' })
      .expect(200, page([listing]));
    await demo.guest.get('/listings').expect(200, page([listing]));
  });

  it('gives 20 listings to a page, and a deleted one shifts no page', async () => {
    await demo.admin.post('/tags', { name: 'a' }).expect(201);
    await demo.admin.post('/tags', { name: 'b' }).expect(201);
    const all = [];
    while (all.length < 22)
      all.push(await demo.create(demo.host, { city: 'Beja', tags: ['a', 'b'] }));
    const cursor = all[19].id;
    await demo.guest.get('/listings?city=Beja').expect(200, page(all.slice(0, 20), cursor));
    await demo.host.delete(`/listings/${cursor}`).expect(204);
    await demo.guest
      .get(`/listings?city=Beja&cursor=${cursor}&limit=2`)
      .expect(200, page(all.slice(20)));
    for (const query of ['limit=0', 'limit=101', 'cursor=x', 'cursor=2147483648']) {
      await demo.expectRefused(query.split('=')[0], () => demo.guest.get(`/listings?${query}`));
    }
  });

  it('replaces the amenities as a whole, and records them as JSON', async () => {
    const amenities = { bedrooms: 2, wifi: true, extras: ['cot'] };
    const listing = await demo.create(demo.host, { amenities });
    const path = `/listings/${listing.id}`;
    const entries = await demo.entriesOf(async () => {
      await demo.host
        .patch(path, { amenities: { extras: ['cot'], wifi: true, bedrooms: 2 } })
        .expect(200, listing);
      for (const amenities of [{ parking: true }, null]) {
        await demo.host.patch(path, { amenities }).expect(200, { ...listing, amenities });
      }
    });
    expect(entries.map(({ changes }) => changes)).toEqual([
      { amenities: { old: amenities, new: { parking: true } } },
      { amenities: { old: { parking: true }, new: null } },
    ]);
  });

  it('records who created, changed and deleted a listing', async () => {
    const listing = await demo.create(demo.host, { maxGuests: 2, published: false });
    const path = `/listings/${listing.id}`;
    const changes = { title: 'Attic', maxGuests: null, published: true };
    await demo.host
      .patch(path, changes)
      .expect(200, { ...listing, ...changes, publishedAt: NOW, publishedBy: HOST.id });
    await demo.admin.delete(path).expect(204);
    await demo.host.get(path).expect(404);

    const [deleted, updated, created] = await demo.history(listing.id);
    expect(created).toMatchObject({ action: 'create', actor: HOST, impersonator: null });
    expect(updated).toMatchObject({ action: 'update', actor: HOST });
    expect(updated.changes).toEqual({
      title: { old: 'Loft', new: 'Attic' },
      maxGuests: { old: 2, new: null },
      published: { old: false, new: true },
      publishedAt: { old: null, new: NOW },
      publishedBy: { old: null, new: HOST.id },
    });
    expect(deleted).toMatchObject({
      action: 'delete',
      actor: ADMIN,
      changes: { title: { old: 'Attic', new: null } },
    });
  });

  it('records nothing for an update that changes nothing', async () => {
    const { id } = await demo.create(demo.host, { nightlyPrice: '80.00' });
    await demo.host.patch(`/listings/${id}`, { title: 'Loft', nightlyPrice: '80' }).expect(200);
    expect(await demo.history(id)).toHaveLength(1);
  });

  it.each([
    ['0', '0.00'],
    ['0.1', '0.10'],
    ['80', '80.00'],
    ['1.15', '1.15'],
    ['99999999.99', '99999999.99'],
  ])('gives the price "%s" back as "%s", in the listing and its history', async (sent, stored) => {
    const { id, nightlyPrice } = await demo.create(demo.host, { nightlyPrice: sent });
    expect(nightlyPrice).toBe(stored);
    expect((await demo.history(id))[0].changes.nightlyPrice).toEqual({ old: null, new: stored });
  });

  it('stores texts of the greatest length, in any script', async () => {
    const texts = {
      title: '🏠'.repeat(120),
      city: '京'.repeat(80),
      description: '🌊'.repeat(2000),
    };
    expect(await demo.create(demo.host, texts)).toMatchObject(texts);
  });

  it('updates a city with one call, and records each listing that changed', async () => {
    const first = await demo.create(demo.host, { city: 'Faro', published: false });
    const second = await demo.create(rival, { city: 'Faro', published: false });
    await demo.create(demo.host, { city: 'Faro', published: true });
    await demo.create(demo.host, { city: 'Braga', published: false });
    const update = vi.spyOn(Repository.prototype, 'update');
    onTestFinished(() => update.mockRestore());

    const entries = await demo.entriesOf(() =>
      demo.admin.patch('/listings?city=Faro', { published: true }).expect(200, { updated: 3 }),
    );
    expect(update).toHaveBeenCalledOnce();
    expect(entries.map(({ entityId }) => Number(entityId)).sort((a, b) => a - b)).toEqual([
      first.id,
      second.id,
    ]);
    for (const entry of entries) {
      expect(entry).toMatchObject({ actor: ADMIN, transactionId: entries[0].transactionId });
      expect(entry.changes).toEqual({
        published: { old: false, new: true },
        publishedAt: { old: null, new: NOW },
        publishedBy: { old: null, new: ADMIN.id },
      });
    }
  });

  it("keeps a host's bulk update to that host's listings", async () => {
    const own = await demo.create(demo.host, { city: 'Lagos' });
    const other = await demo.create(rival, { city: 'Lagos' });
    await demo.host.patch('/listings?city=Lagos', { maxGuests: 4 }).expect(200, { updated: 1 });
    await demo.host
      .get('/listings?city=Lagos')
      .expect(200, page([{ ...own, maxGuests: 4 }, other]));
    await demo.host.patch('/listings?city=Nowhere', { maxGuests: 4 }).expect(200, { updated: 0 });
  });

  it("lets an admin change another's listing, but no host, and lets no guest write", async () => {
    const path = `/listings/${(await demo.create(demo.host)).id}`;
    const entries = await demo.entriesOf(async () => {
      for (const user of [rival, demo.guest]) {
        await user.patch(path, { title: 'Mine' }).expect(403);
        await user.delete(path).expect(403);
      }
      await demo.guest.post('/listings', { title: 'Mine', city: 'Porto' }).expect(403);
      await demo.guest.patch('/listings?city=Porto', { title: 'Mine' }).expect(403);
      await demo.admin.patch(path, { title: 'Checked' }).expect(200);
    });
    expect(entries).toMatchObject([{ action: 'update', actor: ADMIN }]);
  });

  describe('given bad input', () => {
    let path;
    beforeAll(async () => void (path = `/listings/${(await demo.create(demo.host)).id}`));

    it.each([
      ['title', 'null', null],
      ['title', 'blank', ' '],
      ['title', 'a number', 5],
      ['title', 'an object', { constructor: { name: 1 }, toString: 1 }],
      ['title', 'too long', 'x'.repeat(121)],
      ['title', 'too long by its variation selectors', '☀\ufe0f'.repeat(61)],
      ['title', 'holding NUL', 'a\0b'],
      ['title', 'holding half a surrogate pair', 'a\ud800'],
      ['city', 'a list', ['Porto']],
      ['city', 'too long', 'x'.repeat(81)],
      ['description', 'too long', 'x'.repeat(2001)],
      ['nightlyPrice', 'a number', 80.5],
      ['nightlyPrice', 'negative', '-1'],
      ['nightlyPrice', 'finer than a cent', '1.005'],
      ['nightlyPrice', 'too great', '100000000'],
      ['maxGuests', 'zero', 0],
      ['maxGuests', 'a fraction', 1.5],
      ['maxGuests', 'too great', 2 ** 31],
      ['published', 'null', null],
      ['published', 'a string', 'true'],
      ['amenities', 'a list', [{ wifi: true }]],
      ['amenities', 'of an unknown kind', { moat: true }],
      ['amenities', 'holding NUL', { extras: ['cot', 'a\0'] }],
      ['amenities', 'holding a huge number', { bedrooms: 1e300 }],
      ['tags', 'null', null],
      ['tags', 'a string', 'pool'],
      ['tags', 'holding NUL', ['a\0']],
      ['publishedBy', 'given at all', '1'],
      ['hostId', 'given at all', 1],
      ['id', 'given at all', 7],
      ['slug', 'given at all', 'mine'],
      ['publishedAt', 'given at all', NOW],
      ['createdAt', 'given at all', NOW],
      ['updatedBy', 'given at all', '1'],
    ])('names %s when it is %s, and changes nothing', async (field, _, value) => {
      const body = { title: 'Bad', city: 'Porto', [field]: value };
      const entries = await demo.entriesOf(async () => {
        for (const response of [
          await demo.host.post('/listings', body),
          await demo.host.patch(path, body),
          await demo.host.patch('/listings?city=Porto', body),
        ]) {
          expect(response.status).toBe(400);
          expect(response.body.message[0]).toContain(field);
        }
      });
      expect(entries).toEqual([]);
    });

    it.each([
      ['missing', undefined],
      ['empty', '{}'],
      ['cut short', '{"title":'],
      ['null', 'null'],
      ['a list', '[{"title":"Loft","city":"Porto"}]'],
      ['nested without end', `{"title":${'['.repeat(40_000)}${']'.repeat(40_000)}}`],
    ])('answers 400 to a body that is %s', async (_, text) => {
      await demo.host.post('/listings').type('json').send(text).expect(400);
      await demo.host.patch(path).type('json').send(text).expect(400);
      await demo.host.patch('/listings?city=Porto').type('json').send(text).expect(400);
    });

    it('answers 413 to a body that is too large', async () => {
      await demo.host.patch(path, { description: 'x'.repeat(200_000) }).expect(413);
    });

    it.each([
      ...['0', '-1', '1.5', '1e0', '0x1', 'abc', '%00', '%E0', '2147483648'].map((id) => [400, id]),
      [404, '2147483647'],
    ])('answers %i to the id %s', async (status, id) => {
      // To a read, it may also be a slug.
      await demo.host.get(`/listings/${id}`).expect(/^[\w-]+$/.test(id) ? 404 : 400);
      await demo.host.patch(`/listings/${id}`, { title: 'Attic' }).expect(status);
      await demo.host.delete(`/listings/${id}`).expect(status);
    });

    it('refuses a bulk update without exactly one city', async () => {
      for (const query of ['', 'city=', 'city=a&city=b', 'city=%00', 'city=Porto&town=Porto']) {
        await demo.admin.patch(`/listings?${query}`, { published: true }).expect(400);
      }
    });
  });
});
