import { z } from 'zod';
import type { VectorColumn } from '../../../frame/index.ts';
import { dot, sumOf } from '../../math/moments.ts';
import { margins, weightedSum } from '../../math/products.ts';

/** Spread into the params of Spark's two linear models. */
export const elasticNetParams = {
  regParam: z.number().min(0).default(0).describe('The strength of the penalty on coefficients.'),
  elasticNetParam: z.number().min(0).max(1).default(0).describe('The mix of penalties: 0 is L2, and 1 is L1.'),
  maxIter: z.int().min(0).default(100).describe('The most iterations of the optimiser.'),
  tol: z.number().min(0).default(1e-6).describe('It stops when the objective changes by less than this share.'),
  fitIntercept: z.boolean().default(true).describe('Whether there is an intercept. It is never penalised.'),
  standardization: z
    .boolean()
    .default(true)
    .describe('Penalise coefficients as if every feature had a deviation of 1.'),
};

export type ElasticNetParams = z.output<z.ZodObject<typeof elasticNetParams>>;

/**
 * Features as the optimiser sees them: divided by their deviation, and centred if there is an intercept. They are never
 * copied, which would make one-hot slots dense; the coefficients are converted instead.
 */
export class StandardizedFeatures {
  readonly features: VectorColumn;
  readonly #origin: Float64Array;
  /** 0 for a constant feature, whose coefficient so stays 0. */
  readonly #factor: Float64Array;

  constructor(features: VectorColumn, mean: Float64Array, deviation: Float64Array, centred: boolean) {
    this.features = features;
    this.#origin = centred ? mean : new Float64Array(mean.length);
    this.#factor = deviation.map((value) => (value > 0 ? 1 / value : 0));
  }

  /** The same linear function, of the features as they are. */
  restore(scaled: Float64Array, bias: number): { coefficients: Float64Array; intercept: number } {
    const coefficients = scaled.map((value, slot) => value * this.#factor[slot]);
    return { coefficients, intercept: bias - dot(coefficients, this.#origin) };
  }

  margins(scaled: Float64Array, bias: number, out?: Float64Array): Float64Array {
    const { coefficients, intercept } = this.restore(scaled, bias);
    return margins(this.features, coefficients, intercept, out);
  }

  /** The sum of the standardized rows, each times its factor. */
  sum(factors: Float64Array): Float64Array {
    const total = sumOf(factors);
    return weightedSum(this.features, factors).map(
      (sum, slot) => (sum - total * this.#origin[slot]) * this.#factor[slot],
    );
  }

  /** Each slot's penalties, for a coefficient in these units. */
  penalties(strength: number, { elasticNetParam, standardization }: ElasticNetParams) {
    const scales = this.#factor.map((factor) => (standardization ? 1 : factor));
    return {
      l1: scales.map((scale) => strength * elasticNetParam * scale),
      l2: scales.map((scale) => strength * (1 - elasticNetParam) * scale * scale),
    };
  }
}

/** Adds the L2 penalty's gradient, and gives its value. */
export function addRidge(point: Float64Array, l2: Float64Array, gradient: Float64Array): number {
  let penalty = 0;
  for (let at = 0; at < l2.length; at++) {
    gradient[at] += l2[at] * point[at];
    penalty += (l2[at] * point[at] ** 2) / 2;
  }
  return penalty;
}

/** Each row's share of the total weight. */
export function rowShares(length: number, weights: Float64Array | undefined): Float64Array {
  const total = weights ? sumOf(weights) : length;
  return weights ? weights.map((weight) => weight / total) : new Float64Array(length).fill(1 / total);
}
