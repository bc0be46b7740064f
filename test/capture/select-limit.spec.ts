import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { mysqlServers } from '../support/databases.js';
import { Product, shop } from '../support/shop.js';

describe.each(mysqlServers)('a lowered sql_select_limit on $name', (database) => {
  it('shortens neither a write nor the log', async () => {
    const { manager, newEntries } = await bootForTest(database, {
      entities: shop,
      typeorm: { poolSize: 1 },
    });
    await manager.query('SET sql_select_limit = 1');
    const rows = ['a', 'b', 'c'].map((sku) => ({ sku }));
    await manager
      .createQueryBuilder()
      .insert()
      .into(Product)
      .values(rows)
      .updateEntity(false)
      .execute();
    const update = manager.createQueryBuilder().update(Product).comment('tagged').set({ stock: 1 });
    expect(await update.execute()).toMatchObject({ affected: 3 });
    expect(await update.set({ stock: 2 }).limit(2).execute()).toMatchObject({ affected: 2 });
    expect(await manager.delete(Product, { stock: 2 })).toMatchObject({ affected: 2 });
    expect(await newEntries()).toHaveLength(3 + 3 + 2 + 2);
  });
});
