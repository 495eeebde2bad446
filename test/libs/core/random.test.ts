import { expect, test } from 'vitest';
import { Random } from '../../../libs/core/index.ts';

test('the first draws of neighbouring seeds are uniform', () => {
  const counts = new Array(10).fill(0);
  for (let seed = 0; seed < 10_000; seed++) counts[new Random(seed).below(10)]++;
  const chiSquared = counts.reduce((sum, count) => sum + (count - 1000) ** 2 / 1000, 0);
  // The 99.9th percentile with nine degrees of freedom.
  expect(chiSquared).toBeLessThan(27.88);
});

test('a seed repeats its permutation', () => {
  const order = new Random(7).permutation(100);
  expect(order).toEqual(new Random(7).permutation(100));
  expect(order).not.toEqual(order.toSorted());
  expect([...order.toSorted()]).toEqual([...order.keys()]);
});
