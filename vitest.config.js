import { defineConfig } from 'vitest/config';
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

const SERVERS = ['POSTGRES', 'MARIADB', 'REDIS', 'AMQP', 'NATS'];

export default defineConfig({
  plugins: [viewerAssets],
  resolve: { tsconfigPaths: true },
  test: {
    include: ['libs/**/*.spec.ts', 'test/**/*.spec.ts'],
    globalSetup: 'test/support/check-servers.ts',
    // A file may hold no test while its server is not named. With all of them, that is a failure.
    passWithNoTests: SERVERS.some((server) => !process.env[`TEST_${server}_URL`]),
    // Neither UTC nor a whole hour from it, so that a confusion of zones shows.
    env: { TZ: 'Asia/Kolkata' },
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
