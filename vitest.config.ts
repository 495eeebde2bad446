import { defineConfig } from 'vitest/config';

const SECOND = 1000;
const MINUTE = 60 * SECOND;

export default defineConfig({
  test: {
    // Workers and spawned commands run the compiled code, so every suite starts from a fresh build.
    globalSetup: 'test/support/build.ts',
    hookTimeout: 5 * MINUTE,
    // The default leaves a core free, which on two cores means one test at a time.
    maxWorkers: '100%',
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/**/*.{servers,system,parity}.test.ts'],
          testTimeout: MINUTE,
          hookTimeout: MINUTE,
        },
      },
      {
        test: {
          name: 'servers',
          include: ['test/**/*.servers.test.ts'],
          globalSetup: 'test/support/servers-setup.ts',
          testTimeout: 2 * MINUTE,
          hookTimeout: 2 * MINUTE,
        },
      },
      ...['system', 'parity'].map((name) => ({
        test: {
          name,
          include: [`test/**/*.${name}.test.ts`],
          fileParallelism: false,
          testTimeout: 10 * MINUTE,
          hookTimeout: 20 * MINUTE,
        },
      })),
    ],
  },
});
