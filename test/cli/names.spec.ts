import { describe, expect, it } from 'vitest';
import { openShop } from './shop.js';

describe('the command line', () => {
  it('finds rows by a word, and calls them by their names', async () => {
    const shop = await openShop({ withLettings: true });
    await shop.manager.insert('Host', [
      { id: 1, name: 'Zoë' },
      { id: 2, name: 'Bo\u001b[2J' },
    ]);
    await shop.manager.insert('Listing', { id: 7, name: 'Lighthouse', host: { id: 1 } });
    await shop.manager.update('Listing', 7, { host: { id: 2 } });
    await shop.logger.log({ title: 'Flagged', entity: { type: 'Listing', id: 7 } });
    const summary = 'Listing “Lighthouse” (7): host Zoë → Bo\\u001b[2J';
    const search = ['--search', 'LIGHTHOUSE', '--action', 'update'];

    const list = (await shop.run(['list', '--entity', 'listing'])).stdout;
    const diff = (await shop.run(['diff', 'listing', '7', ...search])).stdout;

    expect(list).toContain(`update  ${summary}  `);
    expect(list).toContain('create  Created Listing 7 · “Lighthouse”  ');
    expect(list).toContain('log     Flagged · “Lighthouse”  ');
    expect(diff).toContain(summary);
    expect(diff).toContain('  host  - “Zoë” (1)\n        + “Bo\\u001b[2J” (2)\n');
    expect(await shop.json(['list', ...search])).toMatchObject([
      { title: 'Updated Listing 7: host', labels: { host: { 1: 'Zoë' } } },
    ]);
    expect(await shop.json(['export', ...search])).toMatchObject([{ entityLabel: 'Lighthouse' }]);
  });

  it('finds an entry by the time in its list, and by ids from a Windows file', async () => {
    const shop = await openShop();
    await shop.context.run({ actor: { id: '7' }, tenantId: 'acme' }, () => shop.addProducts(1));
    const [time] = (await shop.run(['list'])).stdout.match(/\d{4}-.{21}/);
    const ids = ['--entity', 'product\r', '--id', '\ufeff001\r', '--actor', '7\r'];

    expect(
      await shop.json(['list', '--since', time, '--until', time, '--tenant', 'acme\r', ...ids]),
    ).toHaveLength(1);
    expect(await shop.run(['diff', 'product', 'one'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('The key of Product is a whole number'),
    });
  });

  it('fails an erasure that matches nothing, but not one that is repeated', async () => {
    const shop = await openShop();
    await shop.addProducts(1);
    const erase = (...args) => shop.run(['erase', '--yes', ...args]);

    expect(await erase('--entity', 'product', '--id', '1\r')).toMatchObject({
      code: 0,
      stdout: 'Erased the personal values in 1 entry of Product 1.\n',
    });
    expect((await erase('--entity', 'product', '--id', '1')).code).toBe(0);
    expect(await erase('--entity', 'product', '--id', '2')).toEqual({
      code: 1,
      stdout: '',
      stderr: 'error: No entry matches Product 2, so nothing was erased.\n',
    });
    expect(await erase('--actor', '9', '--dry-run', '--json')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('"erased": 0'),
    });
  });
});
