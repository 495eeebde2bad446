import { ScorelineError } from '../core/index.ts';
import { type DataOptions, readData } from '../formats/index.ts';
import type { Frame } from '../frame/index.ts';
import { choosePipeline, type HistoryRequest, type Task } from '../ml/index.ts';
import { REGISTRY_LIMITS } from '../registry/index.ts';
import { checkSpec } from '../spec/index.ts';
import { chooseDecision } from './auto-decision.ts';
import type { TrainContext } from './context.ts';
import { type PipelineSpec, type PipelineSpecInput, pipelineSpecSchema } from './spec.ts';
import { withTextTypes } from './text-types.ts';
import type { DecisionSpec } from './threshold.ts';
import { tryBoth } from './trial.ts';

export interface AutoRequest extends HistoryRequest, DecisionSpec {
  readonly name: string;
  readonly data: DataOptions;
  readonly label: string;
  readonly task?: Task;
}

export interface AutoPlan {
  /** As it would be written by hand, with no defaults. */
  readonly written: PipelineSpecInput;
  readonly spec: PipelineSpec;
  readonly frame: Frame;
  /** What was chosen, and what was left out. */
  readonly notes: readonly string[];
}

/** A name for the model of a file: `My Data.csv.gz` gives `My-Data`. */
export function nameFromPath(path: string): string {
  const stems = path.split(/[\\/]/).map((part) =>
    part
      .replace(/\..*/, '')
      .replace(/[^\p{L}\p{N}_]+/gu, '-')
      .replace(/^[-_]+|-$/g, ''),
  );
  return stems.findLast((stem) => stem !== '')?.slice(0, REGISTRY_LIMITS.name.max) ?? 'model';
}

async function readTyped(
  { data, label }: AutoRequest,
  context: TrainContext,
): Promise<{ data: DataOptions; frame: Frame }> {
  const { frame, data: files } = await readData(data, context);
  const typed = files.names ? undefined : withTextTypes(frame.without([label]), data);
  return typed
    ? { data: typed, frame: (await readData(typed, { ...context, warn: undefined })).frame }
    : { data, frame };
}

/** Reads the data, and chooses a pipeline for it. */
export async function planAuto(request: AutoRequest, context: TrainContext): Promise<AutoPlan> {
  const { name, label, task } = request;
  const { data, frame } = await readTyped(request, context);
  if (frame.length === 0) throw new ScorelineError('BAD_TRAINING_DATA', `${data.path} has no rows`);
  const choice = choosePipeline(frame, label, task, { ...request, decimal: data.decimal });
  const { stratify, keys } = chooseDecision(frame, label, choice.task, request);
  const split = {
    test: 0.2,
    ...(choice.split ?? (stratify && { stratify })),
    ...(choice.split?.orderBy === undefined && { seed: 1 }),
  };
  const trees = { name, data, stages: choice.stages, ...(choice.tune && { tune: choice.tune }), split };
  const linear = choice.linear && { name, data, stages: choice.linear.stages, split };
  const trial = linear && (await tryBoth(trees, linear, frame, context));
  const written = { ...(linear && trial?.linearWins ? linear : trees), ...keys };
  const notes = [
    `Predicting ${label} by ${choice.task}`,
    ...choice.leftOut.map(([column, reason]) => `Leaving out ${column}: ${reason}`),
    ...((trial?.linearWins && choice.linear) || choice).notes,
    ...(trial ? [trial.note] : []),
  ];
  for (const warning of choice.warnings) context.warn?.(warning);
  return { written, spec: checkSpec(written, pipelineSpecSchema), frame, notes };
}
