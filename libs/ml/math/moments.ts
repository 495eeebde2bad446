import {
  type DensePart,
  forEachEntry,
  type OneHotPart,
  type SparsePart,
  type VectorColumn,
} from '../../frame/index.ts';

/** The weighted mean and spread of each slot of a vector. */
export interface Moments {
  readonly mean: Float64Array;
  /** The sample deviation: n - 1, or with weights Σw - Σw²/Σw. Exactly 0 for a constant slot. */
  readonly deviation: Float64Array;
  /** The population deviation, which Spark's normal equations use. */
  readonly populationDeviation: Float64Array;
  readonly totalWeight: number;
}

export function sumOf(values: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum;
}

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function norm(values: ArrayLike<number>): number {
  return Math.sqrt(dot(values, values));
}

type Sums = [means: ArrayLike<number>, squares: ArrayLike<number>];

function denseSums({ values }: DensePart, weights: Float64Array | undefined, total: number): Sums {
  // With sums taken relative to one of the values, a constant slot has no rounding error, and a large offset costs no
  // digits.
  const origin = values[weights ? weights.findIndex((weight) => weight > 0) : 0];
  let shift = 0;
  for (let row = 0; row < values.length; row++) shift += (weights ? weights[row] : 1) * (values[row] - origin);
  const mean = origin + shift / total;
  let squares = 0;
  for (let row = 0; row < values.length; row++) squares += (weights ? weights[row] : 1) * (values[row] - mean) ** 2;
  return [[mean], [squares]];
}

function sparseSums(part: OneHotPart | SparsePart, weights: Float64Array | undefined, total: number): Sums {
  const means = new Float64Array(part.width);
  const present = new Float64Array(part.width);
  forEachEntry(part, (row, slot, value) => {
    const weight = weights ? weights[row] : 1;
    present[slot] += weight;
    means[slot] += weight * value;
  });
  for (let slot = 0; slot < part.width; slot++) means[slot] /= total;
  const squares = means.map((mean, slot) => (total - present[slot]) * mean * mean);
  forEachEntry(part, (row, slot, value) => {
    squares[slot] += (weights ? weights[row] : 1) * (value - means[slot]) ** 2;
  });
  return [means, squares];
}

export function momentsOf(vector: VectorColumn, weights?: Float64Array): Moments {
  const totalWeight = weights ? sumOf(weights) : vector.length;
  const freedom = totalWeight - (weights ? dot(weights, weights) / totalWeight : 1);
  const mean = new Float64Array(vector.width);
  const squares = new Float64Array(vector.width);
  let offset = 0;
  for (const part of vector.parts) {
    const sums = part.kind === 'dense' ? denseSums(part, weights, totalWeight) : sparseSums(part, weights, totalWeight);
    mean.set(sums[0], offset);
    squares.set(sums[1], offset);
    offset += sums[0].length;
  }
  return {
    mean,
    deviation: squares.map((sum) => (freedom > 0 ? Math.sqrt(sum / freedom) : 0)),
    populationDeviation: squares.map((sum) => Math.sqrt(sum / totalWeight)),
    totalWeight,
  };
}
