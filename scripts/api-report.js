// Usage: node scripts/api-report.js [--check]
// Writes docs/api.md from the built declarations. With --check, fails if that would change it.
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { createPatch } from 'diff';
import { format, resolveConfig } from 'prettier';
import { publicDeclarations } from './public-declarations.js';

const REPORT = 'docs/api.md';

const { values } = parseArgs({ options: { check: { type: 'boolean' } } });
const { name, exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entryPoints = Object.entries(exports)
  .filter(([, target]) => target.import)
  .map(([path, target]) => ({ name: name + path.slice(1), file: target.import.types }));
const { exported, reachable } = publicDeclarations(entryPoints);

const block = (declarations) => `\`\`\`ts\n${declarations.join('\n\n')}\n\`\`\``;
const markdown = [
  '# Public API',
  'All that the package exports. `npm run api` writes this page, and `.ci/run` fails if it is out of date.',
  ...exported.flatMap(({ name, declarations }) => [`## ${name}`, block(declarations)]),
  '## Types that these refer to',
  'They cannot be imported by name.',
  block(reachable),
].join('\n\n');
const report = await format(markdown, { ...(await resolveConfig(REPORT)), filepath: REPORT });

if (!values.check) {
  writeFileSync(REPORT, report);
} else if (readFileSync(REPORT, 'utf8') !== report) {
  console.error(createPatch(REPORT, readFileSync(REPORT, 'utf8'), report, 'committed', 'built'));
  console.error('The public API has changed. If that is meant, run "npm run api" and commit.');
  process.exitCode = 1;
}
