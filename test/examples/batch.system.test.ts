// @module-tag needs-shared-data
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { jsonLines, ROOT, scoreline, scratch, sharedFile } from '../support/index.ts';

const example = (name) => join(ROOT, 'examples', `${name}.yaml`);

async function run(cwd, ...args) {
  const { status, stdout, stderr } = await scoreline(args, { cwd });
  expect(status, stderr).toBe(0);
  return stdout;
}

async function train(cwd, spec, ...args) {
  const result = JSON.parse(await run(cwd, 'train', spec, '--json', ...args));
  return { ...result, passed: result.rows.train + result.rows.test };
}

test.for(['jfk-wind', 'hmp'])('examples/%s.yaml is the reference spec, but for its path', (name, context) => {
  const [ours, reference] = [example(name), sharedFile(context, `specs/${name}.yaml`)].map((path) => {
    const spec = parse(readFileSync(path, 'utf8'));
    return { ...spec, data: { ...spec.data, path: '' } };
  });
  expect(ours).toEqual(reference);
});

test('jfk-wind.yaml runs unchanged, and scores raw readings that have no direction', async (context) => {
  const cwd = scratch();
  const { rows, passed, metrics } = await train(cwd, sharedFile(context, 'specs/jfk-wind.yaml'));
  expect([rows.read, passed]).toEqual([114_545, 21_879]);
  expect(metrics.areaUnderROC).toBeGreaterThan(0.7);
  const { signature } = JSON.parse(await run(cwd, 'models', 'show', 'jfk-wind/1', '--json'));
  expect(signature.inputs.map(({ name }) => name)).not.toContain('HOURLYWindDirection');
});

// A model that has learned nothing has an area of 0.5, and an R² of 0.
test.for([
  ['jfk-wind-logistic', 'areaUnderROC', 0.6],
  ['jfk-wind-gbt', 'areaUnderROC', 0.7],
  ['jfk-wind-speed', 'r2', 0.2],
])('examples/%s.yaml learns', async ([name, metric, floor], context) => {
  const data = sharedFile(context, 'data/seeds/jfk_weather.csv');
  const { passed, metrics } = await train(scratch(), example(name), '--data', data);
  expect(passed).toBe(21_879);
  expect(metrics[metric]).toBeGreaterThan(floor);
});

test('hmp.yaml runs unchanged, and its sibling gives the same features from Parquet', async (context) => {
  const cwd = scratch();
  const seeds = sharedFile(context, 'data/seeds');
  expect((await train(cwd, sharedFile(context, 'specs/hmp.yaml'))).passed).toBe(63_380);
  expect((await train(cwd, example('hmp-parquet'), '--data', join(seeds, 'hmp.parquet'))).passed).toBe(446_529);

  const walks = join(seeds, 'hmp/Walk');
  const records = jsonLines(await run(cwd, 'score', 'hmp', walks, '--keep', 'x,y,z,class,categoryVec,featuresNorm'));
  for (const { x, y, z, class: activity, categoryVec, featuresNorm } of records.map(({ values }) => values)) {
    expect([activity, categoryVec.length]).toEqual(['Walk', 13]);
    expect(featuresNorm).toEqual([x, y, z].map((value) => value / (x + y + z)));
  }
  const fromParquet = jsonLines(await run(cwd, 'score', 'hmp-parquet', walks, '--columns', 'x,y,z'));
  expect(fromParquet.length).toBeGreaterThan(1000);
  expect(fromParquet.map(({ values }) => values.featuresNorm)).toEqual(
    records.map(({ values }) => values.featuresNorm),
  );
});
