import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { Invoice, Label, Line, useOffice } from './model.js';

describe.each(databases)('withRelated on $name', (database) => {
  const app = useOffice(database);
  const history = (id, ...relations) =>
    app.reader
      .forEntity(Invoice, id)
      .withRelated(...relations)
      .oldestFirst();
  const titlesOf = async (query, type) =>
    (await query.getMany())
      .filter(({ entityType }) => entityType === type)
      .map(({ title }) => title.replace(/ \d+/, ''));

  it("merges the children's entries into the parent's, those of deleted children too", async () => {
    const { id, lines } = await app.invoice({ lines: [{ quantity: 1 }] });
    await app.invoice({ lines: [{ quantity: 1 }] });
    await app.manager.update(Line, lines[0].id, { quantity: 2 });
    await app.manager.delete(Line, lines[0].id);

    const query = history(id, 'lines');
    expect(await titlesOf(query, 'Line')).toEqual([
      'Created Line',
      'Updated Line: quantity',
      'Deleted Line',
    ]);
    expect(await titlesOf(query, 'Invoice')).toHaveLength(3);
    expect(await query.count()).toBe(6);
    expect(await query.action('delete').count()).toBe(1);

    const streamed = [];
    for await (const entry of query.stream()) streamed.push(entry);
    const first = await query.limit(4).getPage();
    const second = await query.limit(4).getPage({ cursor: first.nextCursor });
    expect([...first.entries, ...second.entries]).toEqual(streamed);
  });

  it('shows a child that moves under each parent for as long as it was there', async () => {
    const [from, to] = [await app.invoice({ lines: [{}] }), await app.invoice()];
    const { id } = from.lines[0];
    await app.manager.update(Line, id, { invoice: { id: to.id } });
    await app.manager.update(Line, id, { quantity: 5 });
    expect(await titlesOf(history(from.id, 'lines'), 'Line')).toEqual([
      'Created Line',
      'Updated Line: invoice',
    ]);
    expect(await titlesOf(history(to.id, 'lines'), 'Line')).toEqual([
      'Updated Line: invoice',
      'Updated Line: quantity',
    ]);
  });

  it("finds children that are older than the log, and keeps to the tenant's entries", async () => {
    const { id, lines } = await app.context.withoutAuditing(() => app.invoice({ lines: [{}] }));
    await app.manager.update(Line, lines[0].id, { quantity: 5 });
    await app.inTenant('other', () => app.manager.update(Line, lines[0].id, { quantity: 6 }));
    expect(await titlesOf(history(id, 'lines'), 'Line')).toEqual(['Updated Line: quantity']);
  });

  it('takes in the members of a many-to-many relation while they are members', async () => {
    const label = await app.manager.save(Label, {});
    const { id } = await app.invoice({ labels: [label] });
    await app.manager.update(Label, label.id, { name: 'during' });
    await app.invoice({ id, labels: [] });
    await app.manager.update(Label, label.id, { name: 'after' });
    const entries = await history(id, 'labels', 'lines').changedField('name').getMany();
    expect(entries.map(({ changes }) => changes.name.new)).toEqual(['during']);
  });

  it('copes with more than a thousand children', async () => {
    const { id } = await app.invoice();
    const lines = Array.from({ length: 1100 }, () => ({ quantity: 1, invoice: { id } }));
    await app.manager
      .createQueryBuilder()
      .insert()
      .into(Line)
      .values(lines)
      .updateEntity(false)
      .execute();
    expect(await history(id, 'lines').action('create').count()).toBe(1101);
  });

  it('refuses a name that is no relation to children, and a query without an entity', () => {
    expect(() => history(1, 'customer')).toThrow(
      /"customer", which is not .* It has lines, labels/,
    );
    expect(() => app.reader.query().withRelated('lines')).toThrow(/must follow entity\(\)/);
  });
});
