import { DataSource } from 'typeorm';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { ADMIN, GUEST, HOST, refusal, useDemo } from './demo.js';

const STAY = { from: '2040-07-01', to: '2040-07-04', guests: 2 };
const HOLD_MS = 45 * 60_000;
const TAKEN = refusal(409, 'from and to include nights that are taken');

describe.each(databases)('bookings on $name', (database) => {
  const demo = useDemo(database, { HOLD_MINUTES: '45' });
  let listing, rival, stranger;
  beforeAll(async () => {
    rival = await demo.addUser('rival', 'host');
    stranger = await demo.addUser('stranger', 'guest');
  });
  beforeEach(async () => void (listing = await demo.createPriced({ EUR: '100.01', USD: '110' })));
  const book = (details = {}, user = demo.guest) =>
    user.post('/bookings', { listingId: listing.id, ...STAY, ...details });
  const hold = async (details?) => (await book(details).expect(201)).body;
  const act = (action, { id }, user = demo.guest) => user.post(`/bookings/${id}/${action}`);
  const pay = (booking, amount) => act('payments', booking).send({ amount });

  it('makes a hold with its number, its expiry and its deposit, in one transaction', async () => {
    demo.clock.set('2032-05-06T07:08:09.010Z');
    const now = '2032-05-06T07:08:09.010Z';
    let booking;
    const entries = await demo.entriesOf(async () => (booking = await hold()));
    expect(booking).toEqual({
      ...STAY,
      id: expect.any(Number),
      number: 'BK-2032-0001',
      listingId: listing.id,
      guestId: 3,
      status: 'held',
      expiresAt: '2032-05-06T07:53:09.010Z',
      currency: 'EUR',
      total: '300.03',
      amountPaid: '60.01',
      payments: [
        {
          id: expect.any(Number),
          bookingId: booking.id,
          kind: 'deposit',
          amount: '60.01',
          paidAt: now,
        },
      ],
      createdAt: now,
      createdBy: GUEST.id,
      updatedAt: now,
      updatedBy: GUEST.id,
    });
    const shared = {
      action: 'create',
      actor: GUEST,
      occurredAt: now,
      transactionId: entries[0].transactionId,
    };
    expect(entries).toMatchObject([
      { ...shared, entityType: 'Booking', changes: { amountPaid: { new: '60.01' } } },
      { ...shared, entityType: 'Payment' },
    ]);
  });

  it('numbers each year without gaps, past refusals and numbers from outside', async () => {
    demo.clock.set('2033-12-31T23:59:59.999Z');
    const first = await hold();
    await book().expect(409, TAKEN);
    const outside = await hold({ from: '2040-07-04', to: '2040-07-05', number: 'AGENCY-7' });
    const second = await hold({ from: '2040-06-30', to: '2040-07-01' });
    demo.clock.advance(1);
    const third = await hold({ from: '2040-08-01', to: '2040-08-02' });
    expect([first, outside, second, third].map(({ number }) => number)).toEqual([
      'BK-2033-0001',
      'AGENCY-7',
      'BK-2033-0002',
      'BK-2034-0001',
    ]);
    await book({ from: '2040-09-01', to: '2040-09-02', number: 'AGENCY-7' }).expect(
      409,
      refusal(409, 'number AGENCY-7 belongs to another booking'),
    );
  });

  it('leaves no booking, payment or entry of a refused hold', async () => {
    await hold();
    const count = (table) => demo.nest.get(DataSource).query(`SELECT COUNT(*) AS n FROM ${table}`);
    const before = [await count('bookings'), await count('payments')];
    const entries = await demo.entriesOf(() =>
      book({ from: '2040-07-03', to: '2040-07-09' }, stranger).expect(409, TAKEN),
    );
    expect([await count('bookings'), await count('payments'), entries]).toEqual([...before, []]);
  });

  it('books in the currency of X-Currency', async () => {
    const { body } = await book().set('X-Currency', 'USD').expect(201);
    expect(body).toMatchObject({ currency: 'USD', total: '330.00', amountPaid: '66.00' });
    await demo.guest.get(`/bookings/${body.id}`).expect(200, body);
  });

  it('confirms a hold until its last millisecond, and then keeps its nights for good', async () => {
    const booking = await hold();
    const updatedAt = demo.later(HOLD_MS - 1);
    const entries = await demo.entriesOf(() =>
      act('confirm', booking).expect(200, {
        ...booking,
        status: 'confirmed',
        expiresAt: null,
        updatedAt,
      }),
    );
    expect(entries).toMatchObject([
      { title: `Booking ${booking.number} is confirmed`, level: 'info' },
    ]);
    await act('confirm', booking).expect(
      409,
      refusal(409, `Booking ${booking.number} is confirmed already`),
    );
    demo.later(HOLD_MS);
    await book({}, stranger).expect(409, TAKEN);
  });

  it('refuses to confirm an expired hold, whose nights are free again', async () => {
    const booking = await hold();
    const now = demo.later(HOLD_MS);
    await act('confirm', booking).expect(
      409,
      refusal(409, `The hold of ${booking.number} expired at ${now}`),
    );
    await demo.guest.get(`/bookings/${booking.id}`).expect(200, booking);
    await book({}, stranger).expect(201);
    expect((await act('cancel', booking).expect(200)).body.amountPaid).toBe('0.00');
  });

  it('keeps the amount paid exact, and takes no more than is due', async () => {
    const held = await hold();
    await pay(held, '1').expect(409, refusal(409, `Booking ${held.number} is held, not confirmed`));
    const { body: booking } = await act('confirm', held).expect(200);
    const paidAt = demo.later();
    await pay(booking, '0.1').expect(201);
    const { body } = await pay(booking, '0.2').expect(201);
    const instalment = {
      id: expect.any(Number),
      bookingId: booking.id,
      kind: 'instalment',
      paidAt,
    };
    expect(body).toEqual({
      ...booking,
      amountPaid: '60.31',
      payments: [
        ...booking.payments,
        { ...instalment, amount: '0.10' },
        { ...instalment, amount: '0.20' },
      ],
    });
    for (const amount of ['239.73', '0']) {
      await pay(booking, amount).expect(
        422,
        refusal(422, 'amount must be more than 0, and at most the 239.72 that is due'),
      );
    }
    await demo.expectRefused('amount', () => pay(booking, '-1'));
    expect((await pay(booking, '239.72').expect(201)).body.amountPaid).toBe('300.03');
  });

  it('keeps the greatest total exact', async () => {
    listing = await demo.createPriced({ EUR: '99999999.99' });
    const booking = await hold({ from: '2040-01-01', to: '2040-12-31' });
    expect(booking).toMatchObject({ total: '36499999996.35', amountPaid: '7299999999.27' });
  });

  it('refunds a cancelled booking, frees its nights, and does not let a revert take them back', async () => {
    const booking = await hold();
    const now = demo.later();
    let cancelled;
    const entries = await demo.entriesOf(
      async () => (cancelled = await act('cancel', booking, demo.host).expect(200)),
    );
    const refund = {
      id: expect.any(Number),
      bookingId: booking.id,
      kind: 'refund',
      amount: '-60.01',
      paidAt: now,
    };
    expect(cancelled.body).toEqual({
      ...booking,
      status: 'cancelled',
      expiresAt: null,
      amountPaid: '0.00',
      payments: [...booking.payments, refund],
      updatedAt: now,
      updatedBy: HOST.id,
    });
    expect(entries[0]).toMatchObject({
      title: `Booking ${booking.number} is cancelled`,
      level: 'warning',
    });
    await act('cancel', booking).expect(409);
    await act('confirm', booking).expect(409);

    await book({}, stranger).expect(201);
    await expect(demo.reverter.revertTransaction(entries[0].transactionId)).rejects.toThrow(
      TAKEN.message,
    );
  });

  it('shows a booking to its guest, its host and admins, and to nobody else', async () => {
    const { body: booking } = await book({}, stranger).expect(201);
    const listed = { ...booking, payments: undefined };
    const since = `/bookings?cursor=${booking.id - 1}`;
    for (const user of [stranger, demo.host, demo.admin]) {
      await user.get(`/bookings/${booking.id}`).expect(200, booking);
      expect((await user.get(since)).body).toEqual({ items: [listed], nextCursor: null });
    }
    const absent = refusal(404, `There is no booking ${booking.id}`);
    for (const user of [demo.guest, rival]) {
      await user.get(`/bookings/${booking.id}`).expect(404, absent);
      await user.get(since).expect(200, { items: [], nextCursor: null });
      await act('cancel', booking, user).expect(404, absent);
    }
    await act('confirm', booking).expect(404, absent);
    await pay(booking, '1').expect(404, absent);
    await act('confirm', booking, demo.host).expect(403);
  });

  it('lets only guests book, or support in their name', async () => {
    await book({}, demo.host).expect(403);
    await book({}, demo.admin).expect(403);
    const { body } = await book({}, demo.admin.as('guest')).expect(201);
    expect(body).toMatchObject({ guestId: 3, createdBy: GUEST.id });
    expect(await demo.entries({ entityType: 'Booking', entityId: body.id })).toMatchObject([
      { actor: GUEST, impersonator: ADMIN },
    ]);
  });

  it('refuses a stay in the past, without a rate, or at a draft', async () => {
    const today = demo.later().slice(0, 10);
    await book({ from: '2031-01-01', to: '2031-01-02' }).expect(
      422,
      refusal(422, 'from must not be in the past'),
    );
    await book({ guests: 5 }).expect(422);
    await book({ from: today, to: `${today.slice(0, 4)}-12-31` }).expect(201);
    await demo.host.patch(`/listings/${listing.id}`, { published: false }).expect(200);
    await book().expect(404, refusal(404, `There is no listing ${listing.id}`));
  });

  it('keeps a listing that has bookings from being deleted', async () => {
    await hold();
    const message = `Listing ${listing.id} has bookings. Set published to false instead`;
    const entries = await demo.entriesOf(() =>
      demo.host.delete(`/listings/${listing.id}`).expect(409, refusal(409, message)),
    );
    expect(entries).toEqual([]);
  });

  it.each([
    ['listingId', 2 ** 31],
    ['listingId', '1'],
    ['from', '2040-02-30'],
    ['to', '2040-06-30'],
    ['to', '2045-01-01'],
    ['guests', -1],
    ['guests', 1e21],
    ['number', 'BK-2040-0001'],
    ['number', 'bk-2040-0001'],
    ['number', 'A\0'],
    ['number', 'A'.repeat(41)],
    ['number', null],
    ['total', '1'],
    ['status', 'confirmed'],
    ['expiresAt', '2099-01-01'],
  ])('names %s when it is %j, and changes nothing', async (field, value) => {
    await demo.expectRefused(field, () => book({ [field]: value }));
  });
});
