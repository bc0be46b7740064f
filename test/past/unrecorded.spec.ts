import { Auditable } from 'nestjs-audit-trail';
import { DeleteDateColumn, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { bootOffice, Invoice, Label } from './model.js';

describe.each(databases)('past states around unrecorded writes on $name', (database) => {
  it('knows nothing after the last entry of a row that went without one', async () => {
    const app = await bootOffice(database);
    const { id } = await app.manager.save(Label, { name: 'one' });
    const created = app.tick();
    const between = app.tick();
    await app.manager.update(Label, id, { name: 'two' });
    const updated = app.tick();
    await app.context.withoutAuditing(() => app.manager.delete(Label, id));

    const at = (when) => app.reader.stateAt(Label, id, when);
    expect(await at(app.tick())).toEqual({ values: {}, unknown: ['id', 'name', 'invoices'] });
    for (const when of [created, between])
      expect((await at(when)).values).toEqual({ id, name: 'one', invoices: [] });
    expect((await at(updated)).values).toEqual({ id, name: 'two', invoices: [] });
  });

  it('leaves out a member that joins a row older than the log while it is being read', async () => {
    const app = await bootOffice(database);
    const label = await app.manager.save(Label, {});
    const { id } = await app.context.withoutAuditing(() => app.invoice({}));
    const then = app.tick();
    let joining;
    app.dataSource.subscribers.push({
      async beforeQuery({ query }) {
        if (joining || !query.includes('invoice_labels')) return;
        joining = true;
        await app.manager.createQueryBuilder().relation(Invoice, 'labels').of(id).add(label.id);
      },
    });

    expect((await app.reader.stateAt(Invoice, id, then)).values.labels).toEqual([]);
    expect((await app.load(Invoice, id, 'labels')).labels).toHaveLength(1);
  });

  it('does not take the delete date from the row if soft deletes are not recorded', async () => {
    @Entity()
    @Auditable({ actions: ['update'] })
    class Draft {
      @PrimaryGeneratedColumn() id;
      @DeleteDateColumn() deletedAt;
    }
    const app = await bootOffice(database, { entities: [Draft] });
    const { id } = await app.manager.save(Draft, {});
    const then = app.tick();
    await app.manager.softDelete(Draft, id);
    expect(await app.reader.stateAt(Draft, id, then)).toEqual({
      values: { id },
      unknown: ['deletedAt'],
    });
  });
});
