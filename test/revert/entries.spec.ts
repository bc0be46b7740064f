import { RevertConflictError } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { Cat, Customer, idsOf, Invoice, Label, Line, Pet, Seat, useOffice } from '../past/model.js';
import { databases } from '../support/databases.js';

describe.each(databases)('reverting on $name', (database) => {
  const app = useOffice(database);
  const revertLast = async (type, id, options) =>
    app.reverts().revert((await app.last(type, id)).id, options);

  it('undoes an update, and records who did, why, and which entry', async () => {
    const { id } = await app.customer({ notes: 'one' });
    await app.manager.update(Customer, id, { notes: 'two' });
    const entry = await app.last(Customer, id);
    await app.manager.update(Customer, id, { settings: { kept: true } });

    const result = await app.as('bob', () =>
      app.reverts().revert(entry.id, { context: { ticket: 7 } }),
    );
    const change = {
      action: 'update',
      entityType: 'Customer',
      entityId: `${id}`,
      changes: { notes: { old: 'two', new: 'one' } },
    };
    expect(result).toEqual({ applied: true, changes: [change], skipped: [] });
    expect(await app.load(Customer, id)).toMatchObject({ notes: 'one', settings: { kept: true } });
    expect(await app.last(Customer, id)).toMatchObject({
      ...change,
      actor: { id: 'bob' },
      context: { ticket: 7, revertedEntryId: entry.id },
    });
  });

  it('moves the version and the stamps on, as any update does', async () => {
    const { id } = await app.invoice();
    await app.manager.update(Invoice, id, { status: 'sent' });
    const { version } = await app.load(Invoice, id);
    await app.as('bob', () => revertLast(Invoice, id));
    expect(await app.load(Invoice, id)).toMatchObject({
      status: 'draft',
      version: version + 1,
      updatedBy: 'bob',
    });
  });

  it('undoes a create, with the children and links that were saved with it', async () => {
    const label = await app.manager.save(Label, {});
    const { id, lines } = await app.invoice({ lines: [{}, {}], labels: [label] });
    await revertLast(Invoice, id);
    expect(await app.load(Invoice, id)).toBeNull();
    expect(await app.load(Line, lines[1].id)).toBeNull();
    expect((await app.load(Label, label.id, 'invoices')).invoices).toEqual([]);
  });

  it('undoes a soft delete, and a restore with the stamp that it took away', async () => {
    const { id } = await app.invoice();
    await app.as('ann', () => app.manager.softDelete(Invoice, id));
    await revertLast(Invoice, id);
    expect(await app.load(Invoice, id)).toMatchObject({ deletedAt: null, deletedBy: null });
    expect((await app.last(Invoice, id)).action).toBe('restore');

    await app.as('bob', () => revertLast(Invoice, id));
    expect(await app.load(Invoice, id)).toMatchObject({
      deletedAt: expect.any(Date),
      deletedBy: 'ann',
    });
  });

  it('brings a deleted row back under its old id, with its collections', async () => {
    const labels = await app.manager.save(Label, [{}, {}]);
    const { id } = await app.invoice({ status: 'paid', labels, customer: await app.customer() });
    const { updatedAt, ...before } = await app.load(Invoice, id, 'customer');
    await app.manager.delete(Invoice, id);
    await app.invoice();
    await app.as('bob', () => revertLast(Invoice, id));

    const after = await app.load(Invoice, id, 'customer', 'labels');
    expect(after).toMatchObject({ ...before, updatedAt, labels: expect.anything() });
    expect(idsOf(after.labels)).toEqual(idsOf(labels));
  });

  it('brings back the entity that the row held, under inheritance', async () => {
    const { id } = await app.manager.save(Cat, { name: 'Tom', lives: 9 });
    await app.manager.delete(Pet, id);
    await revertLast(Pet, id);
    expect(await app.load(Pet, id)).toBeInstanceOf(Cat);
  });

  it("moves children back through their parent's entry, and the totals follow", async () => {
    const from = await app.invoice({ lines: [{ quantity: 3 }] });
    const { id } = await app.invoice();
    await app.invoice({ id, lines: [{ id: from.lines[0].id }] });
    expect((await revertLast(Invoice, id)).skipped).toEqual([]);
    expect(await app.load(Invoice, from.id, 'lines')).toMatchObject({
      total: 3,
      lines: [{ quantity: 3 }],
    });
    expect(await app.load(Invoice, id)).toMatchObject({ total: 0 });
  });

  it('leaves a total to its members', async () => {
    const { id, lines } = await app.invoice({ lines: [{ quantity: 3 }] });
    await app.manager.update(Line, lines[0].id, { quantity: 5 });
    expect(await revertLast(Invoice, id)).toMatchObject({
      applied: false,
      skipped: [{ field: 'total', reason: 'derived' }],
    });

    const { transactionId } = await app.last(Line, lines[0].id);
    await app.manager.insert(Line, { quantity: 10, invoice: { id } });
    await app.reverts().revertTransaction(transactionId);
    expect(await app.load(Invoice, id)).toMatchObject({ total: 13 });
  });

  it('undoes a transaction with all that its deletes cascaded to', async () => {
    const customer = await app.customer();
    const [doomed, other] = [
      await app.invoice({ customer, lines: [{ quantity: 2 }, { quantity: 3 }] }),
      await app.invoice({ customer }),
    ];
    await app.manager.transaction(async (manager) => {
      await manager.delete(Customer, customer.id);
      await manager.delete(Invoice, doomed.id);
    });
    const entry = await app.last(Line, doomed.lines[0].id);
    await app.reverts().revertTransaction(entry.transactionId);

    const back = await app.load(Invoice, doomed.id, 'lines', 'customer');
    expect(back).toMatchObject({ total: 5, customer: { id: customer.id } });
    expect(idsOf(back.lines)).toEqual(idsOf(doomed.lines));
    expect((await app.load(Invoice, other.id, 'customer')).customer.id).toBe(customer.id);
    expect((await app.last(Line, doomed.lines[0].id)).context).toEqual({
      revertedEntryId: entry.id,
      revertedTransactionId: entry.transactionId,
    });
  });

  it('undoes a swap of unique values and of keys, and then its own swap', async () => {
    const seats = [
      { zone: 'S', place: 1, ranking: 1 },
      { zone: 'S', place: 2, ranking: 2 },
    ];
    await app.manager.insert(Seat, seats);
    for (const column of ['ranking', 'place']) {
      await app.manager.transaction(async (manager) => {
        for (const [from, to] of [
          [1, 0],
          [2, 1],
          [0, 2],
        ])
          await manager.update(Seat, { [column]: from }, { [column]: to });
      });
      await app.reverts().revertTransaction((await app.last(Seat)).transactionId);
      expect(await app.manager.find(Seat, { order: { place: 'ASC' } })).toEqual(seats);
    }

    expect((await app.reader.stateAt(Seat, seats[0], app.tick())).values).toEqual(seats[0]);
    await app.reverts().revertTransaction((await app.last(Seat)).transactionId);
    expect(await app.manager.findOneBy(Seat, { place: 1 })).toMatchObject({ ranking: 2 });
  });

  it('restores a row to a time, across a delete and a return', async () => {
    const [a, b] = await app.manager.save(Label, [{}, {}]);
    const { id } = await app.invoice({ status: 'one', labels: [a] });
    const then = app.tick();
    await app.invoice({ id, status: 'two', labels: [b] });
    const { id: entryId } = await app.last(Invoice, id);
    await app.manager.delete(Invoice, id);

    await app.reverts().restoreTo(Invoice, id, { entryId });
    expect(await app.load(Invoice, id, 'labels')).toMatchObject({
      status: 'two',
      labels: [{ id: b.id }],
    });
    await app.reverts().restoreTo(Invoice, id, then);
    expect(await app.load(Invoice, id, 'labels')).toMatchObject({
      status: 'one',
      labels: [{ id: a.id }],
    });
    expect((await app.last(Invoice, id)).context).toMatchObject({ restoredTo: then.toISOString() });
    expect(await app.reverts().restoreTo(Invoice, id, then)).toEqual({
      applied: false,
      changes: [],
      skipped: [],
    });
    await expect(app.reverts().restoreTo(Invoice, id, new Date(0))).rejects.toThrow(
      /did not exist/,
    );
  });

  describe('after a later change', () => {
    it('throws with the fields, unless forced', async () => {
      const { id } = await app.customer({ notes: 'one' });
      await app.manager.update(Customer, id, { notes: 'two', settings: [1] });
      const entry = await app.last(Customer, id);
      await app.manager.update(Customer, id, { notes: 'three' });

      const error = await app
        .reverts()
        .revert(entry.id)
        .catch((thrown) => thrown);
      expect(error).toBeInstanceOf(RevertConflictError);
      expect(error).toMatchObject({
        fields: ['notes'],
        conflicts: [
          {
            entityType: 'Customer',
            entityId: `${id}`,
            field: 'notes',
            expected: 'two',
            actual: 'three',
          },
        ],
      });
      expect(await app.load(Customer, id)).toMatchObject({ notes: 'three', settings: [1] });
      await app.reverts().revert(entry.id, { force: true });
      expect(await app.load(Customer, id)).toMatchObject({ notes: 'one', settings: null });
    });

    it('deletes no row that others have come to depend on, unless forced', async () => {
      const { id } = await app.invoice();
      const entry = await app.last(Invoice, id);
      await app.invoice({ id, lines: [{}], labels: [await app.manager.save(Label, {})] });

      const { fields } = await app
        .reverts()
        .revert(entry.id)
        .catch((thrown) => thrown);
      expect(fields.sort()).toEqual(['labels', 'lines']);
      const { changes } = await app.reverts().revert(entry.id, { force: true });
      expect(changes.map(({ action, entityType }) => `${action} ${entityType}`).sort()).toEqual([
        'delete Invoice',
        'delete Line',
        'update Label',
      ]);
    });

    it('replaces no row that has taken the id, and skips one that has gone', async () => {
      const key = { zone: 'T', place: 7 };
      await app.manager.insert(Seat, { ...key, ranking: 70 });
      await app.manager.update(Seat, key, { ranking: 71 });
      const update = await app.last(Seat, key);
      await app.manager.delete(Seat, key);
      const deletion = await app.last(Seat, key);

      await expect(app.reverts().revert(update.id)).rejects.toThrow(RevertConflictError);
      const nothing = { applied: false, skipped: [{ field: 'ranking', reason: 'missing' }] };
      expect(await app.reverts().revert(update.id, { force: true })).toMatchObject(nothing);
      await app.inTenant('other', () => app.manager.insert(Seat, { ...key, ranking: 72 }));
      await expect(app.reverts().revert(deletion.id, { force: true })).rejects.toThrow(
        /in use again/,
      );
      expect(await app.reverts().revert(update.id, { force: true })).toMatchObject(nothing);
    });

    it('lets one of two simultaneous reverts through', async () => {
      const { id } = await app.customer({ notes: 'one' });
      await app.manager.update(Customer, id, { notes: 'two' });
      const entry = await app.last(Customer, id);
      const outcomes = await Promise.allSettled([1, 2].map(() => app.reverts().revert(entry.id)));
      expect(outcomes.map(({ value, reason }) => (value ? 'applied' : reason.name)).sort()).toEqual(
        ['RevertConflictError', 'applied'],
      );
    });
  });
});
