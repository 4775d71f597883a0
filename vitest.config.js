import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    // Tests run the compiled package as Node loads it, because worker threads and the command need real files.
    server: { deps: { external: [/\/dist\//] } },
    setupFiles: ['test/support/each-file.js'],
    pool: 'forks',
    maxWorkers: 2,
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
