/* Chooses between trees and a linear model, for data that has free text beside other features. */
import { hasCode, Random } from '../core/index.ts';
import type { Frame } from '../frame/index.ts';
import { isLargerBetter, type Metrics } from '../ml/index.ts';
import { checkSpec } from '../spec/index.ts';
import type { TrainContext } from './context.ts';
import { fitFrame } from './fit.ts';
import { type PipelineSpec, type PipelineSpecInput, pipelineSpecSchema } from './spec.ts';
import { splitOf } from './split.ts';

const TRIAL_ROWS = 10_000;
/** With fewer rows, one split would choose by chance. */
const ROWS_FOR_ONE_SPLIT = 2500;
const SEEDS = [1, 2, 3];

export interface Trial {
  readonly linearWins: boolean;
  readonly note: string;
}

/** The rows of the training side, so that the held-out rows have no say. History needs them all, and other features a sample. */
function trialRows(spec: PipelineSpec, frame: Frame): Int32Array {
  const { rows, keys } = splitOf(spec, frame, {});
  if (keys || rows.train.length <= TRIAL_ROWS) return rows.train;
  return new Random(1)
    .permutation(rows.train.length)
    .subarray(0, TRIAL_ROWS)
    .map((at) => rows.train[at]);
}

/** The first that a task has decides. A log loss would count against the linear model, whose penalty makes it cautious. */
const TRIAL_METRICS = ['areaUnderROC', 'f1', 'rmse'];

/** The metrics of each split. None if the rows do not suit the pipeline, as an infinite number does not suit a linear model. */
async function metricsOf(spec: PipelineSpec, frame: Frame, rows: Int32Array): Promise<Metrics[]> {
  const seeds = rows.length < ROWS_FOR_ONE_SPLIT && spec.split.orderBy === undefined ? SEEDS : SEEDS.slice(0, 1);
  const results: Metrics[] = [];
  try {
    for (const seed of seeds) {
      const { model } = await fitFrame({ ...spec, tune: undefined, split: { ...spec.split, seed } }, frame.take(rows));
      results.push(model.details.evaluation?.metrics ?? {});
    }
  } catch (error) {
    if (hasCode(error, 'BAD_TRAINING_DATA', 'LIMIT_EXCEEDED')) return [];
    throw error;
  }
  return results;
}

export async function tryBoth(
  trees: PipelineSpecInput,
  linear: PipelineSpecInput,
  frame: Frame,
  { progress }: TrainContext,
): Promise<Trial> {
  const specs = [trees, linear].map((spec) => checkSpec(spec, pipelineSpecSchema));
  const rows = trialRows(specs[0], frame);
  const results: Metrics[][] = [];
  for (const spec of specs) {
    progress?.('Trying trees and a linear model', results.length / specs.length);
    results.push(await metricsOf(spec, frame, rows));
  }
  const metric = TRIAL_METRICS.find((name) =>
    results.every((own) => own.length > 0 && own.every((one) => name in one)),
  );
  if (metric === undefined)
    return { linearWins: false, note: 'Choosing trees, as a linear model could not be compared' };
  const scores = results.map((own) => own.reduce((sum, one) => sum + one[metric], 0) / own.length);
  const linearWins = isLargerBetter(metric) ? scores[1] > scores[0] : scores[1] < scores[0];
  const [ofTrees, ofLinear] = scores.map((score) => score.toPrecision(4));
  const reason = `in a trial on training rows, ${metric} was ${ofTrees} for trees and ${ofLinear} for a linear model`;
  return { linearWins, note: `Choosing ${linearWins ? 'the linear model' : 'trees'}: ${reason}` };
}
