import { beforeAll, describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { ADMIN, HOST, useDemo } from './demo.js';

describe.each(databases)('notes on $name', (database) => {
  const demo = useDemo(database);
  const expected = [];
  let rival;
  const write = (user, targetType, targetId, text = 'Hello') =>
    user.post('/notes', { targetType, targetId, text });

  beforeAll(async () => {
    rival = await demo.addUser('rival', 'host');
    // Listings and bookings share their ids, so that only the type tells them apart.
    for (const id of [1, 2, 3]) {
      await demo.createPriced({ EUR: '100' }, { title: `Loft ${id}` });
      const stay = { listingId: id, from: '2031-07-01', to: '2031-07-02', guests: 1 };
      await demo.guest.post('/bookings', stay).expect(201);
      for (const [user, createdBy, type, label] of [
        [demo.host, HOST.id, 'Listing', `Loft ${id}`],
        [demo.admin, ADMIN.id, 'Booking', `BK-2031-000${id}`],
      ]) {
        const text = `On ${label}`;
        const note = {
          id: expected.length + 1,
          text,
          createdAt: demo.later(),
          createdBy,
          target: { type, id, label },
        };
        await write(user, type, id, text).expect(201, note);
        expected.push(note);
      }
    }
  });

  it('lists notes with their targets, in one query for each type', async () => {
    const queries = await demo.queriesOf(() =>
      demo.host.get('/notes').expect(200, { items: expected, nextCursor: null }),
    );
    const tables = queries.map((query) => /FROM \W(\w+)/.exec(query)[1]);
    expect(tables.filter((table) => table !== 'users').sort()).toEqual([
      'bookings',
      'listings',
      'notes',
    ]);
    await demo.admin
      .get('/notes?cursor=1&limit=2')
      .expect(200, { items: expected.slice(1, 3), nextCursor: 3 });
  });

  it('keeps notes from guests and from other hosts', async () => {
    await demo.guest.get('/notes').expect(403);
    await write(demo.guest, 'Booking', 1).expect(403);
    await rival.get('/notes').expect(200, { items: [], nextCursor: null });
    await write(rival, 'Listing', 1).expect(403);
    await write(rival, 'Booking', 1).expect(404);
    await rival.delete('/notes/1').expect(404);
  });

  it('deletes a note on its own or with its target, and records both', async () => {
    const { id } = await demo.create(rival);
    const { body } = await write(rival, 'Listing', id).expect(201);
    await write(rival, 'Listing', id).expect(201);
    const entries = await demo.entriesOf(async () => {
      await rival.delete(`/notes/${body.id}`).expect(204);
      await rival.delete(`/listings/${id}`).expect(204);
    });
    expect(entries.map(({ action, entityType }) => `${action} ${entityType}`).sort()).toEqual([
      'delete Listing',
      'delete Note',
      'delete Note',
    ]);
    await demo.admin.get('/notes').expect(200, { items: expected, nextCursor: null });
  });

  it('refuses a target that is none, and bad text', async () => {
    await write(demo.admin, 'Listing', 99).expect(404);
    await demo.expectRefused('targetType', () => write(demo.admin, 'User', 1));
    await demo.expectRefused('targetId', () => write(demo.admin, 'Listing', 2 ** 31));
    await demo.expectRefused('text', () => write(demo.admin, 'Listing', 1, '\0'));
  });
});
