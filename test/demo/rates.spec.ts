import { DataSource } from 'typeorm';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { Rate } from '../../apps/demo/src/rates/rate.entity.js';
import { databases } from '../support/databases.js';
import { ADMIN, HOST, refusal, useDemo } from './demo.js';

const JUNE = { from: '2031-06-01', to: '2031-07-01', guests: 2, prices: { EUR: '100' } };
const JULY = { from: '2031-07-01', to: '2031-08-01', guests: 2, prices: { EUR: '200' } };

describe.each(databases)('rates and quotes on $name', (database) => {
  const demo = useDemo(database);
  let listing, rates, rival;
  beforeAll(async () => void (rival = await demo.addUser('rival', 'host')));
  beforeEach(async () => {
    listing = await demo.create(demo.host, { maxGuests: 6 });
    rates = `/listings/${listing.id}/rates`;
  });
  const add = async (rate) => (await demo.host.post(rates, rate).expect(201)).body;
  const quote = (from, to, guests = 2) =>
    demo.guest.get(`/listings/${listing.slug}/quote`).query({ from, to, guests });
  const euros = (total) => ({ total, currency: 'EUR' });
  const unpriced = (night, currency = 'EUR', party = 2) =>
    refusal(
      422,
      `from and to include the night of ${night}, which has no rate in ${currency} for a party of ${party}`,
    );

  it('adds, reprices and deletes a rate, each with an entry', async () => {
    const rate = await add({ ...JUNE, prices: { EUR: '100', USD: '110.5' } });
    expect(rate).toEqual({
      ...JUNE,
      id: expect.any(Number),
      listingId: listing.id,
      prices: { EUR: '100.00', USD: '110.50', GBP: null },
      price: { amount: '100.00', currency: 'EUR' },
    });
    const entries = await demo.entriesOf(async () => {
      await demo.host.patch(`${rates}/${rate.id}`, { prices: { EUR: '90' } }).expect(200, {
        ...rate,
        prices: { EUR: '90.00', USD: null, GBP: null },
        price: { amount: '90.00', currency: 'EUR' },
      });
      await demo.admin.delete(`${rates}/${rate.id}`).expect(204);
    });
    expect(entries).toMatchObject([
      { action: 'update', entityType: 'Rate', actor: HOST, group: 'pricing' },
      { action: 'delete', entityType: 'Rate', actor: ADMIN },
    ]);
    expect(entries[0].changes).toEqual({
      'prices.EUR': { old: '100.00', new: '90.00' },
      'prices.USD': { old: '110.50', new: null },
    });
    await demo.guest.get(rates).expect(200, { items: [], nextCursor: null });
  });

  it('prices five nights at 100 and five at 200 as 1500, in one query', async () => {
    await add(JUNE);
    await add(JULY);
    const queries = await demo.queriesOf(() =>
      quote('2031-06-26', '2031-07-06').expect(200, euros('1500.00')),
    );
    expect(queries.filter((query) => /\brates\b/.test(query))).toHaveLength(1);
  });

  it('does not charge for the day of departure', async () => {
    await add(JUNE);
    await quote('2031-06-30', '2031-07-01').expect(200, euros('100.00'));
    await quote('2031-06-01', '2031-07-01').expect(200, euros('3000.00'));
  });

  it('answers 422 to a stay with a night that has no rate, and names the first', async () => {
    await quote('2031-06-01', '2031-06-03').expect(422, unpriced('2031-06-01'));
    await add(JUNE);
    await add({ ...JULY, from: '2031-07-03' });
    await quote('2031-06-29', '2031-07-05').expect(422, unpriced('2031-07-01'));
    await quote('2031-05-31', '2031-06-02').expect(422, unpriced('2031-05-31'));
  });

  it('takes for each night the smallest rate that has room for the party', async () => {
    await add({ ...JUNE, to: '2031-08-01', guests: 4, prices: { EUR: '150' } });
    await add(JUNE);
    await quote('2031-06-30', '2031-07-02', 1).expect(200, euros('250.00'));
    await quote('2031-06-30', '2031-07-02', 3).expect(200, euros('300.00'));
    await quote('2031-06-30', '2031-07-02', 5).expect(422, unpriced('2031-06-30', 'EUR', 5));
    await quote('2031-06-30', '2031-07-02', 7).expect(
      422,
      refusal(422, 'guests must be at most 6 here'),
    );
  });

  it.each([
    ['0', '0.00'],
    ['0.07', '25.55'],
    ['1.15', '419.75'],
    ['99999999.99', '36499999996.35'],
  ])('makes a year of nights at %s exactly %s', async (EUR, total) => {
    await add({ ...JUNE, to: '2033-01-01', prices: { EUR } });
    await quote('2031-06-01', '2032-05-31').expect(200, euros(total));
  });

  it('refuses a rate that overlaps another for the same party, and changes nothing', async () => {
    const { id } = await add(JUNE);
    const before = (await demo.host.get(`/listings/${listing.id}`)).body;
    demo.later();
    const entries = await demo.entriesOf(async () => {
      for (const [from, to] of [
        ['2031-06-01', '2031-07-01'],
        ['2031-05-01', '2031-06-02'],
        ['2031-06-30', '2031-08-01'],
        ['2031-06-10', '2031-06-11'],
        ['2031-01-01', '2032-01-01'],
      ]) {
        await demo.host
          .post(rates, { ...JUNE, from, to })
          .expect(
            409,
            refusal(409, `from and to overlap rate ${id}, from 2031-06-01 to 2031-07-01`),
          );
      }
    });
    expect(entries).toEqual([]);
    expect((await demo.host.get(rates)).body.items).toHaveLength(1);
    await demo.host.get(`/listings/${listing.id}`).expect(200, before);
  });

  it('refuses a revert that would bring a rate back over its successor', async () => {
    const { id } = await add(JUNE);
    const [deleted] = await demo.entriesOf(() => demo.host.delete(`${rates}/${id}`).expect(204));
    const successor = await add(JUNE);
    await expect(demo.reverter.revert(deleted.id)).rejects.toThrow('overlap rate');
    await demo.host.get(rates).expect(200, { items: [successor], nextCursor: null });
  });

  it('shows the price in the currency of X-Currency, and writes nothing', async () => {
    const rate = await add({ ...JUNE, prices: { EUR: '100', USD: '110' } });
    const shown = (price) => ({ items: [{ ...rate, price }], nextCursor: null });
    const queries = await demo.queriesOf(() =>
      Promise.all([
        demo.guest
          .get(rates)
          .expect('Vary', 'X-Currency')
          .expect(200, shown({ amount: '100.00', currency: 'EUR' })),
        demo.guest
          .get(rates)
          .set('X-Currency', 'USD')
          .expect(200, shown({ amount: '110.00', currency: 'USD' })),
        demo.guest.get(rates).set('X-Currency', 'GBP').expect(200, shown(null)),
        quote('2031-06-01', '2031-06-03')
          .set('X-Currency', 'USD')
          .expect(200, { total: '220.00', currency: 'USD' }),
        quote('2031-06-01', '2031-06-03')
          .set('X-Currency', 'GBP')
          .expect(422, unpriced('2031-06-01', 'GBP')),
      ]),
    );
    expect(new Set(queries.map((query) => query.split(' ')[0]))).toEqual(new Set(['SELECT']));
  });

  it('writes nothing when a rate is saved with its shown price', async () => {
    const { id } = await add(JUNE);
    const repository = demo.nest.get(DataSource).getRepository(Rate);
    const rate = await repository.findOneBy({ id });
    expect(rate.price).toEqual({ amount: '100.00', currency: 'EUR' });
    const queries = await demo.queriesOf(() => repository.save(rate));
    expect(queries.filter((query) => /\b(UPDATE|INSERT)\b/.test(query))).toEqual([]);
  });

  it("touches the listing, and through it the host's last activity", async () => {
    const { id } = await add(JUNE);
    for (const [change, updatedBy] of [
      [() => demo.admin.post(rates, JULY).expect(201), ADMIN.id],
      [() => demo.host.patch(`${rates}/${id}`, { prices: { EUR: '1' } }).expect(200), HOST.id],
      [() => demo.admin.delete(`${rates}/${id}`).expect(204), ADMIN.id],
    ]) {
      const now = demo.later();
      await change();
      await demo.host
        .get(`/listings/${listing.id}`)
        .expect(200, { ...listing, updatedAt: now, updatedBy });
      await demo.host
        .get('/users/me')
        .expect(200, { id: 2, username: 'host', role: 'host', lastActivityAt: now });
    }
  });

  it('pages through the rates', async () => {
    const [first, second] = [await add(JUNE), await add(JULY)];
    await demo.guest.get(`${rates}?limit=1`).expect(200, { items: [first], nextCursor: first.id });
    await demo.guest
      .get(`${rates}?limit=1&cursor=${first.id}`)
      .expect(200, { items: [second], nextCursor: null });
  });

  it("keeps others from a host's rates, also by way of a listing of their own", async () => {
    const { id } = await add(JUNE);
    const own = await demo.create(rival);
    const entries = await demo.entriesOf(async () => {
      for (const user of [rival, demo.guest]) {
        await user.post(rates, JULY).expect(403);
        await user.patch(`${rates}/${id}`, { prices: { EUR: '1' } }).expect(403);
        await user.delete(`${rates}/${id}`).expect(403);
      }
      await rival.patch(`/listings/${own.id}/rates/${id}`, { prices: { EUR: '1' } }).expect(404);
      await rival.delete(`/listings/${own.id}/rates/${id}`).expect(404);
    });
    expect(entries).toEqual([]);
  });

  it.each([
    ['from', { from: '2031-02-29' }],
    ['from', { from: '2031-06-01T00:00:00Z' }],
    ['from', { from: '0000-01-01' }],
    ['from', { from: '2031-06-01\0' }],
    ['from', { from: undefined }],
    ['to', { to: '2031-13-01' }],
    ['to', { to: '2031-06-01' }],
    ['to', { to: '2031-05-31' }],
    ['to', { to: '2099-01-01' }],
    ['guests', { guests: 0 }],
    ['guests', { guests: 1.5 }],
    ['guests', { guests: 1e30 }],
    ['prices', { prices: {} }],
    ['prices', { prices: undefined }],
    ['prices', { prices: [{ EUR: '1' }] }],
    ['prices', { prices: '100' }],
    ['prices.EUR', { prices: { EUR: 100 } }],
    ['prices.EUR', { prices: { EUR: '-1' } }],
    ['prices.EUR', { prices: { EUR: '1e9' } }],
    ['prices.EUR', { prices: { EUR: '100000000' } }],
    ['prices.USD', { prices: { EUR: '1', USD: null } }],
    ['JPY', { prices: { EUR: '1', JPY: '100' } }],
  ])('names %s in a rate with %j, and changes nothing', async (field, values) => {
    await demo.expectRefused(field, () => demo.host.post(rates, { ...JUNE, ...values }));
  });

  it.each([
    ['from', 'from=2031-06-31&to=2031-07-02&guests=2'],
    ['from', 'from=2031-06-01&from=2031-06-02&to=2031-07-02&guests=2'],
    ['to', 'from=2031-06-02&to=2031-06-01&guests=2'],
    ['to', 'from=2031-06-01&to=2032-06-01&guests=2'],
    ['guests', 'from=2031-06-01&to=2031-06-02'],
    ['guests', 'from=2031-06-01&to=2031-06-02&guests=99999999999999999999'],
  ])('names %s in a quote for %s', async (field, query) => {
    await demo.expectRefused(field, () =>
      demo.guest.get(`/listings/${listing.slug}/quote?${query}`),
    );
  });

  it.each(['JPY', 'eur', '', 'EUR, USD'])('refuses the currency "%s"', async (currency) => {
    await demo.expectRefused('X-Currency', () =>
      demo.host.post(rates, JUNE).set('X-Currency', currency),
    );
  });
});
