import { AuditContext, AuditRetention } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { bootOffice, Customer, Seat, useOffice } from '../past/model.js';
import { databases, servers } from '../support/databases.js';

describe.each(databases)("a revert and others' writes on $name", (database) => {
  const app = useOffice(database);

  it('notices that a secret inside JSON has changed since', async () => {
    const { id } = await app.customer({ settings: { theme: 'dark' } });
    await app.manager.update(Customer, id, { settings: { token: 'first' } });
    const updated = await app.last(Customer, id);
    await app.manager.update(Customer, id, { settings: { token: 'second' } });
    await expect(app.reverts().revert(updated.id)).rejects.toMatchObject({
      conflicts: [{ field: 'settings', actual: { token: '****' } }],
    });

    const other = await app.customer({ settings: { token: 'first' } });
    const created = await app.last(Customer, other.id);
    await app.manager.update(Customer, other.id, { settings: { token: 'second' } });
    await expect(app.reverts().revert(created.id)).rejects.toMatchObject({ fields: ['settings'] });
  });

  it('deletes no row that has changed in a column which is newer than the row', async () => {
    const own = await bootOffice(database);
    const { id } = await own.customer();
    const created = await own.last(Customer, id);
    const older = { ...created.changes, notes: undefined };
    await own.dataSource.query(`UPDATE audit_entry SET changes = '${JSON.stringify(older)}'`);
    await own.manager.update(Customer, id, { notes: 'precious' });

    await expect(own.reverts().revert(created.id)).rejects.toMatchObject({
      conflicts: [{ field: 'notes', expected: null, actual: 'precious' }],
    });
    await own.reverts().revert((await own.last(Customer, id)).id);
    expect((await own.reverts().revert(created.id)).applied).toBe(true);
  });

  it('does not restore a row over another that has taken its id', async () => {
    const key = { zone: 'taken', place: 1 };
    await app.manager.insert(Seat, { ...key, ranking: 1 });
    const then = app.tick();
    await app.manager.delete(Seat, key);
    await app.manager.insert(Seat, { ...key, ranking: 2 });

    await expect(app.reverts().restoreTo(Seat, key, then, { force: true })).rejects.toThrow(
      'The id is in use again',
    );
    await app.manager.delete(Seat, key);
    await app.reverts().restoreTo(Seat, key, then);
    expect(await app.manager.findOneBy(Seat, key)).toMatchObject({ ranking: 1 });
    await app.manager.update(Seat, key, { ranking: 3 });
    await app.reverts().restoreTo(Seat, key, then);
    expect(await app.manager.findOneBy(Seat, key)).toMatchObject({ ranking: 1 });
  });

  it("does not undo a row's entries on another that has taken its id", async () => {
    const key = { zone: 'reused', place: 1 };
    await app.manager.insert(Seat, { ...key, ranking: 5 });
    const created = await app.last(Seat, key);
    await app.manager.delete(Seat, key);
    await app.manager.insert(Seat, { ...key, ranking: 5 });

    await expect(app.reverts().revert(created.id)).rejects.toMatchObject({
      fields: ['zone', 'place'],
    });
    expect((await app.reverts().revert(created.id, { force: true })).applied).toBe(false);
  });

  it('takes a row for another once the revert that brought it back is erased', async () => {
    const { id } = await app.customer({ notes: 'first' });
    await app.manager.update(Customer, id, { notes: 'second' });
    const updated = await app.last(Customer, id);
    await app.manager.delete(Customer, id);
    const deleted = await app.last(Customer, id);
    const actor = { id: 'forgotten' };
    await app.nest.get(AuditContext).run({ actor }, () => app.reverts().revert(deleted.id));
    const tryIt = () => app.reverts().revert(updated.id, { dryRun: true });
    expect((await tryIt()).changes).toHaveLength(1);

    await app.nest.get(AuditRetention).erase({ actorId: actor.id });
    await expect(tryIt()).rejects.toMatchObject({ fields: ['id'] });
  });

  it("neither shows nor writes another tenant's row that has moved to the id", async () => {
    const [key, theirs] = [1, 2].map((place) => ({ zone: 'moved', place }));
    const entry = await app.inTenant('a', async () => {
      await app.manager.insert(Seat, { ...key, ranking: 10 });
      await app.manager.update(Seat, key, { ranking: 11 });
      const updated = await app.last(Seat, key);
      await app.manager.delete(Seat, key);
      return updated;
    });
    await app.inTenant('b', async () => {
      await app.manager.insert(Seat, { ...theirs, ranking: 12 });
      await app.manager.update(Seat, theirs, key);
    });

    await app.inTenant('a', async () => {
      await expect(app.reverts().revert(entry.id)).rejects.toMatchObject({
        fields: ['zone', 'place'],
      });
      expect((await app.reverts().revert(entry.id, { force: true })).applied).toBe(false);
    });
    expect(await app.manager.findOneBy(Seat, key)).toMatchObject({ ranking: 12 });
  });

  it("does not undo another tenant's entries in restoring a row", async () => {
    const { id } = await app.inTenant('a', () => app.customer({ notes: 'ours' }));
    const then = app.tick();
    await app.inTenant('b', () => app.manager.update(Customer, id, { notes: 'theirs' }));

    await expect(
      app.inTenant('a', () => app.reverts().restoreTo(Customer, id, then, { force: true })),
    ).rejects.toMatchObject({ reason: 'not_revertible' });
    expect(await app.load(Customer, id)).toMatchObject({ notes: 'theirs' });
  });
});

describe.each(servers)('a revert that waits for a lock on $name', (database) => {
  it('notices that the holder has changed a secret', async () => {
    const app = await bootOffice(database);
    const { id } = await app.customer({ pin: 'first' });
    const created = await app.last(Customer, id);

    let reverting;
    await app.manager.transaction(async (manager) => {
      await manager.update(Customer, id, { pin: 'second' });
      await new Promise((resolve) => {
        app.dataSource.subscribers.push({
          beforeQuery: ({ query }) => void (query.includes('FOR UPDATE') && resolve()),
        });
        reverting = app
          .reverts()
          .revert(created.id)
          .catch((error) => error);
      });
    });
    expect(await reverting).toMatchObject({ fields: ['pin'] });
  });
});
