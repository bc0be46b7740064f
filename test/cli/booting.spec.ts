import { cp, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { newFolder, ROOT } from './binary.js';
import { FIXTURES, openShop, SIGNED } from './shop.js';

const ESM = `import * as library from 'nestjs-audit-trail';
  import { shopModule } from './shop.cjs';
  const Shop = shopModule(library);`;
const CJS = `const Shop = require('./shop.cjs').shopModule(require('nestjs-audit-trail'));`;

/** Gives a folder a copy of the library, and of the `copied` packages. The rest is the checkout's. */
async function installIn(outer, copied = []) {
  const folder = join(outer, 'projects');
  const copy = (from, to) =>
    cp(join(ROOT, from), join(folder, 'node_modules', to), {
      recursive: true,
      filter: (file) => !/\.(ts|map)$/.test(file),
    });
  await symlink(join(ROOT, 'node_modules'), join(outer, 'node_modules'));
  for (const path of ['package.json', 'dist/esm', 'dist/cjs'])
    await copy(path, `nestjs-audit-trail/${path}`);
  for (const name of copied) await copy(`node_modules/${name}`, name);
  return folder;
}

/** A new project with these built files, which finds its packages in `installation`. */
async function projectWith(files, installation) {
  const project = await mkdtemp(join(installation, 'project-'));
  await cp(join(FIXTURES, 'shop.cjs'), join(project, 'dist/shop.cjs'));
  for (const [name, text] of Object.entries(files))
    await writeFile(join(project, 'dist', name), text);
  return project;
}

describe('--module', () => {
  let shared;
  beforeAll(async () => {
    const outer = await mkdtemp(join(tmpdir(), 'audit-trail-cli-'));
    shared = await installIn(outer);
    return () => rm(outer, { recursive: true });
  });

  async function listWith(module, files, installation = shared) {
    const shop = await openShop();
    await shop.addProducts(1);
    return shop.run(['list'], { module, cwd: await projectWith(files, installation) });
  }
  const listed = { code: 0, stderr: '', stdout: expect.stringContaining('Created Product 1') };

  it.each([
    ['a default export', 'a.mjs', `${ESM} export default Shop;`],
    ['the only module', 'a.mjs', `${ESM} export { Shop }; export class Other {}`],
    [
      'a promised dynamic module',
      'a.mjs',
      `${ESM} export default Promise.resolve({ module: Shop });`,
    ],
    [
      'a compiled default export',
      'a.cjs',
      `${CJS} exports.__esModule = true; exports.default = Shop;`,
    ],
    ['module.exports', 'a.cjs', `${CJS} module.exports = Shop;`],
  ])('finds %s', async (_, name, text) => {
    expect(await listWith(`dist/${name}`, { [name]: text })).toEqual(listed);
  });

  it('is dist/app.module.js unless it is given', async () => {
    expect(await listWith(null, { 'app.module.js': `${CJS} exports.AppModule = Shop;` })).toEqual(
      listed,
    );
  });

  it('asks which of several modules is meant, and takes it after a #', async () => {
    const files = { 'a.mjs': `${ESM} export { Shop }; export const Jobs = { module: class {} };` };

    expect(await listWith('dist/a.mjs', files)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('several modules. Name one of Jobs, Shop'),
    });
    expect(await listWith('dist/a.mjs#Shop', files)).toEqual(listed);
  });

  it("boots with the application's own copy of Nest", async () => {
    const nest = ['@nestjs/common', '@nestjs/core', '@nestjs/typeorm', 'nestjs-cls'];
    const own = await installIn(await newFolder(), nest);

    expect(await listWith('dist/a.mjs', { 'a.mjs': `${ESM} export default Shop;` }, own)).toEqual(
      listed,
    );
  });

  it.each([
    ['a.mjs', 'export const port = 3000;', 2, 'exports no Nest module'],
    ['a.mjs#Shpo', `${ESM} export { Shop };`, 2, 'exports no module "Shpo". Name one of Shop'],
    ['a.mjs', 'export class AppModule {}', 2, 'does not import AuditTrailModule'],
    ['a.ts', '@Module({}) export class AppModule {}', 2, 'is TypeScript. Build'],
    ['a.mjs', 'import "./gone.js";', 1, 'gone.js'],
    ['a.mjs', 'null.name;', 1, 'a.mjs:1'],
  ])('explains what is wrong with %s holding %j', async (module, text, code, reason) => {
    expect(await listWith(`dist/${module}`, { [module.split('#')[0]]: text })).toEqual({
      code,
      stdout: '',
      stderr: expect.stringContaining(reason),
    });
  });
});

describe.each(['app.module.js', 'app.module.cjs'])('a command on %s', (file) => {
  const module = join(FIXTURES, file);

  it('starts no scheduled purge or sealing', async () => {
    const shop = await openShop({ audit: SIGNED });
    await shop.addProducts(3);
    shop.travel(10);
    const audit = { retentionDays: 1, integrity: { ...SIGNED.integrity, sealIntervalMs: 1 } };

    const result = await shop.json(['purge', '--before', 'now', '--dry-run'], {
      module,
      shop: { audit },
    });

    expect(result.purged).toBe(3);
    expect(await shop.integrity.verify()).toMatchObject({ checked: 3, unsealed: 3 });
  });

  it("tells the library's errors apart, and names the operator", async () => {
    const shop = await openShop();
    await shop.addProducts(1);
    const { id } = await shop.all.getFirst();
    await shop.products.update(1, { stock: 5 });

    const conflict = await shop.run(['revert', id, '--yes', '--json'], { module });
    const badKey = await shop.run(['diff', 'orderline', '{"line":1}'], { module });
    await shop.json(['revert', id, '--force', '--operator', 'ada'], { module });

    expect(JSON.parse(conflict.stdout).conflicts).toMatchObject([{ field: 'stock' }]);
    expect(badKey).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/key of OrderLine .*"orderId".*"line"/),
    });
    expect((await shop.all.getFirst()).actor).toEqual({ id: 'ada', type: 'cli' });
  });
});

describe('the application', () => {
  const listWith = async (...habits) =>
    (await openShop()).run(['list', '--json'], { shop: { habits } });

  it('has its output sent to standard error, without the routine lines of its logger', async () => {
    expect(await listWith('noisy')).toEqual({
      code: 0,
      stdout: '[\n]\n',
      stderr: 'console noise\nraw noise\nwarning: a real warning\n',
    });
  });

  it('has its failure to start shown once, without a stack', async () => {
    expect(await listWith('broken')).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/^error: .* did not start\.\n {2}STRIPE_KEY is not set\n$/),
    });
  });

  it('has the reason shown while it retries its database', async () => {
    const shop = await openShop();
    const database = {
      ...shop.options,
      database: await newFolder(),
      retryAttempts: 2,
      retryDelay: 1,
    };

    const { code, stderr } = await shop.run(['list'], { shop: { database } });

    expect(code).toBe(1);
    expect(stderr).toMatch(/Retrying \(1\).*unable to open database file/);
    expect(stderr).toMatch(/did not start\.\n {2}unable to open database file\n$/);
  });

  it.each([
    ['clumsy', 'The cache would not close'],
    ['stuck', 'after 10 seconds'],
  ])('does not fail a command by being %s at shutdown', async (habit, reason) => {
    expect(await listWith(habit)).toEqual({
      code: 0,
      stdout: '[\n]\n',
      stderr: expect.stringContaining(reason),
    });
  });

  it('keeps no process alive with its timers, and a pipe still gets all the output', async () => {
    const shop = await openShop();
    await shop.addProducts(3000);

    const entries = await shop.json(['list', '--limit', '5000'], {
      shop: { habits: ['leaky'] },
      shell: (line) => `${line} | cat`,
    });

    expect(entries).toHaveLength(3000);
  });
});
