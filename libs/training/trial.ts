/* Chooses between trees and a linear model, for data that has free text beside other features. */
import { hasCode, Random } from '../core/index.ts';
import type { Frame } from '../frame/index.ts';
import type { Task } from '../ml/index.ts';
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

/** Infinite if the rows do not suit the pipeline, as an infinite number does not suit a linear model. */
async function meanLoss(spec: PipelineSpec, frame: Frame, rows: Int32Array, metric: string): Promise<number> {
  const seeds = rows.length < ROWS_FOR_ONE_SPLIT && spec.split.orderBy === undefined ? SEEDS : SEEDS.slice(0, 1);
  let sum = 0;
  try {
    for (const seed of seeds) {
      const { model } = await fitFrame({ ...spec, tune: undefined, split: { ...spec.split, seed } }, frame.take(rows));
      sum += model.details.evaluation?.metrics[metric] ?? Number.POSITIVE_INFINITY;
    }
  } catch (error) {
    if (hasCode(error, 'BAD_TRAINING_DATA', 'LIMIT_EXCEEDED')) return Number.POSITIVE_INFINITY;
    throw error;
  }
  return sum / seeds.length;
}

export async function tryBoth(
  trees: PipelineSpecInput,
  linear: PipelineSpecInput,
  frame: Frame,
  task: Task,
  { progress }: TrainContext,
): Promise<Trial> {
  const metric = task === 'classification' ? 'logLoss' : 'rmse';
  const specs = [trees, linear].map((spec) => checkSpec(spec, pipelineSpecSchema));
  const rows = trialRows(specs[0], frame);
  const losses: number[] = [];
  for (const spec of specs) {
    progress?.('Trying trees and a linear model', losses.length / specs.length);
    losses.push(await meanLoss(spec, frame, rows, metric));
  }
  const linearWins = losses[1] < losses[0];
  const [winner, other] = linearWins ? ['a linear model', 'trees'] : ['trees', 'a linear model'];
  const [best, worst] = losses.toSorted((a, b) => a - b).map((loss) => loss.toPrecision(3));
  const reason = losses.every(Number.isFinite)
    ? `: in a trial on training rows, ${metric} was ${best}, against ${worst} for ${other}`
    : '';
  return { linearWins, note: `Choosing ${winner}${reason}` };
}
