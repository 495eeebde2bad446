import type { DensePart } from '../../../frame/index.ts';

/** From the last factor to the first, which is scikit-learn's order and Spark's. */
export function product(factors: readonly DensePart[], rows: number): DensePart {
  if (factors.length === 1) return factors[0];
  const values = new Float64Array(rows).fill(1);
  for (const { values: factor } of factors.toReversed())
    for (let row = 0; row < rows; row++) values[row] *= factor[row];
  return { kind: 'dense', name: factors.map(({ name }) => name).join(' × ') || '1', values };
}
