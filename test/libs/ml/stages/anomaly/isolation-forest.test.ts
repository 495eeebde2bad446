import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fromRows } from '../../../../../libs/frame/index.ts';
import { baselineOf, evaluate, Model } from '../../../../../libs/ml/index.ts';
import { averagePathLength } from '../../../../../libs/ml/stages/anomaly/isolation-trees.ts';
import { SEEDED } from '../../../../support/index.ts';
import { outcomes, train } from '../../../../support/pipelines.ts';
import { isolate, scattered, scoresOf, stagesFor } from './rows.ts';

const rows = scattered(1000, 1);
const along = (...values) => values.map((x) => ({ x }));
const stateOf = (model) => model.stages[1].state;

describe('the mathematics', () => {
  test('c(n) approaches the mean depth of a failed search in a binary tree', () => {
    const harmonic = (n) => Array.from({ length: n }, (_, i) => 1 / (i + 1)).reduce((a, b) => a + b);
    expect([0, 1, 2].map(averagePathLength)).toEqual([0, 0, 1]);
    for (const n of [256, 10_000])
      expect(Math.abs(averagePathLength(n) - (2 * harmonic(n - 1) - (2 * (n - 1)) / n))).toBeLessThan(1.01 / (n - 1));
  });

  test('a cut falls in a gap as often as its share of the range', () => {
    // Of 0, 1 and 10, the first cut isolates 0 one time in ten, and else 10. The second cut parts the other two.
    const points = along(0, 1, 10);
    const scores = scoresOf(isolate(points, { nEstimators: 4000 }, ['x']), points);
    const depths = scores.map((score) => -Math.log2(score) * averagePathLength(3));
    expect(depths[0]).toBeCloseTo(1.9, 1.7);
    expect(depths[1]).toBeCloseTo(2, 9);
    expect(depths[2]).toBeCloseTo(1.1, 1.7);
  });

  test('rows that are all alike score 0.5', () => {
    const [score] = scoresOf(isolate(along(...Array(50).fill(7)), {}, ['x']), along(7));
    expect(score).toBeCloseTo(0.5, 12);
  });

  test('a constant feature is never cut, and a tree stops at the depth of a balanced one', () => {
    const { trees } = stateOf(isolate(rows, { maxSamples: 64 })).forest;
    const depthOf = (tree, node = 0) =>
      node < 0 ? 0 : 1 + Math.max(depthOf(tree, tree.left[node]), depthOf(tree, tree.right[node]));
    expect(new Set(trees.flatMap(({ feature }) => feature))).toEqual(new Set([0, 1, 2, 3]));
    expect(Math.max(...trees.map((tree) => depthOf(tree)))).toBe(6);
  });

  test('any values give scores between 0 and 1, which survive saving', () => {
    const value = fc.option(fc.oneof(fc.double({ noNaN: true }), fc.nat(2)));
    fc.assert(
      fc.property(fc.array(fc.record({ x: value, y: value }), { minLength: 1 }), fc.boolean(), (some, bootstrap) => {
        const all = [{ x: 0.5, y: 0.5 }, ...some];
        const model = isolate(all, { nEstimators: 5, bootstrap, contamination: 0.2 }, ['x', 'y']);
        const scores = scoresOf(model, all);
        expect(scores.every((score) => score > 0 && score <= 1)).toBe(true);
        expect(scoresOf(Model.fromBytes(model.toBytes()), all)).toEqual(scores);
      }),
      { ...SEEDED, numRuns: 60 },
    );
  });
});

describe('parameters', () => {
  test('contamination is the share of the training rows that are flagged', () => {
    const flagged = outcomes(isolate(rows, { contamination: 0.03 }), rows).filter(({ prediction }) => prediction);
    expect(flagged).toHaveLength(30);
  });

  test('a score on the threshold is normal', () => {
    const alike = along(7, 7, 7, 7);
    expect(outcomes(isolate(alike, { contamination: 0.5 }, ['x']), alike)[0].predictedLabel).toBe('normal');
  });

  test.for([
    ['auto', 256],
    [0.1, 100],
    [1, 1000],
    [40, 40],
    [5000, 1000],
  ])('maxSamples %s draws %i rows', ([maxSamples, drawn]) => {
    const { scale } = stateOf(isolate(rows, { maxSamples, nEstimators: 3 })).forest;
    expect(scale).toBe(1 / (3 * averagePathLength(drawn)));
  });

  test.for([2, 0.4])('maxFeatures %s gives each tree two features', (maxFeatures) => {
    const { trees } = stateOf(isolate(rows, { maxFeatures })).forest;
    expect(Math.max(...trees.map(({ feature }) => new Set(feature).size))).toBe(2);
  });

  test.for([
    [{ maxFeatures: 6 }, /maxFeatures is 6, but the vector has 5 slots/],
    [{ maxSamples: 0.001 }, /would draw 1 row of 1000/],
    [{ maxSamples: 2.5 }, /whole number/],
    [{ contamination: 0.6 }, /0\.5/],
    [{ nEstimators: 10_000_000 }, /limit/],
    [{ labelCol: 'fixed' }, /"fixed" is 3. It must be 1 or true for an anomaly/],
  ])('%j is refused', ([params, message]) => {
    expect(() => isolate(rows, params)).toThrow(message);
  });

  test('a saved forest with a negative path length is refused', () => {
    const model = isolate(rows, { nEstimators: 2 });
    const stages = structuredClone(model.stages);
    stages[1].state.forest.trees[0].leaves[0] = -1;
    expect(() => Model.fromStages({ stages, columns: model.pipeline.columns })).toThrow(/path length is negative/);
  });
});

describe('as a predictor', () => {
  test('it has two classes, and a column with the score', () => {
    const far = { a: 30, b: 30, c: 30, flag: 1, fixed: 3 };
    const usual = { a: 2, b: -2, c: 0, flag: 0, fixed: 3 };
    const model = isolate(rows);
    const [odd, plain] = outcomes(model, [far, usual], ['anomalyScore']);
    expect(model.signature.classes).toEqual(['normal', 'anomaly']);
    expect([odd.predictedLabel, plain.predictedLabel]).toEqual(['anomaly', 'normal']);
    expect(odd.probability).toEqual([1 - odd.values.anomalyScore, odd.values.anomalyScore]);
  });

  test('it isolates a rare category of a one-hot column', () => {
    const kinds = Array.from({ length: 200 }, (_, row) => ({ kind: row === 0 ? 'rare' : ['a', 'b'][row % 2] }));
    const encode = [
      { type: 'StringIndexer', inputCol: 'kind', outputCol: 'index' },
      { type: 'OneHotEncoder', inputCol: 'index', outputCol: 'hot', dropLast: false },
    ];
    const [rare, ...common] = scoresOf(train([...encode, ...stagesFor({}, ['hot'])], kinds), kinds.slice(0, 3));
    expect(rare).toBeGreaterThan(Math.max(...common) + 0.2);
  });

  test('with no label it is described, and given no accuracy', () => {
    const model = isolate(rows, { contamination: 0.05 });
    const scores = scoresOf(model, rows).sort();
    const { evaluation } = evaluate(model, fromRows(rows));
    expect(evaluation).toEqual({
      rows: 1000,
      metrics: {
        anomalyShare: 0.05,
        scoreP50: expect.closeTo((scores[499] + scores[500]) / 2, 12),
        scoreP90: expect.closeTo(0.9 * scores[899] + 0.1 * scores[900], 12),
        scoreP99: expect.closeTo(0.99 * scores[989] + 0.01 * scores[990], 12),
        scoreMax: scores[999],
      },
    });
    expect(baselineOf(model, fromRows(rows), fromRows(rows))).toBeUndefined();
  });

  test('a label measures it, and changes nothing that it learns', () => {
    const model = isolate(rows, { labelCol: 'label' });
    const { metrics } = evaluate(model, fromRows(scattered(1000, 2))).evaluation;
    expect(stateOf(model)).toEqual(stateOf(isolate(rows)));
    expect(metrics.areaUnderROC).toBeGreaterThan(0.9);
    expect(metrics).toHaveProperty('anomalyShare');
  });
});
