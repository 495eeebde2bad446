import fc from 'fast-check';
import { expect, test } from 'vitest';
import { vectorColumn } from '../../../../libs/frame/index.ts';
import { ClusterSums, nearestCentres, rememberedLengths } from '../../../../libs/ml/math/clusters.ts';
import { momentsOf } from '../../../../libs/ml/math/moments.ts';
import { margins, weightedSum } from '../../../../libs/ml/math/products.ts';
import { rowNorms } from '../../../../libs/ml/math/row-norms.ts';
import { SEEDED } from '../../../support/index.ts';
import { denseOf, sparsePart, vectorCases } from '../../frame/vectors.ts';

const series = (length: number, start: number) => Float64Array.from({ length }, (_, at) => ((start + 3 * at) % 7) + 1);
const near = (values: Iterable<number>) => Array.from(values, (value) => expect.closeTo(value, 6));

test('a vector of any parts gives the results of its dense copy', () => {
  fc.assert(
    fc.property(vectorCases, ({ vector, rows }) => {
      const dense = denseOf(rows);
      const weights = series(rows.length, 2);
      const centres = [0, 1, 5].map((start) => series(vector.width, start).map((value) => value - 4));
      const clusters = weights.map((weight) => weight % 2);
      const exact = (features) => [
        margins(features, centres[0], 0.5),
        weightedSum(features, weights),
        [1, 2, 3, Infinity].map((p) => rowNorms(features, p)),
        nearestCentres(features, centres),
        nearestCentres(features, centres, rememberedLengths(centres)),
        new ClusterSums(2, vector.width).add(features, clusters, weights).sums,
      ];
      expect(exact(vector)).toEqual(exact(dense));
      for (const moment of ['mean', 'deviation'] as const)
        expect([...momentsOf(vector, weights)[moment]]).toEqual(near(momentsOf(dense, weights)[moment]));
    }),
    SEEDED,
  );
});

test('after the first batch, distances read only the coordinates that the rows store', () => {
  let reads = 0;
  const centre = new Proxy(new Array(1000).fill(1), { get: (target, key) => (reads++ < 0 ? 0 : target[key]) });
  const vector = vectorColumn(1, [sparsePart('terms', 1000, [[3, undefined, 1]])]);
  const lengths = rememberedLengths([centre]);
  nearestCentres(vector, [centre], lengths);
  reads = 0;
  expect([...nearestCentres(vector, [centre], lengths).distances]).toEqual([998 + 2 ** 2]);
  expect(reads).toBe(2);
});
