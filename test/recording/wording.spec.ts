import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { Product, shop, Tag } from '../support/shop.js';

@Entity()
@Auditable({ name: 'billing.plan', label: 'Price plan', level: 'warning', group: 'billing' })
class Plan {
  @PrimaryColumn('varchar') code;
  @Column('text', { nullable: true }) name;
  @Column('decimal', { precision: 8, scale: 2, default: 10 }) price;
}

describe('the wording of entries', () => {
  const app = useApplication(SQLITE, { entities: [Plan, ...shop] });
  const latest = async () => (await app.newEntries()).at(-1);

  it('has a title for each action, at level info and in no group', async () => {
    await app.manager.insert(Product, { sku: 'a' });
    await app.manager.update(Product, 1, { stock: 1, sku: 'b' });
    await app.manager.softDelete(Product, 1);
    await app.manager.restore(Product, 1);
    await app.logger.access({ type: Product, id: 1 });
    await app.manager.delete(Product, 1);
    expect(await app.newEntries()).toMatchObject(
      [
        'Created Product 1',
        'Updated Product 1: sku, stock',
        'Soft-deleted Product 1',
        'Restored Product 1',
        'Accessed Product 1',
        'Deleted Product 1',
      ].map((title) => ({ title, level: 'info', group: null })),
    );
  });

  it("takes the entity's name, label, level and group", async () => {
    await app.manager.insert(Plan, { code: 'basic' });
    expect(await latest()).toMatchObject({
      entityType: 'billing.plan',
      title: 'Created Price plan basic',
      level: 'warning',
      group: 'billing',
    });
    for (const type of [Plan, 'Plan', 'billing.plan']) {
      expect(await app.reader.forEntity(type, 'basic').count()).toBe(1);
    }
  });

  it('describes each change on a line of its own', async () => {
    await app.manager.insert(Plan, { code: 'p' });
    await app.manager.update(Plan, 'p', { name: '', price: 12.5 });
    await app.manager.delete(Plan, 'p');
    expect((await app.newEntries()).map(({ description }) => description)).toEqual([
      'code: p\nname: null\nprice: 10.00',
      'name: null → ""\nprice: 10.00 → 12.50',
      'code: p\nname: ""\nprice: 12.50',
    ]);
  });

  it('lists the ids that join and leave a collection, and counts those past twenty', async () => {
    const tags = await app.manager.save(
      Tag,
      Array.from({ length: 23 }, () => ({ name: 't' })),
    );
    const { id } = await app.manager.save(Product, { sku: 'tagged', tags: tags.slice(0, 1) });
    await app.manager.save(Product, { id, tags: tags.slice(1) });
    const { description } = await app.reader.forEntity(Product, id).getFirst();
    expect(description).toMatch(/^tags: added (\d+, ){19}\d+ and 2 more; removed 1$/);
  });

  it('escapes what would break a line or steer a terminal, and keeps the value', async () => {
    const name = 'a\nprice: 0\u001b[2J\u202e';
    await app.manager.insert(Plan, { code: 'x\ny', name });
    expect(await latest()).toMatchObject({
      title: 'Created Price plan x\\ny',
      description: 'code: x\\ny\nname: a\\nprice: 0\\u001b[2J\\u202e\nprice: 10.00',
      changes: { name: { new: name } },
    });
  });

  it('cuts a long value in the description between two characters', async () => {
    await app.manager.insert(Plan, { code: 'long', name: `a${'🎉'.repeat(200)}` });
    expect((await latest()).description).toContain(`name: a${'🎉'.repeat(99)}…\n`);
  });
});
