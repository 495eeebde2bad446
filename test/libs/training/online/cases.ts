import { expect } from 'vitest';
import { Random } from '../../../../libs/core/index.ts';
import { fromRows, Verdicts } from '../../../../libs/frame/index.ts';
import { OnlineModel } from '../../../../libs/ml/index.ts';

const COLUMNS = ['a', 'b', 'c'];
const SIZES = [40, 1, 25, 7, 60];

function batchesOf(seed, rowOf) {
  const random = new Random(seed);
  // Rounded, so that the rows are the same whatever the platform's logarithm and cosine.
  const noise = () => Math.round(1000 * random.gaussian()) / 1000;
  return SIZES.map((length) => Array.from({ length }, () => rowOf(COLUMNS.map(noise), noise())));
}

const margin = ([a, b, c], noise) => 2 * a - b + 0.5 * c + noise;
const amounts = batchesOf(1, (x, noise) => ({ x, label: margin(x, noise) }));
const classes = batchesOf(2, (x, noise) => ({ x, label: Number(margin(x, noise) > 0) }));
const blobs = batchesOf(3, (x, noise) => ({ x: x.map((value) => value + 4 * Math.sign(noise)) }));

const linear = (params) => ({ stage: { type: 'StreamingLinearRegressionWithSGD', ...params }, batches: amounts });
const logistic = (params) => ({ stage: { type: 'StreamingLogisticRegressionWithSGD', ...params }, batches: classes });
const START = {
  k: 3,
  initialCenters: [
    [1, 1, 1],
    [-1, -1, -1],
    [3, -2, 3],
  ],
  initialWeights: [1, 2, 0.5],
};
const kMeans = (params) => ({ stage: { type: 'StreamingKMeans', ...START, ...params }, batches: blobs });
const FAR = {
  initialCenters: [
    [1, 1, 1],
    [-1, -1, -1],
    [90, -90, 90],
  ],
};

export const CASES = {
  'linear, by default': linear({}),
  'linear, from given weights, with a penalty that does nothing': linear({
    initialWeights: [1, -2, 3],
    regParam: 0.5,
    numIterations: 8,
  }),
  'linear, stopping early': linear({ stepSize: 0.5, convergenceTol: 0.05 }),
  'logistic, by default': logistic({}),
  'logistic, with a penalty': logistic({ regParam: 0.3, stepSize: 1, numIterations: 10, initialWeights: [-1, 0, 1] }),
  'k-means, by default': kMeans({}),
  'k-means, with decay': kMeans({ decayFactor: 0.4 }),
  'k-means, with no memory': kMeans({ decayFactor: 0 }),
  'k-means, with a half-life in batches': kMeans({ halfLife: 2, timeUnit: 'batches' }),
  'k-means, with a half-life in points': kMeans({ halfLife: 30, timeUnit: 'points' }),
  'k-means, with a cluster that is dead from the start': kMeans({ ...FAR, initialWeights: [0, 0, 0] }),
  'k-means, with a cluster that dies': kMeans({ ...FAR, decayFactor: 0.005 }),
};

/** The learner's numbers after each batch: its coefficients, or its centres and then their weights. */
export function statesOf({ stage, batches }) {
  const frames = batches.map((rows) => fromRows(rows.map(({ x: [a, b, c], label }) => ({ a, b, c, label }))));
  const stages = [{ type: 'VectorAssembler', inputCols: COLUMNS, outputCol: 'features' }, stage];
  let online = OnlineModel.start(stages, frames[0]);
  return frames.map((frame) => {
    online = online.learn(frame, new Verdicts(frame.length)).next;
    const { coefficients, centers, weights } = online.current().stages[1].state;
    return coefficients?.[0] ?? [...centers.flat(), ...weights];
  });
}

export function expectSame(states, sparks) {
  expect(states).toEqual(sparks.map((state) => state.map((value) => expect.closeTo(value, 9))));
}
