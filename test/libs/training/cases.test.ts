// @module-tag needs-shared-data
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, scoreline, scratch, sharedFile } from '../../support/index.ts';

async function trained(context, name, label) {
  const cwd = scratch();
  const path = sharedFile(context, `cases/training/${name}.csv`);
  const { status, stdout, stderr } = await scoreline(['train', path, '--label', label, '--json'], { cwd });
  expect(status, stderr).toBe(0);
  return { cwd, stderr, metrics: JSON.parse(stdout).metrics };
}

test.for([
  ['leak', 'fraud', /warning: "refund_reason" is filled in only/, 'areaUnderROC', 0.9],
  ['percent-label', 'rate', /Predicting rate by regression/, 'r2', 0.9],
  ['infinity', 'bad', /Reading 4 infinite values of bytes_per_s as missing/, 'areaUnderROC', 0.9],
  ['reviews', 'liked', /Reading review as free text/, 'areaUnderROC', 0.9],
  ['trips', 'fare', /the time from start to end/, 'r2', 0.95],
])('%s.csv trains with no spec', async ([name, label, said, metric, least], context) => {
  const { stderr, metrics } = await trained(context, name, label);
  expect(stderr).toMatch(said);
  expect(metrics[metric]).toBeGreaterThan(least);
});

test('units are numbers, in the saved spec too, and another unit fails its record', async (context) => {
  const { cwd, metrics } = await trained(context, 'units', 'price');
  expect(metrics.r2).toBeGreaterThan(0.8);
  expect(JSON.parse((await scoreline(['train', 'units.yaml', '--json'], { cwd })).stdout).metrics).toEqual(metrics);

  writeFileSync(join(cwd, 'new.csv'), 'area,took,clock\n120 sqm,2h 50m,22:20\n120 sqft,2h 50m,22:20\nNA,2h,\n');
  const keep = ['--keep', 'area_number,took_number,clock_number'];
  expect(jsonLines((await scoreline(['score', 'units/2', 'new.csv', ...keep], { cwd })).stdout)).toMatchObject([
    { values: { area_number: 120, took_number: 170, clock_number: 1340 } },
    { error: { code: 'INVALID_VALUE', message: '"area" must be written like "56 sqm", but is 120 sqft' } },
    { values: { area_number: null, took_number: 120, clock_number: null } },
  ]);
});

test('a spec that cannot be fitted is saved, so that it can be edited', async (context) => {
  const [cwd, path] = [scratch(), sharedFile(context, 'cases/training/leak.csv')];
  const { status, stderr } = await scoreline(['train', path, '--label', 'fraud', '--positive', 'maybe'], { cwd });
  expect([status === 0, existsSync(join(cwd, 'leak.yaml'))]).toEqual([false, true]);
  expect(stderr).toMatch(/Saved the spec as leak.yaml.*"maybe"/s);
});
