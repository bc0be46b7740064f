import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { bundleViewer } from './scripts/viewer.js';

/** Tests run the library's source, where the viewer's bundle is only declared. */
const viewerAssets = {
  name: 'viewer-assets',
  enforce: 'pre',
  resolveId: (id, importer) =>
    id === './assets.js' && importer?.includes('/http/viewer/') ? '\0viewer-assets' : null,
  load: async (id) =>
    id === '\0viewer-assets' ? `export const assets = ${await bundleViewer()};` : null,
};

const QUICK_V8 = fileURLToPath(new URL('scripts/quick-v8.cjs', import.meta.url));
const SERVERS = ['POSTGRES', 'MARIADB', 'MYSQL', 'REDIS', 'AMQP', 'NATS'];

/**
 * Test files share their processes, since loading Nest and TypeORM takes longer than most of them.
 * These get one each: they change what a whole process shares, or need it untouched.
 */
const ISOLATED = [
  // The time zone, and the parsers of pg.
  'test/integrity/untouched.spec.ts',
  'test/values/time-zones.spec.ts',
  // TypeORM's prototypes.
  'test/capture/seam.spec.ts',
  // nestjs-cls 5 keeps its plugins for good.
  'test/{actor,delivery}/transactional.spec.ts',
  'test/differential/work.spec.ts',
];

/** Small files that run long. Vitest would start them last, and the other cores would then idle. */
const LONG = /test\/(replay\/|differential\/models|revert\/random-writes)/;

class LongFilesFirst extends BaseSequencer {
  async sort(files) {
    // Some isolated files run long too. Between other files, each would end a shared process.
    const rank = ({ project, moduleId }) => (project.config.isolate ? 2 : +LONG.test(moduleId));
    return (await super.sort(files)).sort((one, other) => rank(other) - rank(one));
  }
}

/** Nearly every test in these starts the built binary anew, so they have a command of their own. */
const BINARY = ['test/cli/{booting,terminal}.spec.ts'];

/** These meet MySQL only through code that other suites test on it, and that MariaDB runs here too. */
const ABOVE_THE_DIALECT = [
  'test/{actor,data-sources,delivery,export,http,recording,viewer}/**/*.spec.ts',
  'test/cli/!(booting|terminal).spec.ts',
  'test/demo/!(seed).spec.ts',
  'test/{revert/random-writes,reconciliation/live-writers}.spec.ts',
];
/** CI sets this to save time. */
const WITHOUT_MYSQL = process.env.MYSQL_SUITES === 'core' ? ABOVE_THE_DIALECT : [];

/** Two projects: the end-to-end tests that share processes, and the isolated ones. `apart` leaves the first. */
export function endToEnd({ include, exclude = [], apart = [], ...options }) {
  const shared = { include, exclude: [...exclude, ...apart, ...ISOLATED, '**/node_modules/**'] };
  return [
    project({ ...options, name: 'e2e', ...shared }),
    project({ ...options, name: 'e2e-isolated', include: ISOLATED, exclude, isolate: true }),
  ];
}

export function project({ plugins = [], env, ...options }) {
  return {
    root: fileURLToPath(new URL('.', import.meta.url)),
    plugins: [viewerAssets, ...plugins],
    resolve: { tsconfigPaths: true },
    test: {
      isolate: false,
      execArgv: ['--require', QUICK_V8, '--max-semi-space-size=64'],
      // Neither UTC nor a whole hour from it, so that a confusion of zones shows.
      env: { TZ: 'Asia/Kolkata', ...env },
      // A file may hold no test while its server is not named. With all of them, that is a failure.
      passWithNoTests: SERVERS.some((server) => !{ ...process.env, ...env }[`TEST_${server}_URL`]),
      testTimeout: 120_000,
      hookTimeout: 120_000,
      ...options,
    },
  };
}

export default defineConfig({
  test: {
    projects: [
      project({ name: 'unit', include: ['libs/**/*.spec.ts'] }),
      ...endToEnd({ include: ['test/**/*.spec.ts'], exclude: BINARY, apart: WITHOUT_MYSQL }),
      project({
        name: 'e2e-without-mysql',
        include: WITHOUT_MYSQL,
        exclude: ISOLATED,
        env: { TEST_MYSQL_URL: '' },
      }),
      project({ name: 'binary', include: BINARY }),
    ],
    sequence: { sequencer: LongFilesFirst },
    globalSetup: 'test/support/check-servers.ts',
    // One more than the cores, as tests also wait. Four stay within a server's usual connections.
    maxWorkers: Math.min(availableParallelism() + 1, 4),
  },
});
