import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/index.ts';

const STATIC_IMPORT = /^(?:import|export) (?:[^;']* from )?'([^']+)';$/gm;
const SLOW_PACKAGES = ['fastify', 'prom-client', 'pino', 'ioredis', 'bullmq'];

/** The packages that load with a built module. Lazy imports do not count. */
function packagesOf(entry: string): string[] {
  const files = new Set([join(ROOT, 'dist/services', entry)]);
  const packages = new Set<string>();
  for (const file of files) {
    for (const [, specifier] of readFileSync(file, 'utf8').matchAll(STATIC_IMPORT)) {
      if (specifier.startsWith('.')) files.add(join(dirname(file), specifier));
      else if (!specifier.startsWith('node:')) packages.add(specifier);
    }
  }
  return [...packages].sort();
}

test('the command loads almost nothing until it knows what to run', () => {
  expect(packagesOf('cli/main.js')).toEqual(['commander', 'fastest-levenshtein']);
});

test.for([
  'cli/score.js',
  'cli/train.js',
  'cli/run.js',
  'library/index.js',
  'api/request-process.js',
  'api/import-process.js',
  'scorer/stream-process.js',
  'trainer/job-thread.js',
])('%s starts without the packages that only a service needs', (entry) => {
  const packages = packagesOf(entry);
  expect(packages).toContain('zod');
  expect(packages.filter((name) => SLOW_PACKAGES.includes(name))).toEqual([]);
});
