export const assemble = (inputCols, more = {}) => ({
  type: 'VectorAssembler',
  inputCols,
  outputCol: 'features',
  ...more,
});
const single = (type, inputCol, params = {}) => ({ type, inputCol, outputCol: 'out', ...params });
const indexColor = { type: 'StringIndexer', inputCol: 'color', outputCol: 'index', handleInvalid: 'keep' };
const encodeColor = [indexColor, { type: 'OneHotEncoder', inputCol: 'index', outputCol: 'hot' }];
const MODES = ['error', 'skip', 'keep'];
const BOTH = [true, false];

/** Fitted on the mixed table, and applied to one with new categories and ranges. */
const feature = (stages, outputs = ['out'], test = 'novel') => ({ train: 'mixed', test, stages, outputs });
const last = (...stages) => feature(stages);
const each = (values, make) => values.flatMap((value) => make(value));

const numbers = assemble(['x', 'wide', 'constant', 'flag']);
const withHot = [...encodeColor, assemble(['x', 'hot', 'constant'])];
const withGaps = assemble(['gappy', 'y'], { handleInvalid: 'keep' });

const FEATURES = [
  feature([{ type: 'Rename', columns: { x: 'out' } }]),
  last({ type: 'WithColumn', columns: { x: 'x * 2', twice: 'x + count', out: 'round(twice, 1)' } }),
  // Spark's types last from one column and stage to the next.
  feature(
    [
      {
        type: 'WithColumn',
        columns: {
          small: 'int(count)',
          pair: 'array(1.0, level)',
          gap: "date_add('2024-02-27', int(level)) - date '2024-01-01'",
          parsed: `from_json(concat('{"n":', level, ',"on":["2024-02-29"]}'), 'n int, on array<date>')`,
        },
      },
      { type: 'FillNull', value: 7, columns: ['small'] },
      { type: 'Filter', condition: 'gap > interval 57 days' },
      {
        type: 'WithColumn',
        columns: {
          next: 'small + 1',
          a: 'hash(small, next, parsed.n)',
          b: 'string(pair[1])',
          c: 'int(gap)',
          d: 'parsed.on[0] + 1',
        },
      },
    ],
    ['a', 'b', 'c', 'd', 'gap'],
  ),
  feature([{ type: 'Filter', condition: "gappy > 1 or color <> 'red'" }], ['x']),
  ...each([0, 2.7, 'none', { gappy: -1, color: '?' }], (value) =>
    feature([{ type: 'FillNull', value }], ['gappy', 'count', 'color']),
  ),
  feature([{ type: 'FillNull', value: 9, columns: ['count'] }], ['gappy', 'count']),
  ...each(['any', 'all'], (how) => feature([{ type: 'DropNull', columns: ['gappy', 'count'], how }], ['x'])),
  feature([{ type: 'DropNull' }], ['gappy', 'count', 'color']),

  ...each(['frequencyDesc', 'frequencyAsc', 'alphabetDesc', 'alphabetAsc'], (stringOrderType) =>
    feature(
      [
        {
          type: 'StringIndexer',
          inputCols: ['color', 'tied', 'y', 'count', 'gappy'],
          outputCols: ['a', 'b', 'c', 'd', 'e'],
          stringOrderType,
          handleInvalid: 'keep',
        },
      ],
      ['a', 'b', 'c', 'd', 'e'],
    ),
  ),
  ...each(['skip', 'keep'], (handleInvalid) => last(single('StringIndexer', 'color', { handleInvalid }))),
  last(single('StringIndexer', 'level')),
  last(single('StringIndexer', 'tied')),
  last(indexColor, single('IndexToString', 'index')),
  last(single('IndexToString', 'three', { labels: ['low', 'middle', 'high'] })),

  ...each(BOTH, (dropLast) =>
    each(['error', 'keep'], (handleInvalid) => [
      last(indexColor, single('OneHotEncoder', 'index', { dropLast, handleInvalid })),
      last(single('OneHotEncoder', 'level', { dropLast, handleInvalid })),
    ]),
  ),
  ...each(MODES, (handleInvalid) =>
    last(assemble(['x', 'gappy', 'count', 'flag'], { handleInvalid, outputCol: 'out' })),
  ),

  ...each([[numbers], withHot, [withGaps]], (before) => [
    last(...before, single('MinMaxScaler', 'features')),
    last(...before, single('MinMaxScaler', 'features', { min: -1, max: 3 })),
  ]),
  ...each([[numbers], withHot], (before) =>
    each(BOTH, (withMean) =>
      each(BOTH, (withStd) => last(...before, single('StandardScaler', 'features', { withMean, withStd }))),
    ),
  ),
  ...each([1, 2, 3.5, 'Infinity'], (p) => last(...withHot, single('Normalizer', 'features', { p }))),
  last(assemble(['y', 'level']), single('Normalizer', 'features')),
  last(numbers, single('RobustScaler', 'features', { withCentering: true, relativeError: 0 })),
  last(assemble(['x', 'y']), single('PolynomialExpansion', 'features', { degree: 3 })),
  last(numbers, single('ElementwiseProduct', 'features', { scalingVec: [2, 0, -0.5, 3] })),
  last({ type: 'FeatureHasher', inputCols: ['x', 'color', 'flag', 'count'], outputCol: 'out', numFeatures: 8 }),

  ...each(MODES, (handleInvalid) => [
    last(single('Bucketizer', 'gappy', { splits: ['-Infinity', 0, 1.5, 'Infinity'], handleInvalid })),
    last(single('QuantileDiscretizer', 'gappy', { numBuckets: 4, relativeError: 0, handleInvalid })),
  ]),
  last(single('Bucketizer', 'y', { splits: [-1, 0, 0.5, 2] })),
  last(single('Bucketizer', 'count', { splits: [0, 4, 8] })),
  last(single('Bucketizer', 'x', { splits: [-1, 0, 1], handleInvalid: 'keep' })),
  ...each([2, 3, 7, 10], (numBuckets) =>
    feature(
      [{ type: 'QuantileDiscretizer', inputCols: ['x', 'y'], outputCols: ['a', 'b'], numBuckets, relativeError: 0 }],
      ['a', 'b'],
      'mixed',
    ),
  ),
  ...each(['mean', 'median', 'mode'], (strategy) =>
    each(['NaN', 0], (missingValue) =>
      feature(
        [
          {
            type: 'Imputer',
            inputCols: ['gappy', 'count', 'level'],
            outputCols: ['a', 'b', 'c'],
            ...{ strategy, missingValue, relativeError: 0 },
          },
        ],
        ['a', 'b', 'c'],
      ),
    ),
  ),
];

export const CONVERGED = { maxIter: 1000, tol: 1e-12 };
const PENALTIES = [
  {},
  { regParam: 0.1 },
  { regParam: 0.05, elasticNetParam: 1 },
  { regParam: 0.05, elasticNetParam: 0.4, weightCol: 'weight' },
  { regParam: 0.1, standardization: false },
  { regParam: 0.02, elasticNetParam: 0.5, standardization: false },
  { regParam: 0.1, fitIntercept: false, weightCol: 'weight' },
];

const linear = (type, params, outputs) => ({
  ...feature(
    [...encodeColor, assemble(['x', 'y', 'wide', 'hot', 'constant']), { type, ...CONVERGED, ...params }],
    outputs,
  ),
  tolerance: 1e-4,
});
const logistic = (params) => linear('LogisticRegression', params, ['probability', 'prediction']);

const LINEAR = [
  ...each(PENALTIES, (penalty) => [
    logistic({ labelCol: 'binary', ...penalty }),
    logistic({ labelCol: 'three', ...penalty }),
    ...each(['normal', 'l-bfgs'], (solver) =>
      linear('LinearRegression', { labelCol: 'target', solver, ...penalty }, ['prediction']),
    ),
  ]),
  logistic({ labelCol: 'binary', family: 'multinomial', regParam: 0.1 }),
  logistic({ labelCol: 'binary', threshold: 0.8, regParam: 0.1 }),
  logistic({ labelCol: 'binary', thresholds: [0.9, 0.2], regParam: 0.1 }),
  logistic({ labelCol: 'three', thresholds: [0.6, 0.1, 0.3], regParam: 0.1 }),
  linear('LogisticRegression', { labelCol: 'three', regParam: 0.2 }, ['rawPrediction']),
  linear('LinearRegression', { labelCol: 'constant' }, ['prediction']),
];

const CLUSTERS = [{}, { distanceMeasure: 'cosine' }, { weightCol: 'weight' }].map((params) => ({
  train: 'blobs',
  test: 'scattered',
  stages: [assemble(['x', 'y']), { type: 'KMeans', k: 3, seed: 1, ...params }],
  outputs: ['prediction'],
  renumber: true,
}));

/** A case is named by its last stage, and by the columns that were assembled for it. */
function nameOf({ stages }) {
  const { type, outputCol: _, outputCols: __, maxIter: ___, tol: ____, ...params } = stages.at(-1);
  const over = stages.slice(0, -1).findLast((stage) => stage.inputCols)?.inputCols;
  return `${type} ${JSON.stringify(params).replaceAll('"', '')}${over ? ` on ${over}` : ''}`;
}

export function byName(cases) {
  const named = Object.fromEntries(cases.map((each) => [nameOf(each), each]));
  if (Object.keys(named).length < cases.length) throw new Error('Two cases have one name');
  return named;
}

export const PIPELINES = byName([...FEATURES, ...LINEAR, ...CLUSTERS]);
