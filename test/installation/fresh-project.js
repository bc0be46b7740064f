import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT } from './commands.js';
import { quickStartSources } from './quick-start.js';

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

/** Writes one of `projects`, with the application and the README's code, into a new folder. */
export function writeProject(name, folder) {
  for (const part of ['application', `projects/${name}`]) {
    cpSync(new URL(part, import.meta.url), folder, { recursive: true });
  }
  for (const [file, text] of Object.entries(quickStartSources())) {
    writeFileSync(join(folder, 'src', file), text);
  }
  const manifest = { ...readJson(folder, 'package.json'), overrides: libraryPins() };
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
}

/** A project's lockfile cannot hold the library's own dependencies, so the checkout's pins them. */
function libraryPins() {
  const { packages } = readJson(CHECKOUT, 'package-lock.json');
  const names = Object.keys(packages[''].dependencies);
  const pins = names.map((name) => [name, packages[`node_modules/${name}`].version]);
  return { 'nestjs-audit-trail': Object.fromEntries(pins) };
}
