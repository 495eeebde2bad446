import { counted, Random, ScorelineError } from '../../core/index.ts';
import type { Frame } from '../../frame/index.ts';
import type { ModelDetails } from '../artifact/schema.ts';
import { evaluate } from '../evaluation/evaluator.ts';
import { DEFAULT_METRICS, isLargerBetter, METRICS, type Metrics } from '../evaluation/result.ts';
import { type FitOptions, fitPipeline } from './fit.ts';
import { foldByKeys } from './keyed-split.ts';
import type { Candidate, TuneSpec } from './param-grid.ts';
import type { StageSpec } from './spec.ts';
import { partition, type Sides } from './split.ts';
import type { SplitKeys } from './split-keys.ts';

export type Tuning = NonNullable<ModelDetails['tuning']>;

/** The rows to fit on and to measure on for one fold, from 0. With no keys, each row is measured in exactly one fold. */
export function foldRows(
  length: number,
  { folds, seed }: Pick<TuneSpec, 'folds' | 'seed'>,
  fold: number,
  keys?: SplitKeys,
): Sides<Int32Array> {
  if (keys) return foldByKeys(keys, folds, seed, fold);
  const order = new Random(seed).permutation(length);
  return partition(
    length,
    order.subarray(Math.floor((fold * length) / folds), Math.floor(((fold + 1) * length) / folds)),
  );
}

/** Fits every stage on the other folds, and measures on this one. Calls are independent, so threads can share them. */
export function scoreFold(
  stages: readonly StageSpec[],
  frame: Frame,
  tune: TuneSpec,
  fold: number,
  { keys, ...options }: FitOptions & { readonly keys?: SplitKeys } = {},
): Metrics {
  const { train, test } = foldRows(frame.length, tune, fold, keys);
  const locateRow = (row: number): string => options.locateRow?.(train[row]) ?? `row ${train[row] + 1}`;
  const { model } = fitPipeline(stages, frame.take(train), { ...options, locateRow });
  const { task } = model.signature;
  const offered: readonly string[] = task === 'transformation' ? [] : METRICS[task];
  if (tune.metric && !offered.includes(tune.metric))
    throw new ScorelineError(
      'BAD_SPEC',
      `tune.metric cannot be ${tune.metric} for ${task}. Choose from ${offered.join(', ')}`,
    );
  const { evaluation, failures } = evaluate(model, frame.take(test));
  if (failures.length > 0)
    options.warn?.(
      `Fold ${fold + 1} leaves out ${counted(failures.length, 'row')} that failed: ${failures[0][1].message}`,
    );
  return evaluation.metrics;
}

/** Picks the candidate with the best mean, and the first on a tie. `results` is by candidate, then by fold. */
export function chooseBest(candidates: readonly Candidate[], results: readonly Metrics[][], tune: TuneSpec): Tuning {
  const everywhere = (name: string): boolean => results.flat().every((metrics) => name in metrics);
  const metric = tune.metric ?? DEFAULT_METRICS.find(everywhere);
  if (metric === undefined || !everywhere(metric)) {
    const cause =
      'A fold has too few rows, or not the classes or clusters that it needs. Use fewer folds or another metric';
    throw new ScorelineError('BAD_TRAINING_DATA', `${metric ?? 'The metric'} is not defined on every fold. ${cause}`);
  }
  const scored = candidates.map(({ params }, index) => {
    const folds = results[index].map((metrics) => metrics[metric]);
    return { params, score: folds.reduce((a, b) => a + b) / folds.length, folds };
  });
  const scores = scored.map(({ score }) => (isLargerBetter(metric) ? score : -score));
  return { metric, best: scores.indexOf(Math.max(...scores)), candidates: scored };
}
