import { createHmac } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { AuditDelivery, AuditExporter, AuditReceiver } from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { describe, expect, it } from 'vitest';
import { NEW_ID, sharedLog, signing } from '../integrity/signed-log.js';
import { databases, SQLITE } from '../support/databases.js';
import { Tag } from '../support/shop.js';

const secret = 'the secret of the receiver, of 32 bytes or more';
const FIELDS = { source: 'external', entityLabel: 'Zoë 🎉', entityTable: 'north.tag' };

/** A log with an entry of format 1, and a received copy of it that has these fields. */
async function logWith(database, fields, options = { integrity: signing }) {
  const boot = await sharedLog(database);
  const app = await boot({ ...options, receiver: { secret } });
  await app.write(1);
  const [plain] = await app.newEntries();
  const entry = { ...plain, id: NEW_ID, entityId: '7', ...fields };
  const body = JSON.stringify({ entries: [entry] });
  const signature = createHmac('sha256', secret).update(body).digest('hex');
  await app.nest.get(AuditReceiver).accept(body, signature);
  const set = (assignments) =>
    app.sql(`UPDATE audit_entry SET ${assignments} WHERE id = '${NEW_ID}'`);
  const stored = async () => (await app.sql(`SELECT * FROM audit_entry WHERE id = '${NEW_ID}'`))[0];
  return { ...app, boot, plain, entry, set, stored };
}

describe.each(databases)('an entry of format 2 on $name', (database) => {
  it('is read and delivered whole, and shares a seal with one of format 1', async () => {
    const transport = new InMemoryTransport();
    const options = { integrity: signing, transports: [transport], delivery: { intervalMs: 0 } };
    const app = await logWith(database, FIELDS, options);
    await app.nest.get(AuditDelivery).flush();

    expect(await app.reader.get(NEW_ID)).toEqual(app.entry);
    expect(transport.entries).toEqual([app.plain, app.entry]);
    expect(await app.integrity.seal()).toEqual({ sealed: 2 });
    expect(await app.problems()).toEqual([]);
    // The release that knows only format 1 refuses to read or deliver any other number.
    expect((await app.stored()).format).toBe(1);
  });

  it('fails verification if a new column is changed, or all are removed', async () => {
    const app = await logWith(database, FIELDS);
    await app.integrity.seal();
    const { label_salt: salt, changed_fields: fields } = await app.stored();
    const removed = 'source = NULL, entity_table = NULL, entity_label = NULL, label_salt = NULL';
    for (const change of [
      'source = NULL',
      "entity_table = 'south.tag'",
      "entity_label = 'Eve'",
      'entity_label = NULL',
      "label_salt = 'other'",
      removed,
      `${removed}, changed_fields = '${fields.replace(/[^,]*$/, '')}'`,
    ]) {
      await app.set(change);
      expect(await app.problems(), change).toEqual([`edited ${NEW_ID}`]);
      await app.set(`source = 'external', entity_table = 'north.tag', label_salt = '${salt}',
        entity_label = '${FIELDS.entityLabel}', changed_fields = '${fields}'`);
      expect(await app.problems()).toEqual([]);
    }
  });

  it('loses its label in an erasure of its row, and still verifies', async () => {
    const app = await logWith(database, { entityLabel: 'Ada', actor: { id: '3' } });
    await app.integrity.seal();
    await app.retention.erase({ actorId: '3' });
    expect(await app.reader.get(NEW_ID)).toMatchObject({ entityLabel: 'Ada' });
    await app.retention.erase({ entity: Tag, id: 7 });

    expect((await app.stored()).entity_label).toBeNull();
    expect(await app.problems()).toEqual([]);
    expect(Object.keys(await app.reader.blame(Tag, 7))).toEqual(Object.keys(app.plain.changes));
  });
});

describe('an entry of format 2', () => {
  it('fails verification if only its label is blanked, even with the right digest', async () => {
    const app = await logWith(SQLITE, { entityLabel: 'Ada' });
    await app.integrity.seal();
    await app.sql(`CREATE TABLE copy AS SELECT * FROM audit_entry WHERE id = '${NEW_ID}'`);
    await app.retention.erase({ entity: Tag, id: 7 });
    const { label_salt: digest } = await app.stored();
    await app.sql('REPLACE INTO audit_entry SELECT * FROM copy');
    expect(await app.problems()).toEqual([]);

    await app.set(`entity_label = NULL, label_salt = '${digest}'`);
    expect(await app.problems()).toEqual([`edited ${NEW_ID}`]);
  });

  it('hides a label that an erasure by the earlier release has left, and erases it next time', async () => {
    const app = await logWith(SQLITE, { entityLabel: 'Ada' });
    const { label_salt: salt } = await app.stored();
    await app.retention.erase({ entity: Tag, id: 7 });
    await app.set(`entity_label = 'Ada', label_salt = '${salt}'`);

    expect(await app.reader.get(NEW_ID)).toMatchObject({ entityLabel: null });
    expect(await app.retention.erase({ entity: Tag, id: 7 })).toEqual({ erased: 1 });
    expect((await app.stored()).entity_label).toBeNull();
    expect(await app.problems()).toEqual([]);
  });

  it('is covered by the first seal, if it was written before signing began', async () => {
    const unsigned = await logWith(SQLITE, FIELDS, {});
    const app = await unsigned.boot();
    await app.integrity.seal();
    expect(await app.problems()).toEqual([]);
    await unsigned.set('source = NULL');
    expect(await app.problems()).toEqual([`edited ${NEW_ID}`]);
  });

  it('has its new fields after the released columns of a CSV export', async () => {
    const app = await logWith(SQLITE, FIELDS);
    const csv = await text(
      await app.nest.get(AuditExporter).export(app.reader.query(), { format: 'csv' }),
    );
    expect(csv).toContain(',changes,context,source,entityLabel,entityTable\r\n');
    expect(csv).toContain(',external,Zoë 🎉,north.tag\r\n');
  });

  it('has the defaults, if its sender knows only format 1', async () => {
    const app = await logWith(SQLITE, { source: undefined, entityLabel: undefined });
    expect(await app.reader.get(NEW_ID)).toMatchObject({
      source: 'application',
      entityLabel: null,
    });
  });

  it.each([{ source: 'elsewhere' }, { entityLabel: 7 }, { entityTable: 'x'.repeat(256) }])(
    'is refused by the receiver with a malformed field: %#',
    async (fields) => {
      await expect(logWith(SQLITE, fields)).rejects.toThrow(`.${Object.keys(fields)[0]} must be`);
    },
  );
});
