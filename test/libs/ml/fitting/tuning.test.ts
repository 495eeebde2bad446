import { expect, test } from 'vitest';
import { fromRows } from '../../../../libs/frame/index.ts';
import { chooseBest, expandGrid, foldRows, scoreFold, tuneSchema } from '../../../../libs/ml/index.ts';
import { commonRows } from '../../../support/pipelines.ts';

const tuneOf = (more = {}) => tuneSchema.parse({ grid: {}, ...more });
const assemble = (...inputCols) => ({ type: 'VectorAssembler', inputCols, outputCol: 'features' });

test('each row is measured in exactly one fold, and fitted on in the others', () => {
  const folds = [0, 1, 2, 3].map((fold) => foldRows(10, tuneOf({ folds: 4 }), fold));
  const all = [...new Array(10).keys()];
  expect(folds.flatMap(({ test }) => [...test]).sort()).toEqual(all);
  for (const { train, test } of folds) expect([...train, ...test].sort()).toEqual(all);
});

test('every stage is fitted inside the fold, so its held-out rows are new to an indexer', () => {
  const frame = fromRows(commonRows(30).map((row, index) => ({ ...row, name: `n${index}` })));
  const stages = [
    { type: 'StringIndexer', inputCol: 'name', outputCol: 'index' },
    assemble('index'),
    { type: 'LogisticRegression' },
  ];
  const warnings = [];
  scoreFold(stages, frame, tuneOf(), 0, { warn: (message) => warnings.push(message) });
  expect(warnings).toEqual([expect.stringMatching(/^Fold 1 leaves out 10 rows.*training did not see/)]);
});

test('a grid is every combination, by stage id or type', () => {
  const stages = [{ ...assemble('x'), id: 'pick' }, { type: 'LinearRegression' }];
  const grid = { 'pick.inputCols': [['x'], ['y']], 'LinearRegression.regParam': [0, 1] };
  const points = expandGrid(stages, tuneOf({ grid })).map(({ stages: [a, b] }) => `${a.inputCols} ${b.regParam}`);
  expect(points).toEqual(['x 0', 'x 1', 'y 0', 'y 1']);
});

test.each([
  [undefined, 'rmse', 1],
  ['r2', 'r2', 0],
])('the best mean wins, in the direction of the metric %s', (asked, metric, best) => {
  const results = [
    [1, 5],
    [2, 3],
  ].map((folds) => folds.map((value) => ({ rmse: value, r2: value })));
  expect(chooseBest([{ params: {} }, { params: {} }], results, tuneOf({ metric: asked }))).toMatchObject({
    metric,
    best,
  });
});
