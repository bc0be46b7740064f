import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';
import { onTestFinished } from 'vitest';

/**
 * Turns a TypeScript program into a script for the running test. It is put inside the package,
 * where the library's name leads to the built library.
 */
export async function bundle(url) {
  const outDir = await mkdtemp(fileURLToPath(new URL('../../dist/program-', import.meta.url)));
  onTestFinished(() => rm(outDir, { recursive: true }));
  await build({
    configFile: false,
    logLevel: 'error',
    build: {
      ssr: fileURLToPath(url),
      outDir,
      rolldownOptions: {
        external: /^(?![./\0]|@oxc-project)/,
        output: { entryFileNames: 'main.js' },
      },
    },
  });
  return join(outDir, 'main.js');
}
