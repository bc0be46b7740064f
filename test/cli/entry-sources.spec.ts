import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { addEntry, external, RECEIVING, RECONCILED } from '../support/other-sources.js';
import { hasTerminal } from './binary.js';
import { openShop } from './shop.js';

const authorsIn = ({ stdout }) =>
  stdout
    .split('\n')
    .slice(1, -1)
    .map((line) => line.split(/ {2,}/)[3]);

describe.each(databases)('--source on $name', (database) => {
  it('narrows list, diff and export', async () => {
    const shop = await openShop({ database, audit: RECEIVING });
    await shop.addProducts(1);
    await addEntry(shop, external());
    await addEntry(shop, RECONCILED);
    const found = async (...args) => (await shop.json(args)).map(({ source }) => source);

    expect(await found('list', '--source', 'Application')).toEqual(['application']);
    expect(await found('diff', 'product', '1', '--source', 'external')).toEqual(['external']);
    expect(await found('export', '--source', 'external', '--source', 'reconciliation')).toEqual([
      'reconciliation',
      'external',
    ]);
    expect((await shop.all.getFirst()).context.filters).toEqual({
      source: ['external', 'reconciliation'],
    });
  });
});

describe('an entry that the application did not make', () => {
  it('is marked in a list, with its client as text', async () => {
    const shop = await openShop({ audit: RECEIVING });
    const cases = [
      [external(), '[external] psql (role app_admin)'],
      [external(''), '[external] database client (role app_admin)'],
      [external('psql (role root)', 'eve'), '[external] "psql (role root)" (role eve)'],
      [external('a\u001b[2J\nb', 'c\u202e'), '[external] a\\u001b[2J\\nb (role c\\u202e)'],
      // As an erasure leaves it.
      [{ source: 'external' }, '[external] database client'],
      [{ ...external(), actor: { id: '7' } }, '[external] 7'],
      [{ ...RECONCILED, actor: { id: 'cron' } }, '[reconciled] found then, author unknown'],
      [{ ...external(), source: 'application' }, 'no actor'],
    ];
    for (const [fields] of cases) await addEntry(shop, fields);

    expect(authorsIn(await shop.run(['list'])).reverse()).toEqual(cases.map(([, who]) => who));
  });

  it('says in a diff who made it, or that it was only found', async () => {
    const shop = await openShop({ audit: RECEIVING });
    await addEntry(shop, external());
    await addEntry(shop, RECONCILED);

    const { stdout } = await shop.run(['diff', 'product', '1']);

    expect(stdout.match(/^(Time|Found|Who).*/gm)).toEqual([
      'Found        2031-03-04 10:36:07 +05:30',
      'Who          [reconciled] found then, author unknown',
      'Time         2031-03-04 10:36:07 +05:30',
      'Who          [external] psql (role app_admin)',
    ]);
  });

  it.runIf(hasTerminal)('keeps its mark on a narrow screen', async () => {
    const shop = await openShop({ audit: RECEIVING });
    await addEntry(shop, external('w'.repeat(63)));

    const { stdout } = await shop.run(['list'], { columns: 60, env: { NO_COLOR: '1' } });

    expect(stdout).toMatch(/\[external\] w+…\n/);
  });
});
