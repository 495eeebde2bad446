import { z } from 'zod';
import {
  confine,
  confineConnectors,
  type DeadLetterSpec,
  deadLetterSchema,
  deadLetterSinkOf,
  defaultDeadLetters,
  sourceOf,
  sourceSchema,
} from '../connectors/index.ts';
import { messageOf } from '../core/index.ts';
import { triggerSchema } from '../engine/index.ts';
import { dataSchema } from '../formats/index.ts';
import {
  checkTuning,
  IMPORTED_MODEL,
  isCleaning,
  STAGES,
  splitSchema,
  stageOf,
  stagesSchema,
  tuneSchema,
  wiringOf,
} from '../ml/index.ts';
import { checkName } from '../registry/index.ts';
import { duration } from '../spec/index.ts';
import { importedPaths } from './imports.ts';
import { checkTables, tablesSchema } from './tables.ts';
import { decisionSchema } from './threshold.ts';

const modelName = z.string().superRefine((name, context) => {
  try {
    checkName(name);
  } catch (error) {
    context.addIssue({ code: 'custom', message: messageOf(error) });
  }
});

const publishSchema = z.strictObject({
  every: duration.default('1m').describe('How often a learner that has learned something publishes a version.'),
  alias: z.string().optional().describe('The alias to move to each new version.'),
  retain: z
    .int()
    .min(1)
    .default(20)
    .describe('How many of the newest versions to keep. One with an alias is always kept.'),
});

const pipelineKeys = z.strictObject({
  name: modelName.describe("The model's name."),
  data: dataSchema
    .optional()
    .describe(
      'The rows to train on. With `trainOn`, they fit the feature stages only. A spec with nothing to fit needs none.',
    ),
  tables: tablesSchema.optional(),
  stages: stagesSchema,
  split: splitSchema,
  tune: tuneSchema.optional(),
  ...decisionSchema.shape,
  trainOn: sourceSchema
    .optional()
    .describe('A source to learn from continuously. The last stage must be a streaming one.'),
  trigger: triggerSchema.optional().describe("The size and pace of `trainOn`'s micro-batches."),
  publish: publishSchema.optional().describe('How a `trainOn` learner publishes.'),
  deadLetter: deadLetterSchema.optional().describe('Where the records go that `trainOn` cannot learn from.'),
});

export type PipelineSpec = z.output<typeof pipelineKeys>;
export type PipelineSpecInput = z.input<typeof pipelineKeys>;

function checkLearning(spec: PipelineSpec, context: z.RefinementCtx): void {
  const refuse = (message: string, ...path: (string | number)[]): void =>
    context.addIssue({ code: 'custom', message, path });
  const { trainOn, stages, data } = spec;
  if (!trainOn) {
    for (const key of ['trigger', 'publish', 'deadLetter'] as const)
      if (spec[key]) refuse('applies only with trainOn', key);
    return;
  }
  for (const key of ['tune', 'positiveClass', 'threshold'] as const)
    if (spec[key] !== undefined) refuse('cannot be used with trainOn', key);
  for (const [index, { type }] of stages.entries()) {
    if (type === IMPORTED_MODEL) {
      refuse('is an ImportedModel, which cannot be used with trainOn', 'stages', index);
      continue;
    }
    const stage = stageOf(type);
    if (context.issues.length === 0 && wiringOf(stages[index]).enriched === 'windows')
      refuse('has window functions, which cannot be used with trainOn: a learner keeps no history', 'stages', index);
    const learnsNothing = (isCleaning(type) && type !== 'Lookup') || stage.state.safeParse({}).success;
    if (index === stages.length - 1) {
      const online = STAGES.filter((known) => known.online).map((known) => known.type);
      if (!stage.online) refuse(`must be one of ${online.join(', ')}, to learn from trainOn`, 'stages', index, 'type');
    } else if (!data && !learnsNothing) refuse(`is a ${type}, which needs data to be fitted on`, 'stages', index);
  }
}

export const pipelineSpecSchema = pipelineKeys
  .superRefine(checkTuning)
  .superRefine(checkLearning)
  .superRefine(checkTables);

export function publishingOf({ publish }: PipelineSpec): z.output<typeof publishSchema> {
  return publishSchema.parse(publish ?? {});
}

/** Refuses a spec from over HTTP that would leave the data folder, open a socket or load a module. */
export async function confinePipelineSpec(spec: PipelineSpec, dataDir: string): Promise<void> {
  const { data, trainOn } = spec;
  if (data) await confine(dataDir, data.path);
  for (const { path } of Object.values(spec.tables ?? {})) await confine(dataDir, path);
  for (const path of importedPaths(spec.stages)) await confine(dataDir, path);
  if (!trainOn) return;
  await confineConnectors(dataDir, {
    trainOn: sourceOf(trainOn),
    deadLetter: deadLetterSinkOf(learnerDeadLetter(spec)),
  });
}

/** A model's name may have letters that a topic's may not. */
export function learnerDeadLetter({ name, trainOn, deadLetter }: PipelineSpec): DeadLetterSpec {
  return deadLetter ?? defaultDeadLetters(name.replace(/[^\w.-]/g, '_'), trainOn);
}
