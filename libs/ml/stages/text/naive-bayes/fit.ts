import { ScorelineError } from '../../../../core/index.ts';
import { forEachEntry, type VectorColumn, widthOf } from '../../../../frame/index.ts';
import { sumOf } from '../../../math/moments.ts';
import type { ModelType, NaiveBayesModel } from './model.ts';

export interface Examples {
  readonly features: VectorColumn;
  readonly labels: Float64Array;
  readonly weights: Float64Array | undefined;
  /** The weight of each class's rows, which is above 0. */
  readonly totals: Float64Array;
}

/** By class and slot: the weighted sum of `term` over the stored values. */
function sumsByClass(
  { features, labels, weights, totals }: Examples,
  term: (value: number, label: number, slot: number) => number,
): Float64Array[] {
  const sums = Array.from(totals, () => new Float64Array(features.width));
  let offset = 0;
  for (const part of features.parts) {
    forEachEntry(part, (row, slot, value) => {
      sums[labels[row]][offset + slot] += (weights ? weights[row] : 1) * term(value, labels[row], offset + slot);
    });
    offset += widthOf(part);
  }
  return sums;
}

function sumOfAll(rows: readonly Float64Array[]): Float64Array {
  const all = new Float64Array(rows[0].length);
  for (const own of rows) for (let slot = 0; slot < all.length; slot++) all[slot] += own[slot];
  return all;
}

function fitDiscrete(examples: Examples, type: ModelType, smoothing: number): NaiveBayesModel {
  const { features, totals } = examples;
  const sums = sumsByClass(examples, (value) => value);
  const all = sumOfAll(sums);
  const theta = sums.map((own, label) => {
    const counts = type === 'complement' ? own.map((sum, slot) => all[slot] - sum) : own;
    const whole = Math.log(
      type === 'bernoulli' ? totals[label] + 2 * smoothing : sumOf(counts) + features.width * smoothing,
    );
    const sign = type === 'complement' ? -1 : 1;
    return counts.map((count) => sign * (Math.log(count + smoothing) - whole));
  });
  const whole = Math.log(sumOf(totals) + totals.length * smoothing);
  return { pi: Array.from(totals, (total) => Math.log(total + smoothing) - whole), theta, sigma: [] };
}

/** Every variance is raised by this share of the largest variance of any slot, so that none is 0. */
const VARIANCE_FLOOR = 1e-9;

function fitGaussian(examples: Examples): NaiveBayesModel {
  const { totals } = examples;
  const total = sumOf(totals);
  const sums = sumsByClass(examples, (value) => value);
  const theta = sums.map((own, label) => own.map((sum) => sum / totals[label]));
  // Squares are taken about the mean, so that a large offset costs no digits. Rows with no entry are added after.
  const present = sumsByClass(examples, () => 1);
  const squares = sumsByClass(examples, (value, label, slot) => (value - theta[label][slot]) ** 2).map((own, label) =>
    own.map((sum, slot) => sum + Math.max(0, totals[label] - present[label][slot]) * theta[label][slot] ** 2),
  );
  const means = sumOfAll(sums).map((sum) => sum / total);
  const spreads = squares.map((own, label) =>
    own.map((sum, slot) => sum + totals[label] * (theta[label][slot] - means[slot]) ** 2),
  );
  const floor = (VARIANCE_FLOOR * sumOfAll(spreads).reduce((a, b) => Math.max(a, b))) / total;
  if (floor === 0)
    throw new ScorelineError('BAD_TRAINING_DATA', 'Every feature is constant, so there is nothing to learn');
  return {
    pi: Array.from(totals, (own) => Math.log(own) - Math.log(total)),
    theta,
    sigma: squares.map((own, label) => own.map((sum) => floor + sum / totals[label])),
  };
}

export function fitNaiveBayes(examples: Examples, type: ModelType, smoothing: number): NaiveBayesModel {
  return type === 'gaussian' ? fitGaussian(examples) : fitDiscrete(examples, type, smoothing);
}
