import { z } from 'zod';
import { SCALAR_TYPES } from '../../libs/frame/index.ts';
import { conventionsSchema, detailsSchema, evaluationSchema } from '../../libs/ml/index.ts';
import { type Version, withDecision } from '../../libs/models/index.ts';

export const list = <Item extends z.ZodType>(item: Item) => z.array(item).readonly();

export const modelParams = z.object({ name: z.string().describe("The model's name.") });

export const versionNumber = z.int().min(1);

/** A version in a path. */
export const versionParam = z
  .string()
  .regex(/^(?:latest|[1-9]\d{0,14})$/, 'must be a version number, or latest')
  .transform((text) => (text === 'latest' ? text : Number(text)));

/** A switch in a query, where `?force` alone is on. */
export const flag = z.stringbool({ truthy: ['', 'true', '1'], falsy: ['false', '0'] }).optional();

export const modelSchema = z.object({
  name: z.string(),
  versions: list(z.int()).describe('The versions that are kept, oldest first.'),
  latest: z.int(),
  aliases: z.record(z.string(), z.int()),
  updatedAt: z.string(),
});

export const moveSchema = z.object({
  alias: z.string(),
  from: z.int().nullable().describe('Null when the alias was created.'),
  to: z.int().nullable().describe('Null when the alias was deleted.'),
  action: z.enum(['publish', 'promote', 'rollback', 'delete']),
  at: z.string(),
});

const columns = list(z.object({ name: z.string(), type: z.enum(SCALAR_TYPES) }));

const { origin, spec, rows, baseline, tuning, validation } = detailsSchema.shape;

export const versionSchema = z.object({
  name: z.string(),
  version: z.int(),
  aliases: list(z.string()),
  createdAt: z.string(),
  checksum: z.string(),
  size: z.int().describe('Of the artifact, in bytes.'),
  origin,
  signature: z.object({
    inputs: columns,
    task: z.enum(['classification', 'regression', 'clustering', 'transformation']),
    classes: list(z.string()).optional().describe('In the order of `probability`.'),
    outputs: list(z.string()),
    values: list(z.string()).optional().describe('The columns that a pipeline with no predictor gives.'),
  }),
  history: z
    .object({
      features: columns.describe('The columns that are computed from earlier records.'),
      inputs: columns
        .optional()
        .describe('What a record holds to be scored with no `history`. Absent if a feature has the name of an input.'),
    })
    .optional()
    .describe('For a model with windows.'),
  conventions: list(conventionsSchema.extend({ input: z.string() }))
    .optional()
    .describe("How the training data wrote each input's values, by which records are read."),
  stages: list(z.string()),
  rows,
  decision: z
    .object({
      positiveClass: z.string(),
      positive: z.literal([0, 1]).describe('Its index in `classes`.'),
      threshold: z.number().optional().describe("Absent where the classifier's own rule decides."),
    })
    .optional()
    .describe('For two classes.'),
  validation: validation.describe('The rows that the threshold was chosen on, and what a few thresholds did there.'),
  metrics: evaluationSchema.shape.metrics.describe(
    'On the held-out rows. For two classes, `precision`, `recall`, `positiveAreaUnderPR`, `baseRate`, `positiveF1` and `threshold` are of the positive class. `f1` is weighted by class.',
  ),
  baseline: baseline.describe('The metrics of always predicting the commonest class, or the mean.'),
  evaluation: evaluationSchema.omit({ metrics: true }).optional(),
  tuning,
  importances: list(z.object({ feature: z.string(), value: z.number() })).optional(),
  coefficients: list(z.object({ feature: z.string(), values: list(z.number()) })).optional(),
  intercepts: list(z.number()).optional(),
  spec,
});

export type ModelView = z.output<typeof modelSchema>;
export type MoveView = z.output<typeof moveSchema>;
export type VersionView = z.output<typeof versionSchema>;

/** A version as the API and `models show --json` give it. */
export function viewOfVersion({ summary, name, version, aliases, createdAt, checksum, size }: Version): VersionView {
  const { explanation, evaluation: measured, ...described } = withDecision(summary);
  const { metrics, ...evaluation } = measured ?? { metrics: {}, rows: 0 };
  const stored = { name, version, aliases, createdAt, checksum, size };
  return { ...stored, metrics, ...described, evaluation: measured && evaluation, ...explanation };
}
