import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import main, { endToEnd, project } from '../../vitest.config.js';
import manifest from './package.json' with { type: 'json' };

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** Resolves the packages that this folder lists as if the tests and the library were in it. */
const lowestVersions = {
  name: 'lowest-versions',
  enforce: 'pre',
  resolveId(id, importer) {
    // That file only creates and drops databases, by a kind of URL that mysql2 2 cannot read.
    if (importer === path('../support/databases.js')) return null;
    const [name] = /^(@[^/]+\/)?[^/]*/.exec(id);
    return name in manifest.dependencies ? this.resolve(id, path('package.json')) : null;
  },
};

// The checkout's versions get the long run.
process.env.REPLAY_RUNS ??= '30';

// MySQL has MariaDB's driver, in TypeORM too. So only these show how old versions take its answers.
const ALSO_ON_MYSQL = ['test/capture/{keys,transactions,values,write-paths}.spec.ts'];

// All of capture, and what else meets a peer. The fresh Nest 10 project runs the command line.
const include = [
  'test/{capture,replay,differential,actor}/**/*.spec.ts',
  'test/http/{access,export,module,revert}.spec.ts',
  'test/delivery/{bullmq,events,microservices,transactional}.spec.ts',
  'test/lifecycle/{listeners,polymorphic,sequences,slugs,timestamps}.spec.ts',
  'test/cost/*.spec.ts',
  'test/history/labels.spec.ts',
  'test/past/state-at.spec.ts',
  'test/revert/{entries,guards}.spec.ts',
  'test/store/migrations.spec.ts',
];

const options = { plugins: [lowestVersions], setupFiles: path('check-versions.js') };

export default defineConfig({
  root: path('../..'),
  test: {
    ...main.test,
    projects: [
      ...endToEnd({
        ...options,
        include,
        // The isolated files run unless they are named here.
        exclude: ['test/{integrity,values}/**', ...ALSO_ON_MYSQL],
        env: { TEST_MYSQL_URL: '' },
      }),
      project({ ...options, name: 'e2e-with-mysql', include: ALSO_ON_MYSQL }),
    ],
  },
});
