import { z } from 'zod';
import { quote } from '../../../../core/index.ts';
import { forEachEntry, type VectorColumn, widthOf } from '../../../../frame/index.ts';
import { sumOf } from '../../../math/moments.ts';
import { margins } from '../../../math/products.ts';
import { type ByClass, featureName } from '../../shared/index.ts';

export const modelType = z.enum(['multinomial', 'bernoulli', 'complement', 'gaussian']);
export type ModelType = z.output<typeof modelType>;

/** Under Spark's names. Each has an entry for each class. */
export interface NaiveBayesModel {
  /** The logarithm of the class's share. */
  readonly pi: readonly number[];
  /** By slot: the logarithm of its probability or, for `gaussian`, its mean. */
  readonly theta: readonly Float64Array[];
  /** By slot: its variance. Empty unless the model is `gaussian`. */
  readonly sigma: readonly Float64Array[];
}

/** Visits the values that a model of this type cannot take, each with what is wrong. */
export function forEachUnfit(
  features: VectorColumn,
  type: ModelType,
  visit: (row: number, problem: string) => void,
): void {
  if (type === 'gaussian') return;
  const binary = type === 'bernoulli';
  for (const part of features.parts) {
    forEachEntry(part, (row, slot, value) => {
      if (binary ? value === 0 || value === 1 : value >= 0) return;
      const found = `${quote(featureName(part, slot))} is ${Number.isNaN(value) ? 'missing (NaN)' : value}`;
      visit(row, `${found}, but ${type} naive Bayes needs ${binary ? '0 or 1' : 'a count or a weight of at least 0'}`);
    });
  }
}

/** The raw scores of the three types that are linear in the features, before `complement` is normalized. */
export function linearForm(
  type: Exclude<ModelType, 'gaussian'>,
  { pi, theta }: NaiveBayesModel,
): { coefficients: readonly Float64Array[]; intercepts: readonly number[] } {
  if (type === 'multinomial') return { coefficients: theta, intercepts: pi };
  // It does not use the priors, except to rule out a class that had no rows.
  if (type === 'complement')
    return { coefficients: theta, intercepts: pi.map((own) => (Number.isFinite(own) ? 0 : own)) };
  const absent = theta.map((own) => own.map((value) => Math.log1p(-Math.exp(value))));
  return {
    coefficients: theta.map((own, index) => own.map((value, slot) => value - absent[index][slot])),
    intercepts: pi.map((own, index) => own + sumOf(absent[index])),
  };
}

/** A run of up to this many zeros is added slot by slot, so that a narrow vector is rounded exactly as in Spark. */
const SHORT_RUN = 64;

/**
 * Adds to a sum the terms of a run of slots that are zero. Some terms are 10⁹ times the others, so a long run is taken from running
 * sums that carry their rounding errors with them.
 */
function zeroAdder(means: Float64Array, variances: Float64Array): (sum: number, from: number, to: number) => number {
  const terms = means.map((mean, slot) => (mean * mean) / variances[slot]);
  const [sums, errors] = [0, 0].map(() => new Float64Array(terms.length + 1));
  for (let slot = 0; slot < terms.length; slot++) {
    sums[slot + 1] = sums[slot] + terms[slot];
    const added = sums[slot + 1] - sums[slot];
    errors[slot + 1] = errors[slot] + (sums[slot] - (sums[slot + 1] - added) + (terms[slot] - added));
  }
  return (start, from, to) => {
    if (to - from > SHORT_RUN) return start + (sums[to] - sums[from] + (errors[to] - errors[from]));
    let sum = start;
    for (let slot = from; slot < to; slot++) sum += terms[slot];
    return sum;
  };
}

function gaussianScorer(prior: number, means: Float64Array, variances: Float64Array) {
  const logVariances = sumOf(variances.map(Math.log));
  const addZeros = zeroAdder(means, variances);
  return ({ length, width, parts }: VectorColumn): Float64Array => {
    const sums = new Float64Array(length);
    /** By row: the first slot that is not yet in its sum. */
    const reached = new Int32Array(length);
    let offset = 0;
    for (const part of parts) {
      forEachEntry(part, (row, own, value) => {
        const slot = offset + own;
        const distance = value - means[slot];
        sums[row] = addZeros(sums[row], reached[row], slot) + (distance * distance) / variances[slot];
        reached[row] = slot + 1;
      });
      offset += widthOf(part);
    }
    return sums.map((sum, row) => prior - (addZeros(sum, reached[row], width) + logVariances) / 2);
  };
}

function normalize(scores: ByClass): ByClass {
  for (let row = 0; row < scores[0].length; row++) {
    let top = Number.NEGATIVE_INFINITY;
    let sum = 0;
    for (const own of scores) top = Math.max(top, own[row]);
    for (const own of scores) sum += Math.exp(own[row] - top);
    for (const own of scores) own[row] -= Math.log(sum) + top;
  }
  return scores;
}

/** Gives Spark's raw predictions, at the cost of the stored values and not of the vector's width. */
export function rawScorer(type: ModelType, model: NaiveBayesModel): (features: VectorColumn) => ByClass {
  if (type === 'gaussian') {
    const scorers = model.pi.map((prior, index) => gaussianScorer(prior, model.theta[index], model.sigma[index]));
    return (features) => scorers.map((score) => score(features));
  }
  const { coefficients, intercepts } = linearForm(type, model);
  return (features) => {
    const scores = coefficients.map((own, index) => margins(features, own, intercepts[index]));
    return type === 'complement' ? normalize(scores) : scores;
  };
}
