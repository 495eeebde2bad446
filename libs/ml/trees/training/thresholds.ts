import { sumOf } from '../../math/moments.ts';

/** A feature's distinct values in order, each with the weight of the rows that have it. */
export interface Distribution {
  readonly values: Float64Array;
  readonly weights: Float64Array;
}

/** `zeroWeight` stands for rows that hold zero and are not listed. NaN is left out. */
export function distributionOf(sample: Float64Array, weights: Float64Array | undefined, zeroWeight = 0): Distribution {
  const sorted = new Float64Array(sample.length + (zeroWeight > 0 ? 1 : 0));
  sorted.set(sample);
  sorted.sort();
  const totals = new Float64Array(sorted.length);
  let count = 0;
  for (let index = 0; index < sorted.length && !Number.isNaN(sorted[index]); index++) {
    if (count === 0 || sorted[index] !== sorted[count - 1]) sorted[count++] = sorted[index];
    if (!weights) totals[count - 1]++;
  }
  const values = sorted.subarray(0, count);
  if (weights) {
    for (const [index, value] of sample.entries())
      if (!Number.isNaN(value)) totals[placeOf(values, value)] += weights[index];
  }
  if (zeroWeight > 0) totals[placeOf(values, 0)] += weights ? zeroWeight : zeroWeight - 1;
  return { values, weights: totals.subarray(0, count) };
}

function placeOf(sorted: Float64Array, value: number): number {
  let low = 0;
  for (let high = sorted.length - 1; low < high; ) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Spark's thresholds: midpoints between neighbours, taken where the running weight comes closest to each even step. */
export function midpointThresholds({ values, weights }: Distribution, bins: number): number[] {
  const thresholds: number[] = [];
  const stride = sumOf(weights) / bins;
  let reached = weights[0];
  let target = stride;
  for (let index = 1; index < values.length; index++) {
    const before = reached;
    reached += weights[index];
    if (values.length > bins && Math.abs(before - target) >= Math.abs(reached - target)) continue;
    thresholds.push(values[index - 1] / 2 + values[index] / 2);
    target += stride;
  }
  return thresholds.slice(0, bins - 1);
}

/**
 * XGBoost's thresholds: each bin's least value. A value that many rows share takes one bin, and the rest share the
 * others evenly.
 */
export function quantileThresholds({ values, weights }: Distribution, bins: number): number[] {
  const thresholds: number[] = [];
  let remaining = sumOf(weights);
  let filled = weights[0];
  for (let index = 1; index < values.length && thresholds.length < bins - 1; index++) {
    const binsLeft = bins - thresholds.length;
    if (values.length - index < binsLeft || filled + weights[index] / 2 >= remaining / binsLeft) {
      thresholds.push(values[index]);
      remaining -= filled;
      filled = 0;
    }
    filled += weights[index];
  }
  return thresholds;
}
