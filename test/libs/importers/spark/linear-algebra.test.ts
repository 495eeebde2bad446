import { expect, test } from 'vitest';
import { expandCenters } from '../../../../libs/importers/spark/linear-algebra.ts';
import { ML_LIMITS } from '../../../../libs/ml/index.ts';

const sparse = (size: number) => ({ type: 0, size, indices: [1], values: [7] });

test('centres are expanded, whether dense or sparse', () => {
  expect(expandCenters([sparse(3), { type: 1, values: [1, 2, 3] }], 'KMeansModel')).toEqual([
    [0, 7, 0],
    [1, 2, 3],
  ]);
});

test('sparse centres that are too large together are refused before they are expanded', () => {
  const centers = new Array(1000).fill(sparse(ML_LIMITS.coefficients.max));
  expect(() => expandCenters(centers, 'KMeansModel')).toThrow(expect.objectContaining({ code: 'LIMIT_EXCEEDED' }));
});
