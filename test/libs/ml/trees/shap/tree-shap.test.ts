import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Random } from '../../../../../libs/core/index.ts';
import {
  denseVector,
  sparseRowsOf,
  type VectorColumn,
  vectorAt,
  vectorColumn,
} from '../../../../../libs/frame/index.ts';
import { type Forest, packTree, type Tree } from '../../../../../libs/ml/index.ts';
import { CompiledSweeps } from '../../../../../libs/ml/trees/shap/compiled-sweeps.ts';
import { TreeShap } from '../../../../../libs/ml/trees/shap/tree-shap.ts';
import { SEEDED } from '../../../../support/index.ts';
import { randomCase } from '../random-forests.ts';
import { goesLeft } from '../reference.ts';

afterEach(() => {
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

/** Lundberg's Algorithm 1: a tree's value when only the features in the bit set `known` are. */
function expectation(forest: Forest, tree: Tree, output: number, row: number[], known: number): number {
  const width = tree.leaves.length / (tree.feature.length + 1);
  if (output < tree.output || output >= tree.output + width) return 0;
  const round = forest.convention === 'xgboost' ? Math.fround : Number;
  const coverOf = (node: number) =>
    node < 0 ? tree.covers[~node] : coverOf(tree.left[node]) + coverOf(tree.right[node]);
  const valueAt = (node: number): number => {
    if (node < 0) return round(round(tree.leaves[~node * width + output - tree.output]) * round(tree.weight));
    const [feature, left, right] = [tree.feature[node], tree.left[node], tree.right[node]];
    if ((known >> feature) & 1) return valueAt(goesLeft(forest, tree, node, row[feature]) ? left : right);
    const share = coverOf(node) > 0 ? coverOf(left) / coverOf(node) : 0.5;
    return share * valueAt(left) + (1 - share) * valueAt(right);
  };
  return valueAt(tree.feature.length > 0 ? 0 : ~0);
}

const factorial = (n: number): number => (n > 1 ? n * factorial(n - 1) : 1);

/** Shapley's definition, over every subset of the features. The last value is the base. */
function shapley(forest: Forest, output: number, row: number[]): number[] {
  const count = forest.featureCount;
  const worth = Array.from({ length: 2 ** count }, (_, known) =>
    forest.trees.reduce((sum, tree) => sum + expectation(forest, tree, output, row, known), 0),
  );
  const values = row.map((_, feature) =>
    worth.reduce((sum, without, known) => {
      if ((known >> feature) & 1) return sum;
      const size = known.toString(2).replaceAll('0', '').length;
      return (
        sum +
        ((worth[known | (1 << feature)] - without) * factorial(size) * factorial(count - size - 1)) / factorial(count)
      );
    }, 0),
  );
  return [...values, worth[0] + (forest.convention === 'xgboost' ? Math.fround : Number)(forest.base[output])];
}

function explained(shap: TreeShap, features: VectorColumn, output: number): number[][] {
  const rows = Array.from({ length: features.length }, () => [...Array(features.width).fill(0), shap.expected[output]]);
  shap.explain(features, output, (row, slot, contribution) => {
    rows[row][slot] += contribution;
  });
  return rows;
}

const largestGap = (ours: number[], wanted: number[]) =>
  Math.max(...wanted.map((value, at) => Math.abs(value - ours[at])));

/** Feature n is tested at depth n. Any 0 leads to a leaf of 0, and a row of ones to a leaf of 1. */
function chain(depth: number, onwards: number): Forest {
  const tree = packTree({ at: 0, out: false }, ({ at, out }) => {
    if (out || at === depth) return { values: [out ? 0 : 1], cover: onwards ** at * (out ? 1 - onwards : 1) };
    return { feature: at, test: 0.5, missingLeft: true, left: { at, out: true }, right: { at: at + 1, out: false } };
  });
  return { convention: 'spark', featureCount: depth, base: [0], trees: [tree], scale: 1, link: 'identity' };
}

describe.each(['WebAssembly', 'JavaScript'])('in %s', (engine) => {
  function prepare(forest: Forest): TreeShap {
    if (engine === 'JavaScript') vi.stubGlobal('WebAssembly', undefined);
    return new TreeShap(forest);
  }

  test('contributions are the Shapley values that every subset of the features gives', () => {
    const compiled = vi.spyOn(CompiledSweeps.prototype, 'add');
    const shapes = fc.record({
      seed: fc.nat(),
      convention: fc.constantFrom('spark', 'xgboost', 'lightgbm'),
      columns: fc.integer({ min: 1, max: 4 }),
      trees: fc.integer({ min: 0, max: 3 }),
      depth: fc.integer({ min: 0, max: 6 }),
      outputs: fc.integer({ min: 1, max: 3 }),
      rows: fc.constant(3),
      missing: fc.constantFrom(undefined, undefined, 0, -1),
      edges: fc.constantFrom(0, 0.3),
    });
    const property = fc.property(shapes, fc.boolean(), (shape, sparse) => {
      const { forest, features } = randomCase(shape);
      const random = new Random(shape.seed);
      for (const tree of forest.trees)
        tree.covers = [0, ...tree.feature].map(() => (random.next() < 0.15 ? 0 : 100 * random.next() ** 3));
      const part = { kind: 'sparse', name: 'all', width: features.width, ...sparseRowsOf(features) } as const;
      const output = random.below(shape.outputs);
      const ours = explained(prepare(forest), sparse ? vectorColumn(shape.rows, [part]) : features, output);
      for (const [row, own] of ours.entries())
        expect(largestGap(own, shapley(forest, output, vectorAt(features, row)))).toBeLessThan(1e-12);
    });
    fc.assert(property, { ...SEEDED, numRuns: 100 });
    expect(compiled.mock.calls.length > 0).toBe(engine === 'WebAssembly');
  });

  // By symmetry, the features share equally what the row's leaf has over the base.
  test.for([1, 2, 3, 7, 9, 16, 17, 33, 80, 81, 500])('a path of %i features loses no precision', (depth) => {
    for (const onwards of [0.5, 0.999]) {
      const ones = denseVector('x', 1, Array(depth).fill(Float64Array.of(1)));
      const base = onwards ** depth;
      const [ours] = explained(prepare(chain(depth, onwards)), ones, 0);
      expect(largestGap(ours, [...Array(depth).fill((1 - base) / depth), base])).toBeLessThan(1e-13);
    }
  });

  test('a row has the same contributions alone and among many', () => {
    const { forest, features } = randomCase({
      seed: 1,
      convention: 'xgboost',
      columns: 12,
      trees: 5,
      depth: 9,
      outputs: 1,
      rows: 150,
      edges: 0,
    });
    for (const tree of forest.trees) tree.covers = tree.leaves.map((leaf) => Math.abs(leaf));
    const shap = prepare(forest);
    const alone = (row: number) =>
      denseVector(
        'x',
        1,
        vectorAt(features, row).map((value) => Float64Array.of(value)),
      );
    expect(explained(shap, features, 0)).toEqual(
      Array.from({ length: 150 }, (_, row) => explained(shap, alone(row), 0)[0]),
    );
  });
});

test('a tree whose covers do not fit its leaves is refused', () => {
  const forest = chain(3, 0.5);
  forest.trees[0].covers = [1, 2];
  expect(() => new TreeShap(forest)).toThrow('Tree 0 does not have a cover for every leaf');
});
