import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { AuditCapture } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { withTriggers } from '../support/databases.js';
import { newFolder } from './binary.js';
import { openShop } from './shop.js';

describe.each(withTriggers)('audit-trail triggers on $title', (database) => {
  const plain = { ...database, capture: 'statements' };

  /** Generates a migration for these options, and gives a function that runs it in a direction. */
  async function generate(shop, audit, format) {
    const folder = join(await newFolder(), 'migrations');
    const { file } = await shop.json(['triggers', 'migration', folder, '--format', format], {
      shop: { audit },
    });
    expect(await readdir(folder)).toEqual([
      expect.stringMatching(`^\\d{13}-AuditTriggers.${format}$`),
    ]);
    const Migration = Object.entries(await import(file)).find(([name]) => name !== 'default')[1];
    return (direction) =>
      shop.dataSource.transaction(({ queryRunner }) => new Migration()[direction](queryRunner));
  }

  it('writes migrations that install, renew and remove them', async () => {
    const shop = await openShop({ database: plain });
    const [first, second] = [
      { capture: 'triggers' },
      { capture: 'triggers', sensitiveProperties: ['stock', 'a`${\\'] },
    ];
    const statusUnder = (audit) => shop.run(['triggers', 'status'], { shop: { audit } });
    expect(await statusUnder(first)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('not installed'),
    });
    const refused = await shop.run(['list'], { shop: { audit: first } });
    expect(refused).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('triggers migration'),
    });

    const install = await generate(shop, first, 'cjs');
    await install('up');
    expect(await statusUnder(first)).toMatchObject({
      code: 0,
      stdout: 'Capture: triggers\nJournal: 0 waiting; 0 set aside\n',
    });
    const renew = await generate(shop, second, 'mjs');
    await renew('up');
    expect([(await statusUnder(first)).code, (await statusUnder(second)).code]).toEqual([1, 0]);
    await renew('down');
    expect([(await statusUnder(first)).code, (await statusUnder(second)).code]).toEqual([0, 1]);
    await install('down');
    expect(await shop.nest.get(AuditCapture).status()).toMatchObject({
      journal: null,
      problems: [],
    });
  });

  it('prints a TypeScript migration', async () => {
    const { stdout } = await (await openShop({ database: plain })).run(['triggers', 'migration']);
    expect(stdout).toMatch(/export class AuditTriggers\d{13} implements MigrationInterface/);
  });

  it('removes them only when told to, and records what was waiting', async () => {
    const shop = await openShop({ database: plain });
    await (
      await generate(shop, {}, 'cjs')
    )('up');
    await shop.manager.query('INSERT INTO tag VALUES (1)');
    expect((await shop.run(['triggers', 'remove'])).code).toBe(2);
    expect(await shop.json(['triggers', 'remove', '--yes'])).toEqual({ journal: null });
    expect(await shop.all.getMany()).toMatchObject([{ entityType: 'Tag', source: 'external' }]);
  });
});
