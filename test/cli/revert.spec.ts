import { userInfo } from 'node:os';
import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { openShop } from './shop.js';

/** Product 1 of the tenant acme, whose stock went from 0 to 5. */
async function withUpdate(setup) {
  const shop = await openShop(setup);
  await shop.context.run({ tenantId: 'acme' }, async () => {
    await shop.products.insert({ id: 1, password: 'old' });
    await shop.products.update(1, { stock: 5, password: 'secret' });
  });
  const stock = async () => (await shop.products.findOneBy({ id: 1 })).stock;
  return { ...shop, stock, entry: await shop.all.getFirst() };
}

describe('audit-trail revert', () => {
  it.each(databases)(
    "undoes an entry in its tenant, in the user's name, on $name",
    async (database) => {
      const { run, entry, stock, all } = await withUpdate({ database });
      const context = ['--context', 'reason=Wrong stock', '--context', '{"ticket":12}'];

      const result = await run(['revert', entry.id, '--yes', ...context]);

      expect(result).toMatchObject({ code: 0, stderr: '' });
      expect(result.stdout).toMatch(/Reverted: 1 row changed\.\n$/);
      expect(await stock()).toBe(0);
      expect(await all.getFirst()).toMatchObject({
        actor: { id: userInfo().username, type: 'cli' },
        tenantId: 'acme',
        context: { reason: 'Wrong stock', ticket: 12, revertedEntryId: entry.id },
      });
    },
  );

  it('shows a dry run without a terminal, and changes nothing', async () => {
    const { run, entry, stock, all } = await withUpdate();

    const { stdout, code } = await run(['revert', entry.id, '--dry-run']);

    expect(code).toBe(0);
    expect(stdout.split('\n')).toEqual([
      'update  Product 1',
      '  stock  - 5',
      '         + 0',
      '',
      'skipped  password of Product 1: it is a secret, and the log has only its mask',
      '',
      'Dry run: 1 row would change.',
      '',
    ]);
    expect(await stock()).toBe(5);
    expect(await all.count()).toBe(2);
  });

  it('undoes a transaction in its tenant, and points out when its id is given as an entry', async () => {
    const shop = await openShop();
    await shop.context.run({ tenantId: 'acme' }, () => shop.addProducts(3));
    const { transactionId } = await shop.all.getFirst();

    const mistaken = await shop.run(['revert', transactionId, '--yes']);
    const result = await shop.json(['revert', '--transaction', transactionId, '--yes']);

    expect(mistaken).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('put --transaction'),
    });
    expect(result).toMatchObject({ applied: true, changes: Array(3).fill({ action: 'delete' }) });
    expect(await shop.products.count()).toBe(0);
  });

  it('stops at a conflict with --yes, and names what it overwrites with --force', async () => {
    const { run, entry, stock, products } = await withUpdate();
    await products.update(1, { stock: 9 });
    const table = 'Entity     Field  The entry left  Now\nProduct 1  stock  5               9\n';

    const refused = await run(['revert', entry.id, '--yes']);
    expect(refused).toEqual({
      code: 1,
      stdout: `${table}\n`,
      stderr: expect.stringContaining('pass --force'),
    });
    expect(await stock()).toBe(9);

    const forced = await run(['revert', entry.id, '--force']);
    expect(forced).toMatchObject({ code: 0, stderr: expect.stringContaining(table) });
    expect(await stock()).toBe(0);
  });

  it('lists deleted rows by name, says what a revert leaves out, and lets that follow', async () => {
    const { run, json, context, manager, products } = await openShop();
    await context.run({ tenantId: 'acme' }, async () => {
      await manager.insert('Tag', { id: 4 });
      await products.save([
        { id: 1, name: 'Lamp', tags: [{ id: 4 }] },
        { id: 2, name: 'Desk' },
      ]);
      await products.delete(2);
      await manager.delete('Tag', 4);
    });
    const { stdout } = await run(['deleted']);
    expect(stdout).toMatch(/Tag 4, with links from 1 × Product\n.*tenant acme\n.*Product 2 "Desk"/);
    expect(await json(['deleted', '--tenant', 'acme', '--entity', 'product'])).toHaveLength(1);

    expect(await run(['deleted', '--action', 'update'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('never update'),
    });
    const [{ entry }] = await json(['deleted']);
    expect((await run(['revert', entry.id, '--yes'])).stdout).toContain(
      'left out  tags of Product 1 "Lamp"',
    );
    expect((await run(['deleted'])).stdout).toContain(
      'Tag 4 is back, but without links from 1 × Product',
    );
    expect((await run(['revert', entry.id, '--with-related', '--yes'])).stdout).toContain(
      'update  Product 1 "Lamp"',
    );
    expect(await products.countBy({ tags: { id: 4 } })).toBe(1);
  });

  it('fails on an unknown id, and on an entry that changed no row', async () => {
    const shop = await openShop();
    await shop.logger.log({ title: 'Note' });
    const { id, transactionId } = await shop.all.getFirst();
    const failure = (reason) => ({ code: 1, stdout: '', stderr: expect.stringContaining(reason) });

    expect(await shop.run(['revert', '01900000-0000-7000-8000-000000000000', '-y'])).toEqual(
      failure('There is no entry'),
    );
    expect(await shop.run(['revert', id, '-y'])).toEqual(failure('changes no row'));
    expect(await shop.run(['revert', '--transaction', transactionId, '-y'])).toEqual(
      failure('No entry of a write'),
    );
  });
});
