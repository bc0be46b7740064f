// Installs the dependencies unless they are there, so that `npm start` and `npm test` work alone.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const { dependencies, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const names = Object.keys({ ...dependencies, ...devDependencies });

// npm writes its hidden lockfile last, so an interrupted install has none.
const expected = ['.package-lock.json', ...names].map((name) => `node_modules/${name}`);
if (!expected.every((path) => existsSync(path))) {
  console.log('Installing dependencies. If SQLite has to be compiled, this takes a few minutes.');
  execSync('npm ci --include=dev --no-audit --no-fund', { stdio: 'inherit' });
}
