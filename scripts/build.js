// Usage: node scripts/build.js [--if-stale] library demo
import { execSync } from 'node:child_process';
import { readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { pruneDeclarations } from './declarations.js';

const run = (command) => execSync(command, { stdio: 'inherit' });

async function writeViewer() {
  // Loaded late, so that a start with nothing to build does not wait for Vite.
  const { bundleViewer } = await import('./viewer.js');
  const assets = await bundleViewer();
  writeFileSync('dist/esm/http/viewer/assets.js', `export const assets = ${assets};\n`);
  writeFileSync('dist/cjs/http/viewer/assets.js', `exports.assets = ${assets};\n`);
}

const PROJECTS = {
  library: {
    sources: 'libs',
    async build() {
      run('npx nest build audit-trail');
      rmSync('dist/cjs', { recursive: true, force: true });
      run('npx tsc -p libs/audit-trail/tsconfig.cjs.json');
      writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
      await writeViewer();
      ['dist/esm', 'dist/cjs'].forEach((folder) => pruneDeclarations(folder));
    },
    outputs: ['dist/esm', 'dist/cjs'],
  },
  demo: { sources: 'apps/demo', build: () => run('npx nest build demo'), outputs: ['dist/demo'] },
};

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function isStale({ sources, outputs }, stamp) {
  const files = readdirSync(sources, { recursive: true }).map((file) => join(sources, file));
  return !outputs.every(modified) || files.some((file) => modified(file) > modified(stamp));
}

const { values, positionals } = parseArgs({
  options: { 'if-stale': { type: 'boolean' } },
  allowPositionals: true,
});
// npm 10 runs "prepare" even for `npm pack --ignore-scripts`, while other tests may be using the build.
const { npm_command, npm_config_ignore_scripts } = process.env;
if (npm_command === 'pack' && npm_config_ignore_scripts) process.exit();

for (const name of positionals) {
  // Written only after a whole build, so that a failed one is tried again.
  const stamp = `dist/.${name}-built`;
  if (values['if-stale'] && !isStale(PROJECTS[name], stamp)) continue;
  console.error(`Building the ${name}`);
  rmSync(stamp, { force: true });
  await PROJECTS[name].build();
  writeFileSync(stamp, '');
}
