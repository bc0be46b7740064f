import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import main from '../../vitest.config.js';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

export default defineConfig({
  ...main,
  root: path('../..'),
  resolve: {
    ...main.resolve,
    alias: [
      { find: /^typeorm$/, replacement: path('node_modules/typeorm/index.mjs') },
      { find: /^typeorm\//, replacement: path('node_modules/typeorm/') },
    ],
  },
  test: {
    ...main.test,
    include: ['test/{capture,replay}/*.spec.ts'],
    setupFiles: path('check-version.js'),
    // Left to Node.js, it would import the checkout's TypeORM.
    server: { deps: { inline: ['@nestjs/typeorm'] } },
  },
});
