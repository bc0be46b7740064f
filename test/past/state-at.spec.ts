import { AuditRetention } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import {
  bootOffice,
  Cat,
  Customer,
  Dog,
  Invoice,
  Label,
  Pet,
  Seat,
  signed,
  useOffice,
} from './model.js';

describe.each(databases)('past state on $name', (database) => {
  const app = useOffice(database);
  const valuesAt = async (...what) => (await app.reader.stateAt(...what))?.values ?? null;

  it('gives the values at a time, and null before the row was made and after it was deleted', async () => {
    const before = app.tick();
    const { id, name } = await app.customer({ notes: 'one' });
    const first = app.tick();
    await app.manager.update(Customer, id, { notes: 'two' });
    const second = app.tick();
    await app.manager.delete(Customer, id);

    expect(await app.reader.stateAt(Customer, id, before)).toBeNull();
    expect(await app.reader.stateAt(Customer, id, first)).toEqual({
      values: { id, name, notes: 'one', pin: null, settings: null },
      unknown: ['visits'],
    });
    expect(await valuesAt(Customer, id, second)).toMatchObject({ notes: 'two' });
    expect(await app.reader.stateAt(Customer, id, app.tick())).toBeNull();
  });

  it('tells entries of one instant apart by their ids', async () => {
    const { id } = await app.customer({ notes: 'one' });
    const { id: entryId } = await app.last(Customer, id);
    await app.manager.update(Customer, id, { notes: 'two' });
    expect(await valuesAt(Customer, id, { entryId })).toMatchObject({ notes: 'one' });
  });

  it('gives many-to-many collections from either side, of a deleted row too', async () => {
    const [a, b, c] = await app.manager.save(Label, [{}, {}, {}]);
    const { id } = await app.invoice({ labels: [a, b] });
    const first = app.tick();
    await app.invoice({ id, labels: [b, c] });
    const second = app.tick();
    await app.manager.delete(Invoice, id);

    const state = await app.reader.stateAt(Invoice, id, first);
    expect(state.values.labels).toEqual([a.id, b.id]);
    expect(state.unknown).toEqual(['updatedBy', 'touchedAt', 'version', 'updatedAt']);
    expect((await valuesAt(Invoice, id, second)).labels).toEqual([b.id, c.id]);
    expect((await valuesAt(Label, a.id, first)).invoices).toEqual([id]);
    expect((await valuesAt(Label, a.id, second)).invoices).toEqual([]);
  });

  it('works for a row that is older than the log', async () => {
    const { id, name } = await app.context.withoutAuditing(() => app.customer({ notes: 'old' }));
    const then = app.tick();
    expect(await valuesAt(Customer, id, then)).toMatchObject({ name, notes: 'old' });
    await app.manager.update(Customer, id, { notes: 'new' });
    expect(await valuesAt(Customer, id, then)).toMatchObject({ name, notes: 'old' });
  });

  it('calls masked and shortened values unknown, and shows no secret of the live row', async () => {
    const values = { pin: '9713', settings: { token: '9713' }, notes: 'x'.repeat(2000) };
    const older = await app.context.withoutAuditing(() => app.customer(values));
    const { id } = await app.customer(values);
    const then = app.tick();
    await app.manager.update(Customer, id, { notes: 'short' });

    const states = [
      await app.reader.stateAt(Customer, id, then),
      await app.reader.stateAt(Customer, older.id, then),
    ];
    expect(states.map(({ unknown }) => unknown)).toEqual([
      ['pin', 'notes', 'settings', 'visits'],
      ['pin', 'settings', 'visits'],
    ]);
    expect(JSON.stringify(states)).not.toMatch(/9713|\*\*\*/);
    expect(await valuesAt(Customer, id, app.tick())).toMatchObject({ notes: 'short' });
  });

  it('does not guess when an unrecorded write took place', async () => {
    const { id } = await app.customer({ notes: 'one' });
    const { id: entryId } = await app.last(Customer, id);
    const then = app.tick();
    await app.context.withoutAuditing(() => app.manager.update(Customer, id, { notes: 'two' }));
    expect((await app.reader.stateAt(Customer, id, then)).unknown).toContain('notes');
    expect(await valuesAt(Customer, id, { entryId })).toMatchObject({ notes: 'one' });
  });

  it('follows a composite key that changes and passes to another row', async () => {
    const [one, two] = [
      { zone: 'A', place: 1 },
      { zone: 'A', place: 2 },
    ];
    await app.context.withoutAuditing(() => app.manager.insert(Seat, { ...one, ranking: 1 }));
    const then = app.tick();
    await app.manager.update(Seat, one, { place: 2 });
    await app.manager.update(Seat, two, { ranking: 2 });
    await app.manager.insert(Seat, { ...one, ranking: 3 });

    expect(await valuesAt(Seat, one, then)).toEqual({ ...one, ranking: 1 });
    expect(await valuesAt(Seat, two, then)).toBeNull();
    expect(await valuesAt(Seat, one, app.tick())).toEqual({ ...one, ranking: 3 });
  });

  it('gives the fields of the entity that the row holds, under inheritance', async () => {
    const { id } = await app.manager.save(Cat, { name: 'Tom', lives: 9 });
    const then = app.tick();
    expect(await valuesAt(Pet, id, then)).toEqual({ id, name: 'Tom', lives: 9, kind: 'Cat' });
    expect(await valuesAt(Dog, id, then)).toBeNull();
  });

  it("shows a row to its tenant only, with every tenant's changes in it", async () => {
    const { id } = await app.inTenant('a', () => app.customer({ notes: 'one' }));
    await app.manager.update(Customer, id, { notes: 'by a job' });
    const older = await app.context.withoutAuditing(() => app.customer());
    const then = app.tick();

    expect(await app.inTenant('a', () => valuesAt(Customer, id, then))).toMatchObject({
      notes: 'by a job',
    });
    await app.inTenant('b', async () => {
      expect(await valuesAt(Customer, id, then)).toBeNull();
      expect(await valuesAt(Customer, older.id, then)).toBeNull();
      expect(await valuesAt(Customer, id, then, { allTenants: true })).toMatchObject({ id });
      expect(await app.reader.blame(Customer, id)).toEqual({});
    });
    expect(await app.inTenant('a', () => app.reader.blame(Customer, id))).not.toHaveProperty(
      'notes',
    );
  });

  it('works after a purge, and knows nothing of the purged time', async () => {
    const own = await bootOffice(database, { audit: signed });
    const { id, name } = await own.customer({ notes: 'one' });
    const purged = own.tick();
    await own.manager.update(Customer, id, { notes: 'two' });
    own.tick();
    const kept = own.tick();
    await own.manager.update(Customer, id, { notes: 'three' });
    await own.nest.get(AuditRetention).purge({ before: kept });

    expect((await own.reader.stateAt(Customer, id, kept)).values).toMatchObject({
      name,
      notes: 'two',
    });
    expect(await own.reader.stateAt(Customer, id, purged)).toEqual({
      values: {},
      unknown: ['id', 'name', 'pin', 'notes', 'settings', 'visits'],
    });
    await expect(own.reverts().restoreTo(Customer, id, purged)).rejects.toThrow(/were purged/);
  });

  it('calls erased values unknown', async () => {
    const { id } = await app.customer({ notes: 'one' });
    const then = app.tick();
    await app.manager.delete(Customer, id);
    await app.nest.get(AuditRetention).erase({ entity: Customer, id });
    expect(await valuesAt(Customer, id, then)).toEqual({ id });
  });

  it('names the argument that it cannot use, and finds no row under an impossible id', async () => {
    const parameterOf = (...what) =>
      app.reader.stateAt(...what).catch(({ parameter }) => parameter);
    expect(await parameterOf(Customer, 1, 'yesterday')).toBe('when');
    expect(await parameterOf(Customer, 1, new Date(NaN))).toBe('when');
    expect(await parameterOf(Customer, 1, { entryId: 'none' })).toBe('entryId');
    expect(await parameterOf(Customer, undefined, new Date())).toBe('id');
    expect(await parameterOf('Nothing', 1, new Date())).toBe('entity');
    expect(await app.reader.stateAt(Customer, 'abc', new Date())).toBeNull();
    expect(await app.reader.stateAt(Seat, 'abc', new Date())).toBeNull();
  });

  it('blames each field and collection on the entry that last set it', async () => {
    const label = await app.manager.save(Label, {});
    const { id } = await app.invoice();
    await app.as('bob', () => app.manager.update(Invoice, id, { status: 'sent' }));
    await app.as('cy', () => app.manager.save(Invoice, { id, labels: [label] }));

    const blame = await app.reader.blame(Invoice, id);
    expect(blame).toMatchObject({
      customer: { actor: { id: 'ann' } },
      status: { actor: { id: 'bob' } },
      labels: { actor: { id: 'cy' } },
    });
    expect(blame).not.toHaveProperty('version');
    await app.manager.delete(Invoice, id);
    expect(await app.reader.blame(Invoice, id)).toEqual(blame);
  });

  it('blames across a change of key, and not on an earlier row with the same key', async () => {
    await app.as('ann', () => app.manager.insert(Seat, [{ zone: 'B', place: 1, ranking: 11 }]));
    await app.as('bob', () => app.manager.insert(Seat, [{ zone: 'B', place: 2, ranking: 12 }]));
    await app.manager.delete(Seat, { ranking: 12 });
    await app.as('cy', () => app.manager.update(Seat, { ranking: 11 }, { place: 2 }));
    expect(await app.reader.blame(Seat, { zone: 'B', place: 2 })).toMatchObject({
      ranking: { actor: { id: 'ann' } },
      place: { actor: { id: 'cy' } },
    });
  });
});
