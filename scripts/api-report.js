// Usage: node scripts/api-report.js [--check]
// Writes docs/api.md from the built declarations. With --check, fails if that would change it.
// Always fails if a public signature mentions a type that its entry point does not export.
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
const api = publicDeclarations(entryPoints);

const problems = api.flatMap(({ name, unexported }) =>
  unexported.map(
    ({ type, mentionedBy }) => `${mentionedBy} mentions ${type}, which ${name} does not export.`,
  ),
);
if (problems.length > 0) {
  console.error(problems.join('\n'));
  console.error("Export each from the entry point's index.ts, or take it out of the signature.");
  process.exit(1);
}

const block = (declarations) => `\`\`\`ts\n${declarations.join('\n\n')}\n\`\`\``;
const list = (names) => names.map((each) => `\`${each}\``).join(', ');
const markdown = [
  '# Public API',
  'All that the package exports. `npm run api` writes this page, and `.ci/run` fails if it is out of date.',
  ...api.flatMap(({ name, declarations, reexported }) => [
    `## ${name}`,
    block(declarations),
    ...(reexported.length > 0
      ? [`It also exports these types from above: ${list(reexported)}.`]
      : []),
  ]),
].join('\n\n');
const report = await format(markdown, { ...(await resolveConfig(REPORT)), filepath: REPORT });

if (!values.check) {
  writeFileSync(REPORT, report);
} else if (readFileSync(REPORT, 'utf8') !== report) {
  console.error(createPatch(REPORT, readFileSync(REPORT, 'utf8'), report, 'committed', 'built'));
  console.error('The public API has changed. If that is meant, run "npm run api" and commit.');
  process.exitCode = 1;
}
