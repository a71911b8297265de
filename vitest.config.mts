import { defineConfig } from 'vitest/config';

/** Suites that need more than Node, or the registry. Each has an npm script of its name. */
const separateSuites = ['clients', 'dashboard', 'package'];

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    projects: [
      {
        test: {
          name: 'core',
          include: ['test/**/*.test.ts'],
          exclude: ['**/node_modules/**', ...separateSuites.map((name) => `test/${name}/**`)],
          testTimeout: 60_000,
          hookTimeout: 120_000,
        },
      },
      ...separateSuites.map((name) => ({
        test: { name, include: [`test/${name}/**/*.test.ts`], testTimeout: 300_000, hookTimeout: 600_000 },
      })),
    ],
  },
});
