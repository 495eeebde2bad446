/* The stages that are compared with Spark in test/libs/importers/spark, on vectors of every layout and on bad input. */
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Frame, slotNames, Verdicts, vectorAt, vectorColumn } from '../../../../libs/frame/index.ts';
import { pack, unpack } from '../../../../libs/ml/artifact/container.ts';
import { Model, stageOf } from '../../../../libs/ml/index.ts';
import { SEEDED } from '../../../support/index.ts';
import { commonRows, outcomes, train } from '../../../support/pipelines.ts';
import { denseOf, sparsePart, vectorCases } from '../../frame/vectors.ts';
import { build } from './examples.ts';

const COLUMNS = { inputCol: 'features', outputCol: 'out' };
const frameOf = (features) => new Frame(features.length, [['features', features]]);
const problem = (code: string, text: string) =>
  expect.objectContaining({ code, message: expect.stringContaining(text) });

function run(type: string, given: object, state: object, features) {
  const stage = stageOf(type);
  return stage.load(stage.params.parse(given), state, () => true)(frameOf(features), new Verdicts(features.length));
}

describe('PolynomialExpansion', () => {
  const expand = (features, degree: number) =>
    run('PolynomialExpansion', { ...COLUMNS, degree }, {}, features).find('out');

  /** Every product of at most `degree` values, by the power of the last value and then likewise by the others. */
  function products(values: number[], degree: number): number[] {
    if (values.length === 0) return [1];
    return Array.from({ length: degree + 1 }, (_, power) =>
      products(values.slice(0, -1), degree - power).map((rest) => rest * values.at(-1) ** power + 0),
    ).flat();
  }

  test('gives every product in order, whatever the layout', () => {
    fc.assert(
      fc.property(vectorCases, fc.integer({ min: 1, max: 3 }), ({ vector, rows }, degree) => {
        for (const expanded of [expand(vector, degree), expand(denseOf(rows), degree)])
          for (const [row, values] of rows.entries())
            expect(vectorAt(expanded, row).map((value) => value + 0)).toEqual(products(values, degree).slice(1));
      }),
      { ...SEEDED, numRuns: 40 },
    );
  });

  test('names its products', () => {
    const parts = ['x', 'y'].map((name) => ({ kind: 'dense' as const, name, values: new Float64Array(1) }));
    expect(slotNames(expand(vectorColumn(1, parts), 2))).toEqual(['x', 'x × x', 'y', 'x × y', 'y × y']);
  });

  test('stores only the products of what a wide vector stores', () => {
    const row = Object.assign([], { 0: 2, 1999: 3 });
    const { width, parts } = expand(vectorColumn(1, [sparsePart('wide', 2000, [row])]), 2);
    expect(width).toBe((2002 * 2001) / 2 - 1);
    const before = (2001 * 2000) / 2 - 1;
    expect([...parts[0].slots]).toEqual([0, 1, before, before + 1, width - 1]);
    expect([...parts[0].values]).toEqual([2, 4, 3, 6, 9]);
  });

  test('refuses a vector that would be too wide', () => {
    expect(() => expand(vectorColumn(1, [sparsePart('wide', 2 ** 18, [[]])]), 32)).toThrow(
      problem('LIMIT_EXCEEDED', 'The 262144 slots of "features", to degree 32'),
    );
  });

  test('lets a linear model learn a curve', () => {
    const rows = commonRows().map(({ x, y }) => ({ x, y, label: 3 * x * y - x * x + 1 }));
    const model = train(
      [
        { type: 'VectorAssembler', inputCols: ['x', 'y'], outputCol: 'raw' },
        { type: 'PolynomialExpansion', inputCol: 'raw', outputCol: 'features' },
        { type: 'LinearRegression' },
      ],
      rows,
    );
    expect(outcomes(model, [{ x: 2, y: 5 }])[0].prediction).toBeCloseTo(27, 6);
  });
});

describe('FeatureHasher', () => {
  const hasher = { type: 'FeatureHasher', outputCol: 'features' };

  test("gives the example of Spark's guide its slots", () => {
    const rows = [{ real: 2.5, bool: true, stringNum: '1', string: 'foo' }];
    const model = train([{ ...hasher, inputCols: Object.keys(rows[0]) }], rows);
    const { features } = outcomes(model, rows)[0].values;
    expect(features.flatMap((value, slot) => (value === 0 ? [] : [[slot, value]]))).toEqual([
      [174475, 2.5],
      [247670, 1],
      [257907, 1],
      [262126, 1],
    ]);
  });

  test('keeps a whole number whole only where it is a category', () => {
    const stages = [{ ...hasher, inputCols: ['n', 'label'], categoricalCols: ['n'], numFeatures: 8 }];
    expect(train(stages).signature.inputs).toEqual([
      { name: 'n', type: 'long' },
      { name: 'label', type: 'double' },
    ]);
  });

  test('warns of a category that it does not read, and refuses a date', () => {
    const warnings: string[] = [];
    train([{ ...hasher, inputCols: ['n'], categoricalCols: ['N'] }], undefined, {
      warn: (text) => warnings.push(text),
    });
    expect(warnings).toEqual([expect.stringContaining('categoricalCols has "N"')]);
    expect(() => train([{ ...hasher, inputCols: ['day'] }], [{ day: new Date(0) }])).toThrow(
      problem('WRONG_TYPE', '"day"'),
    );
  });
});

describe('RobustScaler', () => {
  const learn = (features, given = {}) => {
    const stage = stageOf('RobustScaler');
    return stage.fit(frameOf(features), stage.params.parse({ ...COLUMNS, ...given }), { progress() {}, warn() {} });
  };

  test('counts the zeros that a vector does not store', () => {
    fc.assert(
      fc.property(vectorCases, ({ vector, rows }) => {
        const at = (share: number) =>
          rows[0].map(
            (_, slot) => rows.map((row) => row[slot]).sort((a, b) => a - b)[Math.ceil(share * rows.length) - 1],
          );
        expect(learn(vector)).toEqual({
          median: at(0.5),
          range: at(0.75).map((upper, slot) => upper - at(0.25)[slot]),
        });
      }),
      SEEDED,
    );
  });

  test('names a slot that is always missing', () => {
    expect(() => learn(denseOf([[1, Number.NaN]]))).toThrow(problem('BAD_TRAINING_DATA', '"dense[1]" is missing'));
  });
});

test('BisectingKMeans takes the nearer child at each step, whatever the layout', () => {
  const children = [[1, 2], [3, 4], [5], [], [], []];
  const clusters = [-1, -2, -3, 0, 1, 2];
  const quarters = fc.array(fc.integer({ min: -8, max: 8 }), { minLength: 11, maxLength: 11 });
  fc.assert(
    fc.property(vectorCases, quarters, ({ vector, rows }, pool) => {
      const centers = children.map((_, node) => rows[0].map((_, slot) => pool[(node * 3 + slot) % pool.length] / 4));
      const descend = (row: number[], node: number): number => {
        const distance = (child: number) =>
          row.reduce((sum, value, slot) => sum + (value - centers[child][slot]) ** 2, 0);
        const [nearest] = children[node].toSorted((a, b) => distance(a) - distance(b));
        return nearest === undefined ? clusters[node] : descend(row, nearest);
      };
      const { values } = run('BisectingKMeans', {}, { centers, children, clusters }, vector).find('prediction');
      expect([...values]).toEqual(rows.map((row) => descend(row, 0)));
    }),
    SEEDED,
  );
});

test('IsotonicRegression reads its slot of a sparse vector', () => {
  const features = vectorColumn(3, [sparsePart('terms', 4, [[9, undefined, 1], [], [undefined, 9, 7, 9]])]);
  const state = { boundaries: [-1, 3], predictions: [10, 50] };
  expect([...run('IsotonicRegression', { featureIndex: 2 }, state, features).find('prediction').values]).toEqual([
    30, 20, 50,
  ]);
});

test('a LinearSVC predicts 0 for a margin that is on its threshold', () => {
  const state = { coefficients: [[2]], intercepts: [1] };
  expect([...run('LinearSVC', { threshold: 3 }, state, denseOf([[1], [1.25]])).find('prediction').values]).toEqual([
    0, 1,
  ]);
});

const TWO_ROWS = {
  coefficients: [
    [1, 2, 3],
    [1, 2, 3],
  ],
  intercepts: [0, 0],
};

test.for([
  ['BisectingKMeans', { children: [[1, 2], [0], [], [], []] }, 'not a tree'],
  ['BisectingKMeans', { children: [[1, 2], [3, 4], [3], [], []] }, 'not a tree'],
  ['BisectingKMeans', { children: [[1, 9], [], [], [], []] }, 'not a tree'],
  ['BisectingKMeans', { clusters: [0] }, 'each node needs'],
  ['GeneralizedLinearRegression', TWO_ROWS, 'gives one number'],
  ['IsotonicRegression', { boundaries: [1, 3, 2] }, 'not in order'],
  ['IsotonicRegression', { boundaries: [], predictions: [] }, 'each boundary needs'],
  ['LinearSVC', TWO_ROWS, 'one margin'],
  ['MultilayerPerceptronClassifier', { layers: [TWO_ROWS, TWO_ROWS] }, 'each layer must read'],
  ['RobustScaler', { median: [0] }, 'a median and a range'],
  ['TargetEncoder', { encodings: [{ categories: [0], values: [], unseen: 0 }] }, 'needs a value'],
] as const)('a stored %s with %j is refused', ([type, change, text]) => {
  const body = unpack(build(stageOf(type)).model.toBytes());
  Object.assign(body.stages.at(-1).state, change);
  expect(() => Model.fromBytes(pack(body))).toThrow(problem('BAD_MODEL', text));
});
