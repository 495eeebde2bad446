// @module-tag needs-shared-data
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readData } from '../../libs/formats/index.ts';
import { toRows } from '../../libs/frame/index.ts';
import { readSpec } from '../../libs/spec/index.ts';
import { fitSpec, pipelineSpecSchema } from '../../libs/training/index.ts';
import { ROOT, sharedFile } from '../support/index.ts';

async function exampleOn(name, path) {
  const { value } = await readSpec(join(ROOT, 'examples', `${name}.yaml`), pipelineSpecSchema);
  return { ...value, data: { path } };
}

test('rolling features lift the accuracy on held-out recordings by at least 0.15', async (context) => {
  const spec = await exampleOn('hmp-activity', sharedFile(context, 'data/seeds/hmp.parquet'));
  const [, indexer, assembler, trees] = spec.stages;
  const rolling = await fitSpec(spec);
  const raw = await fitSpec({ ...spec, stages: [indexer, { ...assembler, inputCols: ['x', 'y', 'z'] }, trees] });

  expect(Buffer.from(raw.rows.test.buffer).equals(Buffer.from(rolling.rows.test.buffer))).toBe(true);
  const [trainedOn, heldOut] = [rolling.sides.train, rolling.sides.test].map((side) => {
    const { codes, dictionary } = side.column('source');
    return [...new Set(codes)].map((code) => dictionary[code]);
  });
  expect(heldOut.filter((recording) => trainedOn.includes(recording))).toEqual([]);
  const [before, after] = [raw, rolling].map(({ model }) => model.details.evaluation.metrics.accuracy);
  await context.annotate(`Accuracy goes from ${before} to ${after}`);
  // The lift is over a model that has learned something too.
  expect(before).toBeGreaterThan(raw.model.details.baseline.accuracy + 0.15);
  expect(after - before).toBeGreaterThanOrEqual(0.15);
}, 600_000);

test('the wind forecast beats "the same as the last reading" on the latest reports', async (context) => {
  const path = sharedFile(context, 'data/seeds/jfk_weather.csv');
  const { rows, metrics } = (await fitSpec(await exampleOn('jfk-wind-forecast', path))).model.details.evaluation;

  const fields = [{ name: 'DATE' }, { name: 'REPORTTPYE' }, { name: 'HOURLYWindSpeed' }];
  const speeds = toRows((await readData({ path }, { fields })).frame)
    .filter(({ REPORTTPYE }) => REPORTTPYE === 'FM-15')
    .sort((a, b) => new Date(a.DATE) - new Date(b.DATE))
    .map(({ HOURLYWindSpeed }) => Number(HOURLYWindSpeed ?? Number.NaN))
    .filter(Number.isFinite);
  const squares = speeds.slice(-rows).map((speed, index) => (speed - speeds[speeds.length - rows + index - 1]) ** 2);
  const persistence = Math.sqrt(squares.reduce((a, b) => a + b) / rows);
  await context.annotate(`The RMSE is ${metrics.rmse}, against ${persistence}, on ${rows} reports`);
  expect(rows / speeds.length).toBeCloseTo(0.2, 3);
  expect(metrics.rmse).toBeLessThan(0.95 * persistence);
  // The wind is noisy. A far better score would mean that the answer had leaked into a feature.
  expect(metrics.rmse).toBeGreaterThan(0.8 * persistence);
}, 300_000);
