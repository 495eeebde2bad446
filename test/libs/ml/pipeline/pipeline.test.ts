import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fromRows, toRows } from '../../../../libs/frame/index.ts';
import { evaluate, fitStages, splitInPlace, splitRows, trainingColumns } from '../../../../libs/ml/index.ts';
import { SEEDED } from '../../../support/index.ts';
import { COMMON_STAGES, commonRows, outcomes, train } from '../../../support/pipelines.ts';

const assemble = (...inputCols) => ({ type: 'VectorAssembler', inputCols, outputCol: 'features' });
const logistic = { type: 'LogisticRegression', regParam: 0.1 };

describe('scoring', () => {
  const stages = [
    { type: 'WithColumn', columns: { label: 'int(target > 0)', unused: 'upper(color)' } },
    { type: 'Filter', condition: 'gappy is not null', trainOnly: true },
    { type: 'Filter', condition: 'y < 5' },
    assemble('x', 'n'),
    logistic,
  ];

  test('reads only what feeds the prediction or a filter', () => {
    expect(trainingColumns(stages)).toEqual(['target', 'color', 'gappy', 'y', 'x', 'n']);
    expect(train(stages).signature.inputs.map(({ name }) => name)).toEqual(['x', 'y', 'n']);
  });

  test('a trainOnly filter applies to evaluation, and not to scoring', () => {
    const model = train(stages);
    expect(evaluate(model, fromRows(commonRows())).evaluation.rows).toBe(60);
    const scored = outcomes(model, [
      { X: 1, y: 1, n: 2 },
      { x: 1, y: 9, n: 2 },
    ]);
    expect(scored).toEqual([expect.objectContaining({ prediction: 1 }), 'dropped']);
  });

  test('converts an input where nothing is lost, and otherwise fails its row alone', () => {
    const rows = [{ x: 1, n: 2.5 }, { x: '1', n: '2.5' }, { x: 'abc', n: 2 }, { n: 2 }, { other: 1 }];
    const [plain, converted, ...failed] = outcomes(train([assemble('x', 'n'), logistic]), rows);
    expect(plain.probability).toHaveLength(2);
    expect(converted).toEqual(plain);
    expect(failed.map(({ code }) => code)).toEqual(['WRONG_TYPE', 'NULL_VALUE', 'NO_INPUTS']);
  });

  test.each([
    ["length(concat(n, ''))", 1],
    ["if(n like '_', 1, 0)", 1],
    ['n & 1', 1],
    ['n / 2', 1.5],
  ])('%s sees a whole number as training saw it', (text, expected) => {
    const model = train([{ type: 'WithColumn', columns: { z: text } }, assemble('z', 'n')]);
    expect(outcomes(model, [{ n: 3 }])[0].values.features).toEqual([expected, 3]);
  });

  test('spells the prediction where the label was indexed, unless the index was then recomputed', () => {
    const indexed = (columns) => [...COMMON_STAGES, columns, logistic];
    const renamed = train(indexed({ type: 'Rename', columns: { index: 'label' } }));
    expect(renamed.signature.classes).toEqual(['green', 'red', 'blue']);
    const recomputed = train(indexed({ type: 'WithColumn', columns: { label: '2 - index' } }));
    expect(recomputed.signature.outputs).not.toContain('predictedLabel');
  });
});

test.each([
  [[assemble('x', 'gappy')], /^Stage 1 \(VectorAssembler\): row 1: "gappy" is missing, and 19 other rows.*Imputer/],
  [[assemble('colour')], /no column "colour".*"color"/],
  [[assemble('color')], /"color" is of type string.*StringIndexer/],
  [[assemble('x'), { ...logistic, labelCol: 'color' }], /^Stage 2 .*"color" is text.*StringIndexer/],
  [[assemble('x'), { ...logistic, labelCol: 'target' }], /row 1: .*classes must be 0, 1, 2/],
  [[assemble('x'), { ...logistic, weightCol: 'x' }], /weight "x" is -/],
  [[{ type: 'Filter', condition: 'x > 99' }, assemble('x')], /^Stage 2 .*dropped every row/],
  [[{ ...logistic, featuresCol: 'x' }], /not a vector.*VectorAssembler/],
])('a fault in training names the stage, and what to do: %#', (stages, message) => {
  expect(() => train(stages)).toThrow(message);
});

test('a one-hot column of 50,000 categories is held in bytes by the row, through scaling and assembly', () => {
  const rows = Array.from({ length: 50_000 }, (_, row) => ({ id: `c${row}`, x: row % 7 }));
  const stages = [
    { type: 'StringIndexer', inputCol: 'id', outputCol: 'index' },
    { type: 'OneHotEncoder', inputCol: 'index', outputCol: 'hot', dropLast: false },
    assemble('hot', 'x'),
    { type: 'StandardScaler', inputCol: 'features', outputCol: 'scaled' },
    { type: 'MinMaxScaler', inputCol: 'scaled', outputCol: 'ranged' },
    { type: 'Normalizer', inputCol: 'ranged', outputCol: 'out' },
  ];
  const { width, parts } = fitStages(stages, fromRows(rows)).frame.column('out');
  const arrays = parts.flatMap(Object.values).filter(ArrayBuffer.isView);
  expect(width).toBe(50_001);
  expect(arrays.reduce((sum, { byteLength }) => sum + byteLength, 0) / rows.length).toBe(4 + 8 + 8);
});

test('a split deals every row to one side, in order, and in place gives the same sides', () => {
  const shares = fc.double({ min: 0, max: 0.9, noNaN: true });
  fc.assert(
    fc.property(fc.integer({ min: 10, max: 60 }), shares, fc.nat(), (length, share, seed) => {
      const rows = commonRows(length).map((row, index) => ({ ...row, big: 2n ** 60n + BigInt(index) }));
      const sides = splitRows(length, { test: share, seed });
      expect(sides.test).toHaveLength(Math.round(length * share));
      expect([...sides.train, ...sides.test].sort((a, b) => a - b)).toEqual([...rows.keys()]);
      expect(sides.train).toEqual(sides.train.toSorted());
      const frames = splitInPlace(fromRows(rows), sides);
      for (const side of ['train', 'test'])
        expect(toRows(frames[side])).toEqual([...sides[side]].map((row) => rows[row]));
    }),
    { ...SEEDED, numRuns: 40 },
  );
});
