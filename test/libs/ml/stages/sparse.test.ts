import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Frame, fromRows, slotNames, Verdicts, vectorAt, vectorColumn } from '../../../../libs/frame/index.ts';
import { recordOutcomes } from '../../../../libs/ml/artifact/self-check.ts';
import { fitStages, Model, STAGES } from '../../../../libs/ml/index.ts';
import { SEEDED } from '../../../support/index.ts';
import { denseOf, sparsePart, vectorCases } from '../../frame/vectors.ts';

const COLUMNS = { inputCol: 'features', outputCol: 'out' };
const stageOf = (type: string) => STAGES.find((stage) => stage.type === type);
const rowsOf = (vector) => Array.from({ length: vector.length }, (_, row) => vectorAt(vector, row));
const near = (rows: number[][]) => rows.map((row) => row.map((value) => expect.closeTo(value, 9)));

function frameOf(features) {
  const values = Float64Array.from({ length: features.length }, (_, row) => row % 2);
  return new Frame(features.length, [
    ['features', features],
    ['label', { type: 'double', values }],
    ['weight', { type: 'double', values: values.map((_, row) => 1 + (row % 3)) }],
  ]);
}

function fitted(type: string, given: object, features) {
  const stage = stageOf(type);
  const params = stage.params.parse(given);
  return { params, state: stage.fit?.(frameOf(features), params, { progress() {}, warn() {} }) ?? {} };
}

function load(type: string, { params, state }) {
  const transform = stageOf(type).load(params, state, () => true);
  return (features, verdicts = new Verdicts(features.length)) => transform(frameOf(features), verdicts).find('out');
}

test.each([
  ['Normalizer', { p: 1 }, true],
  ['StandardScaler', {}, true],
  ['StandardScaler', { withMean: true }, false],
  ['MinMaxScaler', {}, false],
  ['Binarizer', { thresholds: [0] }, true],
  ['Binarizer', { thresholds: [-1] }, false],
])('%s %j gives what it gives for a dense copy', (type, params, keepsZeros) => {
  fc.assert(
    fc.property(vectorCases, ({ vector, rows }) => {
      const [got, wanted] = [vector, denseOf(rows)].map((features) =>
        load(type, fitted(type, { ...COLUMNS, ...params }, features))(features),
      );
      expect(rowsOf(got)).toEqual(near(rowsOf(wanted)));
      const sparseParts = ({ parts }) => parts.filter(({ kind }) => kind === 'sparse').length;
      if (keepsZeros) expect(sparseParts(got)).toBe(sparseParts(vector));
    }),
    { ...SEEDED, numRuns: 60 },
  );
});

test('VectorSlicer picks in any order, with repeats, and keeps the names', () => {
  fc.assert(
    fc.property(vectorCases, fc.array(fc.nat(), { maxLength: 20, size: 'max' }), ({ vector, rows }, numbers) => {
      const indices = numbers.map((number) => number % vector.width);
      const slice = load('VectorSlicer', { params: { ...COLUMNS, indices }, state: {} });
      // One slicer meets two layouts.
      for (const features of [vector, denseOf(rows), vector]) {
        const sliced = slice(features);
        expect(rowsOf(sliced)).toEqual(rows.map((row) => indices.map((slot) => row[slot])));
        expect(slotNames(sliced)).toEqual(indices.map((slot) => slotNames(features)[slot]));
        for (const { offsets, slots } of sliced.parts.filter(({ kind }) => kind === 'sparse')) {
          for (const row of rows.keys()) {
            const own = slots.subarray(offsets[row], offsets[row + 1]);
            expect(own).toEqual(own.toSorted());
          }
        }
      }
    }),
    SEEDED,
  );
});

test('half of 262,144 slots are picked at the cost of their entries', () => {
  const [rows, width] = [20_000, 262_144];
  const slots = Int32Array.from({ length: rows }, (_, row) => 13 * row);
  const offsets = Int32Array.from({ length: rows + 1 }, (_, row) => row);
  const vector = vectorColumn(rows, [
    { kind: 'oneHot', name: 'hot', width, slots },
    { kind: 'sparse', name: 'terms', width, offsets, slots, values: new Float64Array(rows).fill(2) },
  ]);
  const indices = Array.from({ length: width }, (_, pick) => 2 * pick);
  const { parts } = load('VectorSlicer', { params: { ...COLUMNS, indices }, state: {} })(vector);
  expect(parts.map((part) => [part.kind, part.width, part.values.length])).toEqual([
    ['sparse', width / 2, rows / 2],
    ['sparse', width / 2, rows / 2],
  ]);
});

test('the self-check records each slot that is picked from a one-hot part, as saved models hold them', () => {
  const data = fromRows(['a', 'a', 'a', 'b', 'b', 'c'].map((kind) => ({ kind })));
  const { stages } = fitStages(
    [
      { type: 'StringIndexer', inputCol: 'kind', outputCol: 'index' },
      { type: 'OneHotEncoder', inputCol: 'index', outputCol: 'features', dropLast: false },
    ],
    data,
  );
  const slicer = { type: 'VectorSlicer', params: { ...COLUMNS, indices: [2, 1, 0] }, state: {} };
  const model = Model.fromStages({ stages: [...stages, slicer], columns: data.schema, sample: data });
  const recorded = recordOutcomes(model, [['a'], ['c']]).map(({ numbers }) => numbers.slice(-3));
  expect(recorded).toEqual([
    [0, 0, 1],
    [1, 0, 0],
  ]);
});

/** The first part has a slot that no row uses. */
const TERMS = vectorColumn(4, [
  sparsePart('terms', 3, [[1], [undefined, undefined, 2], [1], [0.5, undefined, 1]]),
  sparsePart('others', 1, [[], [], [1], []]),
]);

test.each(['LogisticRegression', 'LinearRegression'])('%s learns from a sparse part as from a dense copy', (type) => {
  const [got, wanted] = [TERMS, denseOf(rowsOf(TERMS))].map(
    (features) => fitted(type, { regParam: 0.1 }, features).state,
  );
  expect(got.coefficients).toEqual(near(wanted.coefficients));
});

// These sum only halves and quarters, so equal gains are equal in both layouts, and the same split wins.
test.each([
  ['DecisionTreeClassifier', {}],
  ['DecisionTreeRegressor', { weightCol: 'weight' }],
  ['RandomForestClassifier', { numTrees: 3, featureSubsetStrategy: 'all', maxBins: 3 }],
  ['XGBoostClassifier', { numRound: 1, baseScore: 0.5, minChildWeight: 0 }],
  ['XGBoostClassifier', { numRound: 1, baseScore: 0.5, minChildWeight: 0, missing: 0 }],
  ['XGBoostClassifier', { numRound: 1, baseScore: 0.5, minChildWeight: 0, missing: 0.5, subsample: 0.8 }],
])('%s %j grows from sparse parts the trees that it grows from a dense copy', (type, params) => {
  fc.assert(
    fc.property(vectorCases, ({ vector, rows }) => {
      const [got, wanted] = [vector, denseOf(rows)].map((features) => fitted(type, params, features).state);
      expect(got).toEqual(wanted);
    }),
    { ...SEEDED, numRuns: 80 },
  );
});

test.each([
  ['RandomForestClassifier', { numTrees: 400, featureSubsetStrategy: '0.25', bootstrap: false }],
  ['XGBoostClassifier', { numRound: 400, eta: 0.001, minChildWeight: 0, colsampleBytree: 0.5, colsampleBynode: 0.5 }],
])('%s samples from all the slots, used or not', (type, params) => {
  const features = vectorColumn(2, [sparsePart('terms', 1000, [[1], []])]);
  const { trees } = fitted(type, params, features).state.forest;
  // A quarter of the trees are offered the one slot that helps: 100, with a deviation of 8.7.
  const splits = trees.filter(({ feature }) => feature.length > 0).length;
  expect(Math.abs(splits - 100)).toBeLessThan(30);
});

test('a NaN in a sparse part fails its own row, by the name of its slot', () => {
  const features = vectorColumn(2, [
    sparsePart('terms', 3, [
      [1, 1],
      [undefined, undefined, Number.NaN],
    ]),
  ]);
  const verdicts = new Verdicts(2);
  load('LinearRegression', fitted('LinearRegression', {}, vectorColumn(4, [TERMS.parts[0]])))(features, verdicts);
  expect([verdicts.isLive(0), verdicts.failure(1)?.message]).toEqual([
    true,
    expect.stringContaining('"terms=2" is missing'),
  ]);
  expect(() => fitted('LinearRegression', {}, features)).toThrow(expect.objectContaining({ row: 1 }));
});
