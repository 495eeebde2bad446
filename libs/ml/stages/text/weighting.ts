import type { SparseRows } from '../../../frame/index.ts';

export interface Weighting {
  /** A count c becomes 1 + ln c. */
  readonly sublinear: boolean;
  /** Then it is multiplied by its slot's weight. */
  readonly idf?: readonly number[];
  /** Then each row is scaled to a norm of 1. */
  readonly norm?: 'l1' | 'l2';
  /** Each step is rounded to float32, except that a norm is summed in a double. */
  readonly float32: boolean;
}

const unrounded = (value: number): number => value;

/** The weight of each entry. A count of zero stays zero. */
export function weigh(
  { offsets, slots, values }: SparseRows,
  { sublinear, idf, norm, float32 }: Weighting,
): Float64Array {
  const round = float32 ? Math.fround : unrounded;
  const weights = new Float64Array(values.length);
  for (let row = 0; row < offsets.length - 1; row++) {
    let total = 0;
    for (let at = offsets[row]; at < offsets[row + 1]; at++) {
      let weight = round(values[at]);
      if (sublinear && weight !== 0) weight = round(round(Math.log(weight)) + 1);
      if (idf) weight = round(weight * idf[slots[at]]);
      total += norm === 'l2' ? round(weight * weight) : Math.abs(weight);
      weights[at] = weight;
    }
    if (!norm || total === 0) continue;
    const size = norm === 'l2' ? Math.sqrt(total) : total;
    for (let at = offsets[row]; at < offsets[row + 1]; at++) weights[at] = round(weights[at] / size);
  }
  return weights;
}
