import { defineConfig } from 'vitest/config';

// `npm test` leaves these out. They take long, or need programs that only `npm run test:all` installs.
const SLOW = 'test/**/*.slow.test.js';

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: 'quick', include: ['test/**/*.test.js'], exclude: [SLOW] } },
      { extends: true, test: { name: 'slow', include: [SLOW] } },
    ],
    // Tests run the compiled package as Node loads it, because worker threads and the command need real files.
    server: { deps: { external: [/\/dist\//] } },
    setupFiles: ['test/support/each-file.js'],
    pool: 'forks',
    maxWorkers: 2,
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
