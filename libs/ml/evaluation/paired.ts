/* The difference between two models on the same rows, with an interval from a paired bootstrap. */
import { Random } from '../../core/index.ts';
import { normalCdf } from '../math/normal.ts';
import { interpolatedQuantile } from '../math/quantile.ts';
import type { Metrics } from './result.ts';

export const CONFIDENCE = 0.95;
/** The normal quantile for {@link CONFIDENCE}. */
const Z = 1.959964;
const RESAMPLES = { least: 400, most: 2000 };
/** Large data gets fewer resamples, to keep to about this many rows in all of them. */
const RESAMPLED_ROWS = 50_000_000;

/** A model's metrics when each row counts as many times as its weight. An undefined metric is NaN, or absent. */
export type WeightedMetrics = (weights: Float64Array) => Metrics;

export interface Difference {
  readonly first: number;
  readonly second: number;
  /** Second minus first. */
  readonly difference: number;
  readonly interval: readonly [low: number, high: number];
}

export interface Resampling {
  /** Each row's group, numbered from 0 with no gaps. The rows of a group are drawn together. */
  readonly groups: Int32Array;
  /** How many independent observations the metrics rest on: the groups, or those that have the rarer class. */
  readonly evidence: number;
  readonly seed: number;
}

/**
 * The share of resamples to leave in each tail. Plain percentiles are too narrow for small samples, so they are expanded as a
 * t interval is wider than a normal one. The t quantile is from its series in the normal one.
 */
function tailShare(evidence: number): number {
  const freedom = Math.max(1, evidence - 1);
  const t = Z + (Z ** 3 + Z) / (4 * freedom) + (5 * Z ** 5 + 16 * Z ** 3 + 3 * Z) / (96 * freedom ** 2);
  return normalCdf(-t * Math.sqrt((freedom + 1) / freedom));
}

/** For each metric that both models have. Both are measured on every resample, so what they share cancels. */
export function pairedDifferences(
  [ofFirst, ofSecond]: readonly WeightedMetrics[],
  { groups, evidence, seed }: Resampling,
  progress?: (share: number) => void,
): { differences: Record<string, Difference>; resamples: number } {
  const weights = new Float64Array(groups.length).fill(1);
  const [first, second] = [ofFirst(weights), ofSecond(weights)];
  const names = Object.keys(first).filter((name) => Number.isFinite(second[name] - first[name]));
  const resamples = Math.max(RESAMPLES.least, Math.min(RESAMPLES.most, Math.floor(RESAMPLED_ROWS / groups.length)));
  const drawn = names.map(() => new Float64Array(resamples));
  const draws = new Float64Array(groups.reduce((most, group) => Math.max(most, group), 0) + 1);
  const random = new Random(seed);
  for (let resample = 0; resample < resamples; resample++) {
    progress?.(resample / resamples);
    draws.fill(0);
    for (let draw = 0; draw < draws.length; draw++) draws[random.below(draws.length)]++;
    for (let row = 0; row < weights.length; row++) weights[row] = draws[groups[row]];
    const [a, b] = [ofFirst(weights), ofSecond(weights)];
    for (const [index, name] of names.entries()) drawn[index][resample] = b[name] - a[name];
  }
  const tail = tailShare(evidence);
  const entries = names.map((name, index): [string, Difference] => {
    const sorted = drawn[index].filter(Number.isFinite).sort();
    const interval = [interpolatedQuantile(sorted, tail), interpolatedQuantile(sorted, 1 - tail)] as const;
    return [name, { first: first[name], second: second[name], difference: second[name] - first[name], interval }];
  });
  return { differences: Object.fromEntries(entries), resamples };
}
