// Bundles libs/viewer into the module that libs/audit-trail/src/http/viewer/assets.d.ts declares.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';

const repository = join(fileURLToPath(import.meta.url), '../..');
const root = join(repository, 'libs/viewer');
const read = (...path) => readFileSync(join(...path), 'utf8');

/** The script, the styles and the icon, as JSON. */
export async function bundleViewer() {
  const [{ output }] = await build({
    root,
    configFile: false,
    logLevel: 'warn',
    oxc: { jsx: { runtime: 'automatic', importSource: 'preact', development: false } },
    build: {
      write: false,
      lib: { entry: 'src/main.tsx', formats: ['iife'], name: 'viewer', cssFileName: 'viewer' },
    },
  });
  const script = output.find(({ type }) => type === 'chunk');
  const styles = output.find(({ fileName }) => fileName.endsWith('.css'));
  return JSON.stringify({
    script: asset('js', 'text/javascript', noticesFor(script.moduleIds) + script.code),
    styles: asset('css', 'text/css', String(styles.source)),
    icon: asset('svg', 'image/svg+xml', read(root, 'icon.svg')),
  });
}

function asset(extension, type, text) {
  const hash = createHash('sha256').update(text).digest('hex').slice(0, 12);
  return { name: `viewer-${hash}.${extension}`, type, text };
}

/** The licences of the bundled packages ask that their notices go with every copy. */
function noticesFor(moduleIds) {
  const names = moduleIds.flatMap((id) => /.*node_modules\/((?:@.+?\/)?.+?)\//.exec(id)?.[1] ?? []);
  return [...new Set(names)]
    .map((name) => `/*! ${name}\n\n${read(repository, 'node_modules', name, 'LICENSE')}*/\n`)
    .join('');
}
