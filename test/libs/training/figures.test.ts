// @module-tag needs-shared-data
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { rowRange, vectorAt } from '../../../libs/frame/index.ts';
import { evaluate, fitPipeline, fitStages } from '../../../libs/ml/index.ts';
import { readSpec } from '../../../libs/spec/index.ts';
import { readTrainingData } from '../../../libs/training/fit.ts';
import { pipelineSpecSchema } from '../../../libs/training/spec.ts';
import { sharedFile } from '../../support/index.ts';
import { outcomes } from '../../support/pipelines.ts';

async function load(context, name) {
  const { value, baseDir } = await readSpec(join(sharedFile(context, 'specs'), name), pipelineSpecSchema);
  return { stages: value.stages, frame: await readTrainingData(value, { baseDir }) };
}

// XGBoost 1.7.4 gets 0.820 and 0.863.
test('with every fourth Titanic row held out, accuracy is at least 0.79 and area under ROC 0.84', async (context) => {
  const { stages, frame } = await load(context, 'titanic.yaml');
  const side = (held) => frame.take(rowRange(0, frame.length).filter((row) => (row % 4 === 0) === held));
  const { rows, metrics } = evaluate(fitPipeline(stages, side(false)).model, side(true)).evaluation;
  expect(rows).toBe(223);
  expect(metrics.accuracy).toBeGreaterThanOrEqual(0.79);
  expect(metrics.areaUnderROC).toBeGreaterThanOrEqual(0.84);
});

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

/** Spark's objective, lowered one coefficient at a time by a step that cannot overshoot. It shares no code with ours. */
function coordinateDescent(rows, labels, regParam) {
  const columns = rows[0].map((_, slot) => {
    const values = rows.map((row) => row[slot]);
    const centre = mean(values);
    const deviation = Math.sqrt((mean(values.map((value) => (value - centre) ** 2)) * rows.length) / (rows.length - 1));
    return { values: values.map((value) => (value - centre) / deviation), penalty: regParam, coefficient: 0 };
  });
  columns.push({ values: labels.map(() => 1), penalty: 0, coefficient: 0 });
  let margins = labels.map(() => 0);
  const probabilities = () => margins.map((margin) => 1 / (1 + Math.exp(-margin)));
  for (let largest = 1; largest > 1e-9; ) {
    largest = 0;
    for (const column of columns) {
      const slope = mean(probabilities().map((chance, row) => (chance - labels[row]) * column.values[row]));
      const step = -(slope + column.penalty * column.coefficient) / (0.25 + column.penalty);
      column.coefficient += step;
      margins = margins.map((margin, row) => margin + step * column.values[row]);
      largest = Math.max(largest, Math.abs(step));
    }
  }
  return probabilities();
}

test("run to convergence, heart's probabilities are within 1e-4 of an independent solver's", async (context) => {
  const { stages, frame } = await load(context, 'heart.yaml');
  const prepared = fitStages(stages.slice(0, -1), frame).frame;
  const rows = Array.from({ length: frame.length }, (_, row) => vectorAt(prepared.column('features'), row));
  const theirs = coordinateDescent(rows, [...prepared.column('label').values], 0.01);
  const { model } = fitPipeline(stages.with(-1, { ...stages.at(-1), maxIter: 1000 }), frame);
  const gaps = outcomes(model, frame).map(({ probability }, row) => Math.abs(probability[1] - theirs[row]));
  expect(Math.max(...gaps)).toBeLessThan(1e-4);
});
