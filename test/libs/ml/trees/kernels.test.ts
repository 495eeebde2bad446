import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { sparseRowsOf, type VectorColumn, vectorAt, vectorColumn } from '../../../../libs/frame/index.ts';
import { CONVENTIONS } from '../../../../libs/ml/trees/forest.ts';
import { forestScorer } from '../../../../libs/ml/trees/index.ts';
import { GeneralKernel } from '../../../../libs/ml/trees/scoring/general.ts';
import { lowerForest } from '../../../../libs/ml/trees/scoring/lower.ts';
import { SimdKernel } from '../../../../libs/ml/trees/scoring/simd.ts';
import { compiledWalks } from '../../../../libs/ml/trees/scoring/walks.ts';
import { SEEDED } from '../../../support/index.ts';
import { randomCase, type Shape } from './random-forests.ts';
import { walk } from './reference.ts';

const between = (min: number, max: number) => fc.integer({ min, max });
const shapes = (sizes = {}) =>
  fc.record({
    seed: fc.nat(),
    convention: fc.constantFrom(...CONVENTIONS),
    columns: between(1, 5),
    trees: between(0, 11),
    depth: between(0, 5),
    outputs: between(1, 3),
    rows: fc.oneof(fc.constant(1), between(0, 70), between(0, 70)),
    missing: fc.constantFrom(undefined, undefined, 0, -999, 0.1, Infinity),
    edges: fc.constantFrom(0, 0.05, 0.5),
    ...sizes,
  });

function expectWalked(shape: Shape, kernelsOf, layoutsOf = (features: VectorColumn) => [features, features]) {
  const { forest, features } = randomCase(shape);
  const walked = Array.from({ length: shape.rows }, (_, row) => walk(forest, vectorAt(features, row)));
  for (const kernel of kernelsOf(forest)) {
    // Twice, since a kernel keeps its buffers between batches.
    for (const sums of layoutsOf(features).map((layout) => kernel.sums(layout))) {
      expect(sums.map(({ length }) => length)).toEqual(forest.base.map(() => shape.rows));
      const wrong = walked.findIndex((wanted, row) => wanted.some((sum, output) => sums[output][row] !== sum));
      expect(wrong, `${kernel.constructor.name} on ${wrong < 0 || vectorAt(features, wrong)}`).toBe(-1);
    }
  }
}

const all = (forest) => [
  new GeneralKernel(lowerForest(forest)),
  new GeneralKernel(lowerForest(forest), compiledWalks),
  new SimdKernel(lowerForest(forest)),
];

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

test('all kernels give the bits of a plain walk, on thresholds, beside them and on missing values', () => {
  fc.assert(
    fc.property(shapes(), (shape) => expectWalked(shape, all)),
    SEEDED,
  );
});

test('so they do with more cuts on a column than a byte holds, 256 leaves, and several blocks of rows', () => {
  const large = { columns: between(1, 2), trees: between(5, 14), depth: between(7, 8), rows: between(250, 1100) };
  fc.assert(
    fc.property(shapes(large), (shape) => expectWalked(shape, all)),
    { ...SEEDED, numRuns: 15 },
  );
});

test('walks in deep trees give those bits when they just fill their list, and when they overflow it', () => {
  const deep = { trees: between(3, 6), depth: between(10, 12), rows: fc.constantFrom(256, 512, 1024, 1025) };
  const compiled = (forest) => [new GeneralKernel(lowerForest(forest), compiledWalks)];
  fc.assert(
    fc.property(shapes(deep), (shape) => expectWalked(shape, compiled)),
    { ...SEEDED, numRuns: 12 },
  );
});

const LONG: Shape = {
  seed: 1,
  convention: 'xgboost',
  columns: 4,
  trees: 8,
  depth: 4,
  outputs: 1,
  rows: 11_000,
  edges: 0,
};

test('so they do on sparse parts, between batches of dense ones', () => {
  const sparseAfter = ({ length, parts }: VectorColumn, kept: number): VectorColumn => {
    const rest = vectorColumn(length, parts.slice(kept));
    return vectorColumn(length, [
      ...parts.slice(0, kept),
      { kind: 'sparse', name: 'x', width: rest.width, ...sparseRowsOf(rest) },
    ]);
  };
  const layoutsOf = (features: VectorColumn) => [
    features,
    sparseAfter(features, 0),
    features,
    sparseAfter(features, 1),
  ];
  fc.assert(
    fc.property(shapes({ rows: fc.constantFrom(1, 7, 300) }), (shape) => expectWalked(shape, all, layoutsOf)),
    { ...SEEDED, numRuns: 60 },
  );
});

test('a scorer changes to the SIMD kernel once it has scored enough rows to pay for it', () => {
  const simd = vi.spyOn(SimdKernel.prototype, 'sums');
  expectWalked(LONG, (forest) => [forestScorer(forest)]);
  expect(simd).toHaveBeenCalledTimes(1);
});

test('a scorer stays on the general kernel for deep trees, and where there is no WebAssembly', () => {
  const simd = vi.spyOn(SimdKernel.prototype, 'sums');
  expectWalked({ ...LONG, trees: 2, depth: 13 }, (forest) => [forestScorer(forest)]);
  vi.stubGlobal('WebAssembly', undefined);
  expectWalked(LONG, (forest) => [forestScorer(forest)]);
  expect(simd).not.toHaveBeenCalled();
});
