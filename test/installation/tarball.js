import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { before, describe, it } from 'node:test';
import ts from 'typescript';
import { CHECKOUT, commandsIn } from './commands.js';
import { readJson } from './fresh-project.js';

export function describeTarball(tarball) {
  const run = commandsIn(CHECKOUT);
  const root = join(dirname(tarball), 'package');
  let files;

  describe('the tarball', () => {
    before(async () => {
      await run('tar', '-xzf', tarball, '-C', dirname(tarball));
      files = readdirSync(root, { recursive: true, withFileTypes: true })
        .filter((each) => each.isFile())
        .map((each) => relative(root, join(each.parentPath, each.name)));
    });

    it('passes publint', () => run('publint', 'run', tarball, '--strict'));

    it('has the right types under every module resolution', () => run('attw', tarball));

    it('holds the two builds, and nothing but its papers besides', (t) => {
      const isBuilt = (file) => /^dist\/(esm|cjs)\/[^]*(?<!\.spec)\.(js|d\.ts)$/.test(file);
      const { size } = statSync(tarball);
      t.diagnostic(`${files.length} files, ${Math.round(size / 1000)} kB packed`);

      assert.deepEqual(files.filter((file) => !isBuilt(file)).sort(), [
        'LICENSE',
        'README.md',
        'dist/cjs/package.json',
        'package.json',
      ]);
      assert.ok(size < 900_000, `It has grown to ${size} bytes.`);
    });

    it('imports all of its dependencies, and no package that it does not declare', () => {
      const { dependencies, peerDependencies } = readJson(root, 'package.json');
      const imported = new Set(
        files
          .filter((file) => file.endsWith('.js'))
          .flatMap((file) => packagesImportedBy(readFileSync(join(root, file), 'utf8'))),
      );

      assert.deepEqual(
        [...imported].filter((name) => !(name in peerDependencies)).sort(),
        Object.keys(dependencies).sort(),
      );
    });
  });
}

function packagesImportedBy(code) {
  const { importedFiles } = ts.preProcessFile(code, true, true);
  return importedFiles
    .filter(({ fileName }) => !/^(\.|node:)/.test(fileName))
    .map(({ fileName }) => /^(@[^/]+\/)?[^/]+/.exec(fileName)[0]);
}
