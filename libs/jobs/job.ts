import { z } from 'zod';
import { COMPARABLE_METRICS } from '../training/index.ts';

export const promotionSchema = z.strictObject({
  alias: z.string().optional().describe('Move this alias to the new version. `champion` if only `ifBetter` is given.'),
  ifBetter: z
    .boolean()
    .optional()
    .describe("Move it only if the new version beats the alias's current one on the new version's held-out rows."),
  metric: z
    .enum(COMPARABLE_METRICS)
    .optional()
    .describe('What `ifBetter` compares. By default `areaUnderROC`, `f1`, `rmse` or `silhouette`.'),
});

const promotionOutcome = z.object({
  alias: z.string(),
  promoted: z.boolean(),
  reason: z.string(),
});

export const jobSchema = z.object({
  id: z.string(),
  name: z.string().describe('The model that the job publishes.'),
  kind: z.enum(['train', 'learn']).describe('A `learn` job runs an online learner until it is cancelled.'),
  state: z.enum(['queued', 'running', 'succeeded', 'failed', 'cancelled']),
  spec: z.unknown().optional().describe('The pipeline spec, as it was sent or, once it has run, as it was chosen.'),
  dataset: z.string().optional().describe("Replaces the spec's `data.path`, or is trained on with a chosen pipeline."),
  label: z.string().optional(),
  keys: z.array(z.string().min(1)).optional().describe('With `label`: add history features for each of these columns.'),
  time: z
    .string()
    .min(1)
    .optional()
    .describe('With `label`: order history by this column, and hold out the latest rows.'),
  ...promotionSchema.shape,
  createdAt: z.string(),
  startedAt: z.string().optional(),
  finishedAt: z.string().optional(),
  attempts: z.int().describe('How many trainers have taken the job, less those that handed it back.'),
  progress: z.object({ step: z.string(), share: z.number().describe('Of this step, from 0 to 1.') }),
  logs: z.array(z.object({ at: z.string(), level: z.enum(['info', 'warn', 'error']), message: z.string() })),
  result: z
    .object({
      name: z.string(),
      version: z.int(),
      rows: z.object({ read: z.int(), train: z.int(), test: z.int() }).optional(),
      metrics: z.record(z.string(), z.number().nullable()),
      promotion: promotionOutcome.optional(),
    })
    .optional(),
  error: z.object({ code: z.string(), message: z.string() }).optional(),
});

export type Job = z.output<typeof jobSchema>;
export type JobKind = Job['kind'];
export type LogLine = Job['logs'][number];
export type PromotionOutcome = z.output<typeof promotionOutcome>;
export type JobRequest = Pick<
  Job,
  'name' | 'kind' | 'spec' | 'dataset' | 'label' | 'keys' | 'time' | 'alias' | 'ifBetter' | 'metric'
>;

/** From this step on a job cannot be cancelled, so a cancelled job has never published. */
export const PUBLISHING = 'Publishing';

export const isFinished = (job: Job): boolean => job.state !== 'queued' && job.state !== 'running';
