import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'vite';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** Nest and TypeORM import many packages that they load only if an application asks for them. */
const leaveMissingPackages = {
  name: 'leave-missing-packages',
  enforce: 'pre',
  async resolveId(id, importer, options) {
    if (!/^[@a-z]/.test(id) || !importer?.includes('/node_modules/')) return null;
    const found = await this.resolve(id, importer, options);
    return found && !found.id.includes('optional-peer-dep') ? found : { id, external: true };
  },
};

describe('an application in one minified file, away from node_modules', () => {
  let folder, result;

  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), 'audit-trail-bundle-'));
    await build({
      configFile: false,
      logLevel: 'error',
      plugins: [leaveMissingPackages],
      resolve: {
        alias: [
          { find: /^nestjs-audit-trail(.*)/, replacement: `${path('../../dist/esm')}$1/index.js` },
        ],
      },
      ssr: { noExternal: true },
      build: {
        ssr: path('program.ts'),
        outDir: folder,
        minify: true,
        rolldownOptions: { output: { entryFileNames: 'main.mjs', codeSplitting: false } },
      },
    });
    const { stdout } = await promisify(execFile)(process.execPath, ['main.mjs', import.meta.url], {
      cwd: folder,
    });
    result = JSON.parse(stdout);
  });
  afterAll(() => rm(folder, { recursive: true }));

  it('has lost the names of its classes', () => {
    expect(result.classNames.join()).not.toMatch(/AuditTrailModule|EventBus|TransactionHost/);
  });

  it('makes slugs, and reverts through the routes', () => {
    expect(result.parcels).toEqual([{ id: 1, label: 'Crème 北京', slug: 'creme-bei-jing' }]);
  });

  it("publishes each entry, outside the writer's transaction", () => {
    expect(result.events).toEqual([
      { title: 'Created Parcel 1', inTransaction: false },
      { title: 'Updated Parcel 1: label', inTransaction: false },
      { title: expect.stringContaining('Parcel 1'), inTransaction: false },
    ]);
  });

  it('serves the viewer', () => {
    expect(result.viewerScript).toBe(200);
  });

  it('keeps the names that OpenAPI makes its operation ids from', () => {
    expect(result.controllers).toEqual(
      [
        'Capability',
        'Deletion',
        'Entity',
        'Entry',
        'Export',
        'Integrity',
        'Revert',
        'RevertPermission',
        'Viewer',
      ].map((name) => `Audit${name}Controller`),
    );
  });
});
