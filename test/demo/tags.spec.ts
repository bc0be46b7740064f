import { beforeAll, describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { refusal, useDemo } from './demo.js';

const NAMES = ['garden', 'pool', 'quiet'];

describe.each(databases)('tags on $name', (database) => {
  const demo = useDemo(database);
  const expectCounts = (...counts) =>
    demo.guest.get('/tags').expect(200, {
      items: NAMES.map((name, n) => ({ id: n + 1, name, listingCount: counts[n] })),
      nextCursor: null,
    });
  beforeAll(async () => {
    for (const [n, name] of NAMES.entries()) {
      await demo.admin.post('/tags', { name }).expect(201, { id: n + 1, name, listingCount: 0 });
    }
  });

  it('counts the listings of each tag as they are tagged, retagged and deleted', async () => {
    const first = await demo.create(demo.host, { tags: ['pool', 'garden', 'pool'] });
    const second = await demo.create(demo.host, { tags: ['pool'] });
    expect(first.tags).toEqual(['garden', 'pool']);
    await expectCounts(1, 2, 0);

    const path = `/listings/${first.id}`;
    const changes = { title: 'Attic', tags: ['pool', 'quiet'] };
    const updatedAt = demo.later();
    const entries = await demo.entriesOf(() =>
      demo.host.patch(path, changes).expect(200, { ...first, ...changes, updatedAt }),
    );
    expect(entries.map(({ changes }) => changes)).toEqual([
      { title: { old: 'Loft', new: 'Attic' }, tags: { added: [3], removed: [1] } },
    ]);
    await demo.host.patch(path, { maxGuests: 2 }).expect(200);
    await expectCounts(0, 2, 1);

    await demo.host.delete(`/listings/${second.id}`).expect(204);
    await expectCounts(0, 1, 1);
    await demo.host.patch(path, { tags: [] }).expect(200);
    await expectCounts(0, 0, 0);
  });

  it('keeps the counts when several hosts swap tags at once', async () => {
    const hosts = [demo.host, demo.admin, await demo.addUser('rival', 'host')];
    const listings = await Promise.all(
      Array.from({ length: 6 }, async (_, n) => {
        const host = hosts[n % 3];
        const { id } = await demo.create(host, { tags: [NAMES[n % 2]] });
        for (let round = 1; round <= 5; round++) {
          await host.patch(`/listings/${id}`, { tags: [NAMES[(n + round) % 2]] }).expect(200);
        }
        return id;
      }),
    );
    await expectCounts(3, 3, 0);
    await Promise.all(listings.map((id) => demo.admin.delete(`/listings/${id}`).expect(204)));
    await expectCounts(0, 0, 0);
  });

  it('refuses a tag that is unknown, taken or malformed, and lets only admins add one', async () => {
    const entries = await demo.entriesOf(async () => {
      await demo.host
        .post('/listings', { title: 'Loft', city: 'Porto', tags: ['pool', 'moat'] })
        .expect(422, refusal(422, 'tags names what is no tag: moat. See GET /tags'));
      await demo.admin
        .post('/tags', { name: 'pool' })
        .expect(409, refusal(409, 'name pool is taken'));
      await demo.expectRefused('name', () => demo.admin.post('/tags', { name: 'Pool' }));
      await demo.expectRefused('tags', () =>
        demo.host.patch('/listings?city=Porto', { tags: ['pool'] }),
      );
      await demo.host.post('/tags', { name: 'moat' }).expect(403);
    });
    expect(entries).toEqual([]);
  });
});
