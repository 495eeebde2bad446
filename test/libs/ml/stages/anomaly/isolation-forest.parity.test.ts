// @module-tag needs-python
/* The two libraries draw different random numbers, so their forests agree as two seeds of one library would. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { binaryMetrics } from '../../../../../libs/ml/evaluation/binary.ts';
import { rankingOf } from '../../../../../libs/ml/evaluation/ranking.ts';
import { runPython, SKLEARN_PEERS } from '../../../../support/python.ts';
import { FEATURES, isolate, mean, scattered, scoresOf } from './rows.ts';

const snakeCase = (name: string) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
const matrix = (rows) => rows.map((row) => FEATURES.map((name) => row[name]));

function spearman(a: number[], b: number[]): number {
  const [first, second] = [a, b].map((values) => values.map((value) => values.filter((own) => own < value).length));
  const squares = first.map((rank, row) => (rank - second[row]) ** 2);
  return 1 - (6 * mean(squares)) / (a.length ** 2 - 1);
}

test.for([
  ['the defaults', {}, 0],
  ['a contamination', { contamination: 0.05 }, 0],
  ['small samples', { maxSamples: 32 }, 0],
  ['a share of rows, with replacement', { maxSamples: 0.8, bootstrap: true }, 0],
  ['some of the features', { maxFeatures: 0.6 }, 0],
  ['missing values', {}, 0.1],
])('it scores as scikit-learn does, with %s', async ([, given, missing]) => {
  const params = { ...given, nEstimators: 1500 };
  const [train, test] = [scattered(1000, 1, missing), scattered(1000, 2, missing)];
  const named = Object.fromEntries(Object.entries(params).map(([name, value]) => [snakeCase(name), value]));
  const input = JSON.stringify({ train: matrix(train), test: matrix(test), params: named });
  const script = join(import.meta.dirname, 'isolation_scores.py');
  const theirs = JSON.parse(await runPython(SKLEARN_PEERS['sklearn-1.9'], script, { input }));

  const model = isolate(train, params);
  const ours = scoresOf(model, test);
  const labels = Float64Array.from(test, ({ label }) => label);
  const [ourArea, theirArea] = [ours, theirs.scores].map(
    (scores) => binaryMetrics(rankingOf(labels, Float64Array.from(scores), 1)).metrics.areaUnderROC,
  );
  expect(spearman(ours, theirs.scores)).toBeGreaterThan(0.99);
  expect(mean(ours.map((score, row) => Math.abs(score - theirs.scores[row])))).toBeLessThan(0.005);
  expect(Math.abs(ourArea - theirArea)).toBeLessThan(0.01);
  expect(Math.abs(model.stages[1].state.threshold - theirs.threshold)).toBeLessThan(0.01);
});
