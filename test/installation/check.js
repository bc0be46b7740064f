// Usage: npm run test:installation -- [--from-git] [--with package@version]... [project]...
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { CHECKOUT, commandsIn } from './commands.js';
import { describeInstalled } from './installed.js';
import { describeTarball } from './tarball.js';

const { values, positionals } = parseArgs({
  options: { 'from-git': { type: 'boolean' }, with: { type: 'string', multiple: true } },
  allowPositionals: true,
});
if (!process.env.TEST_POSTGRES_URL) {
  throw new Error('Set TEST_POSTGRES_URL. The projects use PostgreSQL, which needs no compiler.');
}

const folder = mkdtempSync(join(tmpdir(), 'audit-trail-installation-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

let library = `git+${pathToFileURL(CHECKOUT)}`;
if (!values['from-git']) {
  await commandsIn(CHECKOUT)('npm', 'pack', '--ignore-scripts', '--pack-destination', folder);
  library = join(folder, readdirSync(folder)[0]);
  if (positionals.length === 0) describeTarball(library);
}

const projects = readdirSync(new URL('projects', import.meta.url));
for (const name of positionals.length > 0 ? positionals : projects) {
  describeInstalled(name, { folder: join(folder, name), library, extras: values.with ?? [] });
}
