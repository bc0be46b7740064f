import { defineConfig } from 'vitest/config';

export default defineConfig({
  resolve: { tsconfigPaths: true },
  test: {
    include: ['libs/**/*.spec.ts', 'test/**/*.spec.ts'],
    globalSetup: 'test/support/check-servers.ts',
    // Neither UTC nor a whole hour from it, so that a confusion of zones shows.
    env: { TZ: 'Asia/Kolkata' },
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
