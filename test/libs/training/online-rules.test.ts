import { expect, test } from 'vitest';
import { fromRows, Verdicts } from '../../../libs/frame/index.ts';
import { OnlineModel } from '../../../libs/ml/index.ts';
import { CASES, expectSame, statesOf } from './online/cases.ts';
import spark from './online/recorded/spark.json' with { type: 'json' };

test.for(Object.keys(CASES))(`matches Spark ${spark.spark} after every batch: %s`, (name) => {
  expectSame(statesOf(CASES[name]), spark.answers[name]);
});

const LINEAR = 'StreamingLinearRegressionWithSGD';
const LINE = [-1, 0, 1].map((x) => ({ x, label: 3 * x + 10 }));

function start(stage) {
  return OnlineModel.start(
    [{ type: 'VectorAssembler', inputCols: ['x'], outputCol: 'features' }, stage],
    fromRows(LINE),
  );
}

function learn(online, rows) {
  const verdicts = new Verdicts(rows.length);
  const { next, before } = online.learn(fromRows(rows, online.reads, verdicts), verdicts);
  const failures = verdicts.failures().map(([row, { code }]) => [row, code]);
  return { next, before, failures, state: next.current().stages[1].state };
}

test('fitIntercept finds the intercept', () => {
  const { state } = learn(
    start({ type: LINEAR, fitIntercept: true, stepSize: 1, numIterations: 500, convergenceTol: 0 }),
    LINE,
  );
  expect(state).toEqual({ coefficients: [[expect.closeTo(3, 9)]], intercepts: [expect.closeTo(10, 9)] });
});

test('a batch is scored before it is learned', () => {
  const { before } = learn(start({ type: LINEAR, initialWeights: [3] }), LINE);
  expect(before).toEqual({ rows: 3, sums: { mse: 300, mae: 30 } });
});

test('a row that cannot be learned fails alone', () => {
  const online = start({ type: 'StreamingLogisticRegressionWithSGD' });
  const good = { x: 1, label: 1 };
  const { failures, state } = learn(online, [
    { x: 1 },
    { x: 1, label: 2 },
    good,
    { x: 1e200, label: 0 },
    { x: 'a', label: 0 },
  ]);
  expect(failures).toEqual([
    [0, 'NULL_VALUE'],
    [1, 'INVALID_VALUE'],
    [3, 'INVALID_VALUE'],
    [4, 'WRONG_TYPE'],
  ]);
  expect(state).toEqual(learn(online, [good]).state);
});

test('random centres follow the seed', () => {
  const centres = (seed) => start({ type: 'StreamingKMeans', k: 3, seed }).current().stages[1].state.centers;
  expect(centres(1)).toEqual(centres(1));
  expect(new Set([...centres(1), ...centres(2)].flat()).size).toBe(6);
});

test('weights that run away a little with each batch are caught, long before they overflow', () => {
  // One step of 2.5 on x = 1 multiplies the error by -1.5.
  let online = start({ type: LINEAR, stepSize: 2.5, numIterations: 1 });
  expect(() => {
    for (let batch = 0; batch < 10; batch++) online = learn(online, [{ x: 1, label: 1 }]).next;
  }).toThrow('diverged');
});

test('weights that start far out, and improve, have not diverged', () => {
  const { state } = learn(start({ type: LINEAR, initialWeights: [1e6], numIterations: 1 }), [{ x: 1, label: 0 }]);
  expect(state.coefficients).toEqual([[9e5]]);
});
