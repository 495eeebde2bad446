import { defineConfig } from 'vitest/config';
import { NEEDS } from './test/support/needs.ts';

const SECOND = 1000;
const MINUTE = 60 * SECOND;

/** For every suite: the tags by which a test says what it needs, and the check of them. */
const needs = {
  tags: Object.entries(NEEDS).map(([name, { description }]) => ({ name, description })),
  setupFiles: 'test/support/check-needs.ts',
};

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
          ...needs,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/**/*.{servers,system,parity}.test.ts'],
          testTimeout: MINUTE,
          hookTimeout: MINUTE,
        },
      },
      {
        test: {
          ...needs,
          name: 'servers',
          include: ['test/**/*.servers.test.ts'],
          globalSetup: 'test/support/servers-setup.ts',
          testTimeout: 2 * MINUTE,
          hookTimeout: 2 * MINUTE,
        },
      },
      ...['system', 'parity'].map((name) => ({
        test: {
          ...needs,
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
