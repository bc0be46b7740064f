import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';

const RELATIVE_IMPORT = /(?:from |import\(|import )['"](\.[^'"]*)\.js['"]/g;

/** Deletes a build's declaration files that no entry point leads to, since no user can import them. */
export function pruneDeclarations(folder) {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const entryPoints = Object.values(exports)
    .flatMap((entry) => [entry.import?.types, entry.require?.types])
    .flatMap((file) => (file ? join(file) : []))
    .filter((file) => file.startsWith(join(folder)));

  const reached = new Set(entryPoints);
  for (const file of reached) {
    for (const [, path] of readFileSync(file, 'utf8').matchAll(RELATIVE_IMPORT))
      reached.add(join(dirname(file), `${path}.d.ts`));
  }
  for (const name of readdirSync(folder, { recursive: true })) {
    const file = join(folder, name);
    if (file.endsWith('.d.ts') && !reached.has(file)) rmSync(file);
  }
}
