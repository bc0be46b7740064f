import { readdirSync, readFileSync } from 'node:fs';
import {
  AuditDelivery,
  AuditIntegrity,
  auditMigrations,
  AuditRetention,
  AuditReverter,
  Sequences,
} from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases } from '../support/databases.js';
import { dumps } from './dumps.js';
import { auditOptions, entities, Guest, keys, Room } from './model.js';

const RELEASES = new URL('releases/', import.meta.url);
const logs = readdirSync(RELEASES).flatMap((release) =>
  databases
    // MySQL came with 0.2.0.
    .filter(({ name }) => name !== 'MySQL' || release !== '0.1.0')
    .map((database) => [release, database.name, database]),
);

describe.each(logs)('the log that %s wrote on %s', (release, name, database) => {
  const stored = (extension) =>
    readFileSync(new URL(`${release}/${name.toLowerCase()}.${extension}`, RELEASES), 'utf8');
  const { head, entries } = JSON.parse(stored('json'));
  const idOf = (title) => entries.find((entry) => entry.title === title).id;

  /** Boots on a copy as after an upgrade: with today's migrations, and no synchronizing. */
  async function open(audit) {
    async function create() {
      const copy = await database.create();
      await dumps[name].load(copy.options, stored('sql'));
      return copy;
    }
    const typeorm = { synchronize: false, migrations: auditMigrations(), migrationsRun: true };
    const setup = { entities, typeorm, audit: { ...auditOptions, ...audit } };
    const app = await bootForTest({ create }, setup);
    return { ...app, verify: () => app.nest.get(AuditIntegrity).verify({ expectedHead: head }) };
  }

  it('verifies, up to the head that was stored with it', async () => {
    const { verify } = await open();

    expect(await verify()).toMatchObject({
      ok: true,
      checked: entries.length,
      unsealed: 1,
      unsigned: 0,
      head,
      problems: [],
    });
  });

  it('agrees with its tables, until one is changed', async () => {
    const { nest, manager } = await open();
    const reconcile = () => nest.get(AuditIntegrity).reconcile();

    expect(await reconcile()).toMatchObject({ ok: true });
    await manager.query('UPDATE room SET price = 1');
    expect((await reconcile()).differences).toEqual([
      { entityType: 'Room', entityId: '1', kind: 'changed', fields: ['price'] },
    ]);
  });

  it('reads entry for entry as it did then', async () => {
    const { newEntries, reader } = await open();

    expect(JSON.parse(JSON.stringify(await newEntries()))).toEqual(
      entries.map((entry) => ({ source: 'application', entityLabel: null, ...entry })),
    );
    expect(await reader.query().allTenants().changedField('price').impersonator(1).count()).toBe(1);
  });

  it("finds the entries that have no source among the application's", async () => {
    const { reader } = await open();
    const found = await reader.query().allTenants().source('application').oldestFirst().getMany();

    expect(found.map(({ id }) => id)).toEqual(
      entries.filter(({ source }) => source !== 'external').map(({ id }) => id),
    );
  });

  it('gives past states, and does not take a mask for a value', async () => {
    const { reader } = await open();
    const stateAt = (type, id, day) =>
      reader.stateAt(type, id, new Date(day), { allTenants: true });

    expect(await stateAt(Room, 1, '2026-02-15')).toBeNull();
    expect(await stateAt(Room, 1, '2026-03-15')).toMatchObject({
      values: { name: '北京 🎉 "suite"', price: '110.25', notes: null, features: [1, 2] },
    });
    expect(await stateAt(Room, 1, '2026-04-15')).toMatchObject({
      values: { price: '95.75', features: [1, 2] },
    });
    expect(await stateAt(Guest, 2, '2026-03-15')).toEqual({
      values: { id: 2, name: 'Zoë' },
      unknown: ['password'],
    });
  });

  it('goes on with writes, reverts, sequences and seals', async () => {
    const { nest, manager, newEntries, newChanges, verify } = await open();
    await newEntries();

    await manager.update(Room, 1, { price: '80.25' });
    await nest.get(AuditReverter).revert(idOf('Updated Room 1: features'));

    expect(await newChanges()).toEqual([
      ['update Room 1', { price: { old: '95.75', new: '80.25' } }],
      ['update Room 1', { features: { added: [1], removed: [3] } }],
    ]);
    expect(await nest.get(Sequences).next('ticket')).toBe(3);
    expect(await nest.get(AuditIntegrity).seal()).toEqual({ sealed: 3 });
    expect(await verify()).toMatchObject({ ok: true, checked: entries.length + 2, unsealed: 0 });
  });

  it('still verifies after another erasure and another purge', async () => {
    const { nest, verify } = await open();
    const retention = nest.get(AuditRetention);

    expect(await retention.erase({ actorId: '7' })).toEqual({ erased: 3 });
    expect(await retention.purge({ before: new Date('2026-04-01') })).toEqual({ purged: 3 });
    expect((await verify()).problems).toEqual([]);
  });

  it('resumes delivery where it stopped, and keeps what was set aside', async () => {
    const warehouse = new InMemoryTransport('warehouse');
    const delivery = (await open({ transports: [warehouse] })).nest.get(AuditDelivery);

    await delivery.flush();

    expect(warehouse.entries.map(({ id }) => id)).toEqual(entries.slice(-4).map(({ id }) => id));
    expect(await delivery.failures('warehouse')).toMatchObject([
      { entryId: idOf('Refused by the warehouse'), reason: 'No critical entries' },
    ]);
  });

  it('shows an edit, a deletion, a forgery and the loss of its newest seal', async () => {
    const { dataSource, verify } = await open();
    const [edited, deleted, forged] = [
      'Created Room 1',
      'Restored Room 1',
      'Neither sealed nor delivered',
    ].map(idOf);

    await dataSource.query(`UPDATE audit_entry SET actor_name = 'Eve' WHERE id = '${edited}'`);
    await dataSource.query(`DELETE FROM audit_entry WHERE id = '${deleted}'`);
    await dataSource.query(`UPDATE audit_entry SET level = 'debug' WHERE id = '${forged}'`);
    await dataSource.query(`DELETE FROM audit_seal WHERE number = ${parseInt(head)}`);
    const { ok, problems } = await verify();

    expect(ok).toBe(false);
    expect(problems.map(({ kind, entryId }) => [kind, entryId]).sort()).toEqual([
      ['deleted', deleted],
      ['edited', edited],
      ['forged', forged],
      ['head_mismatch', undefined],
    ]);
  });

  it.each(['source', 'entity_table', 'entity_label'])('shows a changed %s', async (column) => {
    const { dataSource, verify } = await open();
    const id = idOf('Created Room 1');

    await dataSource.query(`UPDATE audit_entry SET ${column} = 'external' WHERE id = '${id}'`);

    expect((await verify()).problems).toMatchObject([{ kind: 'edited', entryId: id }]);
  });

  it('does not verify without its older key', async () => {
    const { verify } = await open({
      integrity: { ...auditOptions.integrity, keys: { new: keys.new } },
    });

    expect((await verify()).problems.map(({ kind }) => kind)).toContain('unknown_key');
  });
});
