import { setImmediate as nextTick } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { EntityListener } from 'nestjs-audit-trail';
import { beforeAll, describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { asStored, useDemo } from './demo.js';

/** SQLite answers without yielding, so only a listener that waits lets requests get between. */
@Injectable()
@EntityListener({ priority: 1 })
class Yielding {
  afterInsert = () => this.yield();
  afterUpdate = () => this.yield();
  afterRemove = () => this.yield();

  private async yield() {
    for (let n = 0; n < 20; n++) await nextTick();
  }
}

const STAY = { from: '2031-07-01', to: '2031-07-04', guests: 2 };

describe.each(databases)('racing requests on $name', (database) => {
  const demo = useDemo(database, {}, { providers: [Yielding] });
  const times = (count, work) => Promise.all(Array.from({ length: count }, (_, n) => work(n)));
  const statusesOf = (responses) => responses.map(({ status }) => status).sort();
  const book = ({ id }, details = {}, user = demo.guest) =>
    user.post('/bookings', { listingId: id, ...STAY, ...details });
  let stranger;
  beforeAll(async () => void (stranger = await demo.addUser('stranger', 'guest')));

  it('gives two bookings of the same nights one 201 and one 409, and loses no number', async () => {
    const listings = await times(6, () => demo.createPriced({ EUR: '100' }));
    const races = await times(6, (n) =>
      Promise.all([book(listings[n]), book(listings[n], {}, stranger)]),
    );
    expect(races.map(statusesOf)).toEqual(Array(6).fill([201, 409]));
    const { items } = (await demo.admin.get('/bookings')).body;
    expect(items.map(({ number }) => number).sort()).toEqual(
      [1, 2, 3, 4, 5, 6].map((n) => `BK-2031-000${n}`),
    );
  });

  it('gives the same nights once to numbers from outside, which wait for no counter', async () => {
    const listing = await demo.createPriced({ EUR: '100' });
    const responses = await times(5, (n) => book(listing, { number: `AGENCY-${n}` }));
    expect(statusesOf(responses)).toEqual([201, 409, 409, 409, 409]);
  });

  it('gives a number from outside to one booking', async () => {
    const listings = await times(2, () => demo.createPriced({ EUR: '100' }));
    expect(statusesOf(await times(2, (n) => book(listings[n], { number: 'SAME' })))).toEqual([
      201, 409,
    ]);
  });

  it('takes no more than is due from payments that arrive together', async () => {
    const { id } = (await book(await demo.createPriced({ EUR: '100' })).expect(201)).body;
    await demo.guest.post(`/bookings/${id}/confirm`).expect(200);
    const responses = await times(4, () =>
      demo.guest.post(`/bookings/${id}/payments`, { amount: '100' }),
    );
    expect(statusesOf(responses)).toEqual([201, 201, 422, 422]);
    expect((await demo.guest.get(`/bookings/${id}`)).body.amountPaid).toBe('260.00');
  });

  it('keeps one of several overlapping rates', async () => {
    const rates = `/listings/${(await demo.create(demo.host)).id}/rates`;
    const responses = await times(5, (n) =>
      demo.host.post(rates, { ...STAY, to: `2031-07-1${n}`, prices: { EUR: '1' } }),
    );
    expect(statusesOf(responses)).toEqual([201, 409, 409, 409, 409]);
    expect((await demo.host.get(rates)).body.items).toHaveLength(1);
  });

  it('keeps house rules gapless while they are added, moved and removed', async () => {
    const rules = `/listings/${(await demo.create(demo.host)).id}/rules`;
    const added = await times(8, (n) => demo.host.post(rules, { text: `Old ${n}` }).expect(201));
    await times(8, (n) => {
      const path = `${rules}/${added[n].body.id}`;
      return Promise.all([
        n < 3
          ? demo.host.delete(path).expect(204)
          : demo.admin.patch(path, { position: 8 - n }).expect(200),
        n % 2 && demo.host.post(rules, { text: `New ${n}`, position: 2 }).expect(201),
      ]);
    });
    const { body } = await demo.host.get(rules);
    expect(body.map(({ position }) => position)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
  });

  it("lets a host's listings, rates, rules, notes and bookings be written at once", async () => {
    const listings = await times(4, () => demo.createPriced({ EUR: '100' }, { city: 'Faro' }));
    await times(4, (n) => {
      const { id } = listings[n];
      return Promise.all([
        book({ id }).expect(201),
        demo.admin.patch('/listings?city=Faro', { maxGuests: 10 + n }).expect(200),
        demo.host.patch(`/listings/${id}`, { title: 'Attic' }).expect(200),
        demo.host.post(`/listings/${id}/rates`, { ...STAY, prices: { EUR: '1' } }).expect(201),
        demo.host.post(`/listings/${id}/rules`, { text: 'Hush' }).expect(201),
        demo.host.post('/notes', { targetType: 'Listing', targetId: id, text: 'Hi' }).expect(201),
        demo.create(demo.host, { city: 'Faro' }),
      ]);
    });
  });

  it('neither shows what is about to be rolled back, nor loses other entries with it', async () => {
    await demo.guest.put('/guests/me', { fullName: 'Gale', passportNumber: null }).expect(200);
    const listing = await demo.createPriced({ EUR: '100' });
    const { body: kept } = await book(listing).expect(201);
    // One reader's looks within a minute would be one entry.
    const readers = await times(10, (n) => demo.addUser(`reader${n}`, 'admin'));
    const entries = await demo.entriesOf(() =>
      times(10, (n) =>
        Promise.all([
          book(listing).expect(409),
          readers[n].get('/guests/3').expect(200),
          demo.guest.as('host').get('/listings').expect(403),
          demo.guest
            .get(`/bookings?cursor=${kept.id}`)
            .expect(200, { items: [], nextCursor: null }),
        ]),
      ),
    );
    expect(entries.map(({ action }) => action).sort()).toEqual([
      ...Array(10).fill('access'),
      ...Array(10).fill('log'),
    ]);
  });

  it('neither lists nor exports an entry that is about to be rolled back', async () => {
    const listing = await demo.createPriced({ EUR: '100' });
    await book(listing).expect(201);
    const filter = 'entityType=Booking&limit=1';
    const { body } = await demo.admin.get(`/audit/entries?${filter}`).expect(200);
    const entries = await demo.entriesOf(() =>
      times(10, () =>
        Promise.all([
          book(listing).expect(409),
          demo.admin.get(`/audit/entries?${filter}`).expect(200, body),
          demo.admin
            .get(`/audit/export?format=json&${filter}`)
            .expect(200, body.entries.map(asStored)),
        ]),
      ),
    );
    expect(entries.map(({ title }) => title)).toEqual(Array(10).fill('Export of entries as JSON'));
  });
});
