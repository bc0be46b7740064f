import { DataSource } from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import { Cipher } from '../../apps/demo/src/guests/cipher.js';
import { Guest } from '../../apps/demo/src/guests/guest.entity.js';
import { readSettings } from '../../apps/demo/src/startup/settings.js';
import { databases } from '../support/databases.js';
import { ADMIN, GUEST, HOST, refusal, useDemo } from './demo.js';

const DETAILS = { fullName: 'Gale Example', passportNumber: 'ZZ9876543' };

describe.each(databases)("a guest's details on $name", (database) => {
  const demo = useDemo(database);
  const save = (changes = {}) => demo.guest.put('/guests/me', { ...DETAILS, ...changes });
  const stored = async () =>
    (await demo.nest.get(DataSource).manager.findOneBy(Guest, { id: 3 })).encryptedPassportNumber;
  let view;
  beforeAll(async () => {
    view = { id: 3, fullName: 'Gale Example', hasPassportNumber: true, updatedAt: demo.later() };
    await Promise.all([1, 2, 3].map(() => save().expect(200, view)));
  });

  it('stores the passport number encrypted, and gives it back to its guest', async () => {
    expect(Buffer.from(await stored(), 'base64').toString('latin1')).not.toContain('9876543');
    expect(demo.nest.get(Cipher).decrypt(await stored(), 'guest:3')).toBe('ZZ9876543');
    await demo.guest.get('/guests/3').expect(200, { ...view, passportNumber: 'ZZ9876543' });
  });

  it('takes the same number for no change', async () => {
    const before = await stored();
    demo.later();
    expect(await demo.entriesOf(() => save().expect(200, view))).toEqual([]);
    expect(await stored()).toBe(before);
  });

  it('shows the details without the number to admins and to hosts who were booked, and logs a look a minute of each', async () => {
    const stranger = await demo.addUser('stranger', 'guest');
    const absent = refusal(404, 'There are no details of guest 3');
    const refused = await demo.entriesOf(async () => {
      await demo.host.get('/guests/3').expect(404, absent);
      await stranger.get('/guests/3').expect(404, absent);
    });
    expect(refused).toEqual([]);
    await demo.admin.as('guest').get('/guests/3').expect(403);

    const { id: listingId } = await demo.createPriced({ EUR: '100' });
    await demo.guest
      .post('/bookings', { listingId, from: '2031-07-01', to: '2031-07-02', guests: 1 })
      .expect(201);
    const occurredAt = demo.later(61_000);
    const entries = await demo.entriesOf(async () => {
      await demo.host.get('/guests/3').expect(200, view);
      await demo.admin.get('/guests/3').expect(200, view);
      await demo.host.get('/guests/3').expect(200, view);
      await demo.guest.get('/guests/3').expect(200);
    });
    const access = {
      action: 'access',
      entityType: 'Guest',
      entityId: '3',
      group: 'privacy',
      occurredAt,
    };
    expect(entries).toMatchObject([HOST, ADMIN, GUEST].map((actor) => ({ ...access, actor })));
  });

  it('repeats the number in no error', async () => {
    for (const passportNumber of ['zz9876543', 'ZZ9876543\0', ['ZZ9876543'], 9876543, undefined]) {
      const { text } = await demo.expectRefused('passportNumber', () => save({ passportNumber }));
      expect(text).not.toContain('9876543');
    }
    await demo.guest
      .put('/guests/me')
      .type('json')
      .send('{"passportNumber":ZZ9876543}')
      .expect(400, refusal(400, 'The body is not valid JSON'));
  });

  it('records that the number changed, with neither it nor its encryption anywhere in the log', async () => {
    const secrets = ['9876543', '1234567', await stored()];
    await save({ passportNumber: 'YY1234567' }).expect(200);
    secrets.push(await stored());
    const updatedAt = demo.later();
    await save({ passportNumber: null }).expect(200, {
      ...view,
      hasPassportNumber: false,
      updatedAt,
    });

    const entries = await demo.entries({ entityType: 'Guest' });
    const writes = entries.filter(({ action }) => action !== 'access').reverse();
    expect(writes.map(({ changes }) => changes.encryptedPassportNumber)).toEqual([
      { old: null, new: '****' },
      { old: '****', new: '****' },
      { old: '****', new: null },
    ]);
    const rows = await demo.nest
      .get(DataSource)
      .query('SELECT changes, context, title, description FROM audit_entry');
    for (const secret of secrets) expect(JSON.stringify(rows)).not.toContain(secret);
  });
});

describe('the cipher', () => {
  const cipher = new Cipher(readSettings({}));
  const encrypted = cipher.encrypt('ZZ9876543', 'guest:3');

  it('encrypts the same text differently each time', () => {
    expect(cipher.encrypt('ZZ9876543', 'guest:3')).not.toBe(encrypted);
  });

  it("decrypts nothing that is altered, another owner's, or of another key", () => {
    const altered = Buffer.from(encrypted, 'base64');
    altered[altered.length - 1] ^= 1;
    const other = new Cipher(readSettings({ CIPHER_KEY: 'k'.repeat(32) }));
    expect([
      cipher.decrypt(altered.toString('base64'), 'guest:3'),
      cipher.decrypt(encrypted.slice(0, 20), 'guest:3'),
      cipher.decrypt(encrypted, 'guest:4'),
      other.decrypt(encrypted, 'guest:3'),
    ]).toEqual([null, null, null, null]);
  });
});
