import { Auditable, AuditIntegrity } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { bootForTest, useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { Product, shop } from '../support/shop.js';

const UUID_7 = expect.stringMatching(/^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[\da-f]{4}-[\da-f]{12}$/);

@Entity()
@Auditable()
class Label {
  @PrimaryColumn('varchar') id;
  @Column('int', { default: 0 }) uses;
}

describe.each(databases)('stored entries on $name', (database) => {
  const app = useApplication(database, { entities: shop });

  it('come back whole, and just as they were announced', async () => {
    const scope = {
      actor: { id: '1', type: 'user', name: 'Zoë' },
      impersonator: { id: '2' },
      tenantId: 'north',
      context: { z: 1, a: [1.5, { b: null }] },
    };
    await app.context.run(scope, () => app.logger.log({ title: 'Seen' }));
    const entries = await app.newEntries();
    expect(entries).toStrictEqual([
      {
        ...scope,
        id: UUID_7,
        transactionId: UUID_7,
        occurredAt: new Date('2031-03-04T05:06:07.089Z'),
        action: 'log',
        entityType: null,
        entityId: null,
        changes: {},
        requestId: null,
        ipAddress: null,
        userAgent: null,
        source: 'application',
        entityLabel: null,
        level: 'info',
        group: null,
        title: 'Seen',
        description: '',
      },
    ]);
    expect(app.recorded.all().slice(-1)).toStrictEqual(entries);
  });

  it('can be read by plain SQL', async () => {
    await app.context.run({ actor: { id: 'sql' } }, () => app.manager.save(Product, { sku: 'a' }));
    const [{ entityId }] = await app.newEntries();
    expect(
      await app.dataSource.query(
        "SELECT action, entity_type, entity_id FROM audit_entry WHERE actor_id = 'sql'",
      ),
    ).toEqual([{ action: 'create', entity_type: 'Product', entity_id: entityId }]);
  });

  it('keep any text exactly in JSON, and replace what a text column cannot hold', async () => {
    const text = `'"\\ $1 ? :name 🎉 \0 \ud800`;
    await app.logger.log({ title: 'Seen', description: text, context: { [text]: text } });
    const [{ description, context }] = await app.newEntries();
    expect(context).toEqual({ [text]: text });
    expect(description).toBe(`'"\\ $1 ? :name 🎉 \ufffd \ufffd`);
  });

  it('keep each text with its own entry when many are written at once', async () => {
    const own = await bootForTest(database, { entities: [Label], audit: { integrity: signing } });
    // MySQL's default collation ignores control characters.
    if (database.name === 'MySQL')
      await own.manager.query('ALTER TABLE label MODIFY id varchar(255) COLLATE utf8mb4_bin');
    const batches = [
      ['a\x1fb', '\x1f', 'c'],
      ['\x1e', 'd'],
      ['', 'NULL', '{"e",f}', '\\'],
    ];
    for (const ids of batches)
      await own.manager.insert(
        Label,
        ids.map((id) => ({ id })),
      );

    const entries = await own.newEntries();
    expect(entries.map(({ entityId, changes }) => [entityId, changes.id.new])).toEqual(
      batches.flat().map((id) => [id, id]),
    );
    expect((await own.nest.get(AuditIntegrity).verify()).problems).toEqual([]);
  });

  it('of a very large statement are all announced, in order, and only if it commits', async () => {
    const own = await bootForTest(database, { entities: [Label] });
    for (let start = 0; start < 10_500; start += 500) {
      const rows = Array.from({ length: 500 }, (_, at) => `('${start + at}')`);
      await own.dataSource.query(`INSERT INTO label (id) VALUES ${rows}`);
    }
    const update = (manager) =>
      manager.createQueryBuilder().update(Label).set({ uses: 1 }).execute();
    const abandoned = own.manager.transaction((inside) =>
      update(inside).then(() => Promise.reject(new Error('abandoned'))),
    );
    await expect(abandoned).rejects.toThrow('abandoned');
    expect(own.recorded.all()).toEqual([]);

    await update(own.manager);
    const entries = await own.newEntries();
    expect(entries).toHaveLength(10_500);
    expect(JSON.stringify(own.recorded.all())).toBe(JSON.stringify(entries));
  });

  it('take names longer than their columns, and are still found by them', async () => {
    const ids = ['a', 'b'].map((end) => '🎉'.repeat(300) + end);
    for (const id of ids) {
      await app.context.run({ actor: { id, name: id }, tenantId: id }, () =>
        app.logger.log({ title: id.repeat(9), entity: { type: Product, id } }),
      );
    }
    const [first] = await app.newEntries();
    const query = app.reader.byActor(ids[0]).entity(Product, ids[0]);
    expect(await app.context.run({ tenantId: ids[0] }, () => query.getMany())).toEqual([first]);
    expect(await app.reader.byActor(first.actor.id).allTenants().count()).toBe(1);
  });

  it('of a later format are refused rather than misread', async () => {
    const own = await bootForTest(database, {});
    await own.logger.log({ title: 'Seen' });
    await own.dataSource.query('UPDATE audit_entry SET format = 2');
    await expect(own.reader.query().getMany()).rejects.toThrow(/format 2.*Upgrade/);
  });

  it('that cannot be written stop the write', async () => {
    const own = await bootForTest(database, { entities: shop });
    await own.dataSource.query('DROP TABLE audit_entry');
    await expect(own.manager.insert(Product, { sku: 'a' })).rejects.toThrow(
      /audit entry could not be written/,
    );
    expect(await own.manager.count(Product)).toBe(0);
  });
});
