import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { databasesNamed } from '../support/databases.js';
import { CHECKOUT, commandsIn } from './commands.js';
import { readJson, writeProject } from './fresh-project.js';

const { version, peerDependenciesMeta } = readJson(CHECKOUT, 'package.json');
const SHOWN = ['@nestjs/core', 'typeorm', 'nestjs-cls', 'typescript'];
const INSTALL = ['--include=dev', '--strict-peer-deps', '--prefer-offline', '--no-audit'];
const ANSWERS = { script: 200, first: 'Created Product 12', refused: 400 };

/** The steps of a new user. Each builds on those before it. */
export function describeInstalled(name, { folder, library, extras }) {
  let database, run, manifest;
  const install = (...packages) => run('npm', 'install', ...INSTALL, ...packages);
  const cli = async (...args) => JSON.parse(await run('audit-trail', '--json', ...args));
  const load = (specifier) => {
    const loading = manifest.type === 'module' ? 'import' : 'require';
    const code = `Promise.resolve(${loading}('${specifier}'))`;
    return run('node', '-e', `${code}.then((all) => console.log(Object.keys(all).join()))`);
  };

  describe(name, () => {
    before(async () => {
      database = await databasesNamed('PostgreSQL')[0].create();
      writeProject(name, folder);
      manifest = readJson(folder, 'package.json');
      run = commandsIn(folder, { DATABASE_URL: database.url });
      await install(library, ...extras);
    });
    after(() => database?.drop());

    it('installs without the optional peers', async (t) => {
      const versions = SHOWN.map(
        (each) => `${each} ${readJson(folder, 'node_modules', each, 'package.json').version}`,
      );
      t.diagnostic([`Node.js ${(await run('node', '--version')).trim()}`, ...versions].join(', '));

      for (const peer of Object.keys(peerDependenciesMeta)) {
        await assert.rejects(load(peer), /Cannot find (module|package)/);
      }
    });

    it('compiles, with the declarations of every package checked', () =>
      run('npm', 'run', 'build'));

    it("runs the README's quick start", () => run('npm', 'test'));

    it('lists, shows, exports and reverts from the command line', async () => {
      const [latest] = await cli('list', '--since', 'yesterday');

      assert.equal((await run('audit-trail', '--version')).trim(), version);
      assert.equal(latest.title, 'Updated Product 12: price');
      assert.match(await run('audit-trail', 'diff', 'product', '12'), /10\.00[^]*12\.50/);
      assert.match(await run('audit-trail', 'export', '--format', 'csv'), /,Created Product 12/);
      await cli('revert', latest.id, '--yes');
      assert.deepEqual((await cli('list'))[0].changes, { price: { old: '12.50', new: '10.00' } });
    });

    it('seals and verifies from the command line', async () => {
      await cli('seal', '--module', 'dist/signed.module.js');
      const { ok, checked, unsealed } = await cli('verify', '--module', 'dist/signed.module.js');

      assert.deepEqual({ ok, checked, unsealed }, { ok: true, checked: 3, unsealed: 0 });
    });

    it('names the peer that an entry point lacks', async () => {
      await assert.rejects(load('nestjs-audit-trail/bullmq'), /Cannot find \w+ 'bullmq'/);
      await assert.rejects(run('node', 'dist/routes.js'), /Run "npm install class-validator"/);
    });

    it('loads /microservices, which needs only the types of its peer', async () => {
      assert.match(await load('nestjs-audit-trail/microservices'), /ClientProxyTransport/);
    });

    it('serves /http and the viewer once class-validator is there', async () => {
      await install(`class-validator@${manifest.config.classValidator}`);

      assert.deepEqual(JSON.parse(await run('node', 'dist/routes.js')), ANSWERS);
    });

    // The packages of Nest 10 and TypeORM 0.3.20 offer other files and names to `import`.
    if (readJson(CHECKOUT, 'test/installation/projects', name, 'package.json').config.alsoAsEsm) {
      it('compiles and serves as ES modules too', async () => {
        await run('npm', 'pkg', 'set', 'type=module');
        await run('npm', 'run', 'build');

        assert.deepEqual(JSON.parse(await run('node', 'dist/routes.js')), ANSWERS);
      });
    }
  });
}
