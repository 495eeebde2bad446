import { z } from 'zod';
import { deadLetterSchema, sinkSchema, sinkSchemaWith, sourceSchema } from '../../connectors/index.ts';
import { messageOf, ScorelineError } from '../../core/index.ts';
import { explainSchema } from '../../models/index.ts';
import { parseModelRef } from '../../registry/index.ts';
import { duration, durationMs } from '../../spec/index.ts';
import { ENGINE_LIMITS } from '../limits.ts';
import { bindingsSchema } from '../tables/live-tables.ts';
import { triggerSchema } from './trigger.ts';

/** The name becomes part of topic, group and file names, and of metric labels. */
export const streamName = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.-]{0,127}$/,
    'must start with a letter or digit, and have up to 128 letters, digits, dots, underscores and hyphens',
  );

const text = z.string().min(1);

const modelRef = text.superRefine((value, context) => {
  try {
    parseModelRef(value);
  } catch (error) {
    if (!(error instanceof ScorelineError)) throw error;
    context.addIssue({ code: 'custom', message: messageOf(error) });
  }
});

const aggregate = z.strictObject({
  groupBy: z.array(text).optional().describe('Expressions to group by. With none, all rows are one group.'),
  columns: z.record(text, text).describe('The result, by name: expressions of count, sum, avg, min and max.'),
  orderBy: z.array(text).optional().describe('Expressions to sort the result by, each with an optional `desc`.'),
});

const canary = z.strictObject({
  model: modelRef.describe('The model on trial.'),
  percent: z.number().min(0).max(100).describe('The share of keys that it scores.'),
  force: z.boolean().default(false).describe('Let it serve although it needs inputs that the main model does not.'),
});

const shadow = z.strictObject({
  model: modelRef.describe('A model that also scores every record.'),
  sink: sinkSchema.describe('Where its predictions go.'),
});

const labels = z.strictObject({
  source: sourceSchema.describe('Where the true outcomes arrive.'),
  on: text.describe("The column that a record and its outcome share, or `_id` for the prediction's id."),
  labelCol: text.optional().describe("The outcome's column. By default, the one that the model was trained on."),
  window: duration
    .default('1h')
    .describe('How long a prediction waits for its outcome, or an outcome for its prediction.'),
});

const historySchema = z.strictObject({
  maxMegabytes: z
    .int()
    .min(1)
    .optional()
    .describe(
      "The stream stops if the history of one model's windows takes more memory than this. By default 2048, or under `serve scorer` half of its process's limit.",
    ),
});

const select = z.array(text).min(1).optional();

const routedSink = sinkSchemaWith({
  where: text.optional().describe("A Spark SQL condition that this sink's rows must meet, besides the stream's."),
  select: select.describe("In place of the stream's `select`."),
  explain: explainSchema.optional().describe('How many inputs to give as the reasons for each row, or `all`.'),
});

export const streamKeys = z.strictObject({
  name: streamName.describe('Names the consumer group, and the positions and totals that are kept in the registry.'),
  source: sourceSchema.describe('Where records come from.'),
  model: modelRef.optional().describe('`name`, `name@alias`, `name/3` or `name/latest`.'),
  strict: z
    .boolean()
    .optional()
    .describe("A record that lacks one of the model's inputs is a dead letter. An explicit null is still missing."),
  threshold: z.number().min(0).max(1).optional().describe("For two classes: in place of the version's own threshold."),
  tables: bindingsSchema.optional(),
  keep: z.array(text).optional().describe('Input or computed columns to carry into each result.'),
  where: text.optional().describe('A Spark SQL condition. Other rows are dropped, and counted.'),
  select: select.describe('Spark SQL expressions, each with an optional `AS name`, or `*`.'),
  explain: explainSchema.optional().describe('For the sinks that have no `explain` of their own.'),
  aggregate: aggregate.optional(),
  outputMode: z
    .enum(['append', 'update', 'complete'])
    .default('append')
    .describe('An aggregate is of each batch alone, or runs on and gives the groups that changed, or all groups.'),
  sink: routedSink.optional().describe('Where results go.'),
  sinks: z.array(routedSink).min(1).max(ENGINE_LIMITS.sinks.max).optional().describe('In place of `sink`: several.'),
  deadLetter: deadLetterSchema
    .optional()
    .describe('Where failed records go: by default the topic `<name>.dead`, or the file `<name>.dead.jsonl`.'),
  trigger: triggerSchema.prefault({}),
  guarantee: z
    .enum(['exactly-once', 'at-least-once'])
    .optional()
    .describe('Exactly once by default where that is possible: from Kafka to Kafka, with no running aggregate.'),
  stallTimeout: duration
    .refine((value) => durationMs(value) >= 100, 'must be at least 100ms')
    .default('5m')
    .describe('The stream fails if records are waiting and none is committed for this long.'),
  history: historySchema.optional().describe('For a model with windows.'),
  canary: canary.optional(),
  shadow: shadow.optional(),
  labels: labels.optional(),
});

export type StreamSpec = z.output<typeof streamKeys>;
export type StreamSpecInput = z.input<typeof streamKeys>;
export type PartialStreamSpec = Omit<StreamSpec, 'source'> & Partial<Pick<StreamSpec, 'source'>>;
