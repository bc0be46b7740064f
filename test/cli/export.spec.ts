import { readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { newFolder } from './binary.js';
import { openShop } from './shop.js';

describe('audit-trail export', () => {
  it("writes a private file in its extension's format, and records who exported what", async () => {
    const shop = await openShop();
    const cwd = await newFolder();
    await shop.context.run({ tenantId: 'acme', actor: { id: '=1+1', name: '北京' } }, () =>
      shop.addProducts(60),
    );
    await shop.addProducts(1, 100);
    const filters = ['--entity', 'product', '--tenant', 'acme', '--since', '2031-03-01T00:00Z'];

    const result = await shop.run(['export', ...filters, '-o', 'log.CSV', '--context', 'why=a=b'], {
      cwd,
    });

    expect(result).toEqual({ code: 0, stderr: '', stdout: 'Exported 60 entries to log.CSV.\n' });
    const rows = parse(await readFile(join(cwd, 'log.CSV')), { bom: true, columns: true });
    expect(rows).toMatchObject(Array(60).fill({ actorId: "'=1+1", actorName: '北京' }));
    expect((await stat(join(cwd, 'log.CSV'))).mode & 0o777).toBe(0o600);
    expect(await readdir(cwd)).toEqual(['log.CSV']);
    expect(await shop.all.getFirst()).toMatchObject({
      title: 'Export of entries as CSV',
      actor: { id: userInfo().username, type: 'cli' },
      tenantId: 'acme',
      context: { why: 'a=b', filters: { entity: 'Product', since: '2031-03-01T00:00:00.000Z' } },
    });
  });

  it('prints JSON, or the format that is asked for, and minds no closed pipe', async () => {
    const shop = await openShop();
    await shop.addProducts(2000);

    const json = await shop.run(['export']);
    const head = await shop.run(['export', '--format', 'NDJSON', '--action', 'create'], {
      shell: (line) => `${line} | head -1`,
    });

    expect(JSON.parse(json.stdout)).toHaveLength(2000);
    expect(head).toMatchObject({ code: 0, stderr: '' });
    expect(JSON.parse(head.stdout).title).toBe('Created Product 2000');
  });

  it('writes into a named pipe, and leaves it one', async () => {
    const shop = await openShop();
    const cwd = await newFolder();
    await shop.addProducts(1);

    const { stdout } = await shop.run(['export', '-o', 'pipe'], {
      cwd,
      shell: (line) => `mkfifo pipe; cat pipe & ${line}; wait`,
    });

    expect(stdout).toContain('Created Product 1');
    expect((await stat(join(cwd, 'pipe'))).isFIFO()).toBe(true);
  });

  it('records nothing when the file cannot be made', async () => {
    const shop = await openShop();

    expect(await shop.run(['export', '-o', 'gone/log.csv'], { cwd: await newFolder() })).toEqual({
      code: 1,
      stdout: '',
      stderr: 'error: Cannot write gone/log.csv: ENOENT: no such file or directory.\n',
    });
    expect(await shop.all.count()).toBe(0);
  });

  it('leaves the earlier file, and no half of a new one, after Ctrl-C', async () => {
    const shop = await openShop();
    const cwd = await newFolder();
    await shop.addProducts(2000);
    await writeFile(join(cwd, 'log.csv'), 'earlier');

    const result = await shop.run(['export', '-o', 'log.csv'], {
      cwd,
      shop: { interruptAt: { pattern: 'LIMIT 500', nth: 2 } },
    });

    expect(result).toEqual({
      code: 'SIGINT',
      stdout: '',
      stderr: 'Interrupted. log.csv was not written.\n',
    });
    expect(await readdir(cwd)).toEqual(['log.csv']);
    expect(await readFile(join(cwd, 'log.csv'), 'utf8')).toBe('earlier');
  });
});
