import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { Product, shop, Tag } from '../support/shop.js';
import { bootSigned } from './reconciling.js';

const HOUR = 3_600_000;

describe.each(databases)('the entries of a reconciliation on $name', (database) => {
  /** `between` is after the application's last write, and before the reconciliation. */
  async function bootWith(...statements) {
    const app = await bootSigned(database, shop);
    await app.manager.save(Tag, { name: 'new' });
    await app.manager.save(Product, { sku: 'a', stock: 1, tags: [{ id: 1 }] });
    await app.raw(...statements);
    app.clock.advance(HOUR);
    const between = app.clock.now();
    const statesAt = (when) =>
      Promise.all([1, 7].map((id) => app.reader.stateAt(Product, id, when)));
    const unrecorded = await statesAt(between);
    app.clock.advance(HOUR);
    const operator = { actor: { id: 'ops', name: 'Operator' } };
    const { full: entries } = await app.context.run(operator, () => app.record());
    // Recording tells nothing new about the time before it.
    expect(await statesAt(between)).toEqual(unrecorded);
    return { ...app, entries, between, now: () => statesAt(app.clock.now()) };
  }

  it('date a change no earlier than it was found, blame nobody, and can be reverted', async () => {
    const { entries, reader, reverter, between, now, differences } = await bootWith(
      'UPDATE product SET stock = 9',
      'DELETE FROM product_tags_tag',
    );

    expect((await reader.stateAt(Product, 1, between)).unknown).toEqual(['stock', 'tags']);
    expect((await now())[0]).toMatchObject({ values: { stock: 9, tags: [] }, unknown: [] });
    expect(await reader.blame(Product, 1)).toMatchObject({
      sku: { source: 'application' },
      stock: { source: 'reconciliation', actor: null, context: { reconciledBy: 'ops' } },
    });
    await reverter.revert(entries[0].id);
    expect((await now())[0]).toMatchObject({ values: { stock: 1, tags: [1] } });
    expect(await differences()).toEqual([]);
  });

  it('bring a deleted row back by a revert', async () => {
    const { entries, reader, reverter, between, now, differences } =
      await bootWith('DELETE FROM product');

    expect(await reader.stateAt(Product, 1, between)).toMatchObject({ values: {} });
    expect((await now())[0]).toBeNull();
    await reverter.revert(entries[0].id);
    expect((await now())[0]).toMatchObject({ values: { sku: 'a', stock: 1, tags: [1] } });
    expect(await differences()).toEqual([]);
  });

  it('do not take a baseline for a creation, so no revert deletes its row', async () => {
    const { entries, manager, reader, reverter, between, now } = await bootWith(
      "INSERT INTO product (id, sku, stock) VALUES (7, 'old', 3)",
    );
    const [{ id, transactionId }] = entries;
    await manager.update(Product, 7, { stock: 4 });

    expect(await reader.stateAt(Product, 7, between)).toMatchObject({ values: { stock: 3 } });
    const refusal = 'a reconciliation found Product 7, not that it was created';
    await expect(reverter.revert(id, { force: true })).rejects.toThrow(refusal);
    await expect(reverter.revertTransaction(transactionId)).rejects.toThrow(refusal);
    await reverter.restoreTo(Product, 7, between);
    expect((await now())[1]).toMatchObject({ values: { sku: 'old', stock: 3 }, unknown: [] });
  });
});
