import { beforeAll, describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { refusal, useDemo } from './demo.js';

describe.each(databases)('handing a listing over on $name', (database) => {
  const demo = useDemo(database);
  const handOver = (user, id, username) => user.put(`/listings/${id}/host`, { username });
  const notesOf = async (user) => (await user.get('/notes')).body.items.map(({ text }) => text);
  let rival;
  beforeAll(async () => void (rival = await demo.addUser('rival', 'host')));

  it('takes the rights and the notes along, and an admin but no auditor may revert it', async () => {
    const { id } = await demo.createPriced({ EUR: '100' });
    const stay = { listingId: id, from: '2031-07-01', to: '2031-07-02', guests: 1 };
    const { body: booking } = await demo.guest.post('/bookings', stay).expect(201);
    for (const [targetType, targetId] of Object.entries({ Listing: id, Booking: booking.id })) {
      await demo.host.post('/notes', { targetType, targetId, text: targetType }).expect(201);
    }

    await handOver(demo.admin, id, 'rival').expect(200);
    await demo.host.patch(`/listings/${id}`, { title: 'Mine' }).expect(403);
    expect([await notesOf(demo.host), await notesOf(rival)]).toEqual([[], ['Listing', 'Booking']]);

    const auditor = await demo.addUser('auditor', 'auditor');
    const [entry] = await demo.history(id);
    await auditor.get(`/audit/entries/${entry.id}`).expect(200);
    await auditor.post(`/audit/entries/${entry.id}/revert`, {}).expect(403);
    await demo.admin.post(`/audit/entries/${entry.id}/revert`, {}).expect(200);
    expect([await notesOf(demo.host), await notesOf(rival)]).toEqual([['Listing', 'Booking'], []]);
  });

  it('is for admins, only to a host, and recorded for a draft too', async () => {
    const { id } = await demo.create(demo.host, { published: false });
    const entries = await demo.entriesOf(async () => {
      await handOver(demo.host, id, 'rival').expect(403);
      for (const name of ['guest', 'nobody']) {
        const message = `username ${name} is not that of a host`;
        await handOver(demo.admin, id, name).expect(422, refusal(422, message));
      }
      await handOver(demo.admin, id, 'rival').expect(200);
    });
    expect(entries).toMatchObject([{ changes: { hostId: { old: 2, new: 4 } } }]);
  });
});
