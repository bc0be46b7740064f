import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { stripVTControlCharacters as plain } from 'node:util';
import { describe, expect, it } from 'vitest';
import { hasTerminal, newFolder } from './binary.js';
import { openShop, SIGNED } from './shop.js';

const ESC = '\u001b';
/** Enough for the scripts of these tests. */
const widthOf = (text) => text.replace(/[\p{sc=Han}🎉]/gu, '..').length;

describe.skipIf(!hasTerminal)('audit-trail on a terminal', () => {
  it('colours a diff and marks the changed word, unless NO_COLOR is set', async () => {
    const shop = await openShop();
    await shop.products.insert({ id: 1, name: 'a red chair' });
    await shop.products.update(1, { name: 'a rare chair' });
    const diff = ['diff', 'product', '1'];

    const coloured = await shop.run(diff, { columns: 80 });
    const colourless = await shop.run(diff, { columns: 80, env: { NO_COLOR: '1' } });

    expect(coloured.stdout).toContain(`${ESC}[31m- "a ${ESC}[7mred${ESC}[27m chair"${ESC}[39m`);
    expect(coloured.stdout).toContain(`${ESC}[32m+ "a ${ESC}[7mrare${ESC}[27m chair"${ESC}[39m`);
    expect(colourless.stdout).toBe(plain(coloured.stdout));
  });

  it('aligns wide characters, and fits a narrow screen without cutting an id', async () => {
    const shop = await openShop();
    const titles = ['北京'.repeat(15), `a${'🎉'.repeat(30)}`, 'Привет', 'plain'];
    for (const title of titles) await shop.logger.log({ title });
    const ids = (await shop.all.getMany()).map(({ id }) => id);
    const linesAt = async (columns) =>
      plain((await shop.run(['list'], { columns })).stdout)
        .trimEnd()
        .split('\n');

    const wide = (await linesAt(200)).slice(1);
    const narrow = await linesAt(80);

    expect(wide.map((line) => line.slice(-36))).toEqual(ids);
    expect(new Set(wide.map(widthOf)).size).toBe(1);
    expect(Math.max(...narrow.map(widthOf))).toBe(80);
    expect(narrow.join('\n').match(/[\da-f-]{36}/g)).toEqual(ids);
    expect(narrow.join()).not.toContain('\ufffd');
  });

  it('shows what a revert would do before it asks, and goes ahead on yes', async () => {
    const shop = await openShop();
    await shop.addProducts(1);
    const { id } = await shop.all.getFirst();

    const { stdout, code } = await shop.run(['revert', id], { columns: 80, answer: 'Y\n' });

    expect(code).toBe(0);
    expect(plain(stdout)).toMatch(/^delete {2}Product 1\n.*Change 1 row\? \[y\/N\] Y\nReverted/s);
    expect(await shop.products.count()).toBe(0);
  });

  it.each([
    ['no', 'n\n', 1],
    ['Enter', '\n', 1],
    ['Ctrl-D', '\u0004', 1],
    ['Ctrl-C', '\u0003', 130],
  ])('purges nothing on %s', async (_, answer, exitCode) => {
    const shop = await openShop();
    await shop.addProducts(2);
    shop.travel(2);

    const { stdout, code } = await shop.run(['purge', '--before', 'today'], {
      columns: 80,
      answer,
    });

    expect(plain(stdout)).toContain(
      'Delete 2 entries from before 2031-03-06 00:00:00 +05:30 for good?',
    );
    expect(code).toBe(exitCode);
    expect(await shop.all.count()).toBe(2);
  });

  it('keeps its question out of redirected output', async () => {
    const shop = await openShop();
    const cwd = await newFolder();
    await shop.addProducts(1);

    const { stdout } = await shop.run(['erase', '--entity', 'product', '--id', '1', '--json'], {
      cwd,
      columns: 80,
      answer: 'yes\n',
      shell: (line) => `${line} > result`,
    });

    expect(stdout).toContain('Erase the personal values in 1 entry of Product 1 for good?');
    expect(JSON.parse(await readFile(join(cwd, 'result'), 'utf8'))).toEqual({
      erased: 1,
      dryRun: false,
    });
  });

  it('draws progress on standard error for long work, and none into a pipe', async () => {
    const shop = await openShop({ audit: SIGNED });
    const cwd = await newFolder();
    await shop.context.run({ actor: { id: '7' } }, () => shop.addProducts(3000));
    shop.travel(1);
    const progressOf = async (...args) =>
      (await shop.run(args, { cwd, columns: 80, shell: (line) => `${line} > result` })).stdout;
    const bar = (label) => new RegExp(`${label} █+░+ \\d+%  [\\d,]+ of 3,00\\d`);

    expect((await shop.run(['verify'])).stderr).toBe('');
    expect(await progressOf('verify')).toMatch(bar('Verifying'));
    expect(await progressOf('seal')).toContain('Sealing 1,000 entries');
    expect(await progressOf('export')).toMatch(bar('Exporting'));
    expect(JSON.parse(await readFile(join(cwd, 'result'), 'utf8'))).toHaveLength(3000);
    expect(await progressOf('erase', '--actor', '7', '-y')).toMatch(bar('Erasing'));
    const purge = await progressOf('purge', '--before', 'now', '-y');
    expect(purge).toMatch(bar('Verifying'));
    expect(purge).toMatch(bar('Purging'));
  });
});
