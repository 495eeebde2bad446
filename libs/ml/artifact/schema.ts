import { z } from 'zod';
import { DATE_ORDERS, DECIMAL_MARKS, EPOCH_UNITS, SCALAR_TYPES } from '../../frame/index.ts';
import { doubles } from '../doubles.ts';
import { evaluationSchema, operatingPointSchema } from '../evaluation/result.ts';
import { thresholdGoalSchema } from '../evaluation/thresholds.ts';
import { ML_LIMITS } from '../limits.ts';

const count = z.int().min(0);
const plain = z.record(z.string(), z.unknown());

/** What is known about a model besides its stages. None of it changes a prediction, and unknown keys are kept. */
export const detailsSchema = z.looseObject({
  /** How the model was made, when not by `train`: "Spark 3.5.0", "online learning". */
  origin: z.string().optional(),
  /** The library that it came from computes in float32, so its own predictions match ours less closely. */
  float32: z.boolean().optional(),
  /** The spec that it was trained from, as plain data. */
  spec: z.unknown().optional(),
  /** How `train` read its files, so that later files are read alike. */
  data: z
    .looseObject({
      columns: z.array(z.string()).optional(),
      folderCol: z.string().optional(),
      fileCol: z.string().optional(),
    })
    .optional(),
  rows: z.object({ read: count, train: count, test: count }).optional(),
  /** For two classes, the index of the positive one. A threshold has its own, in its stage. */
  positive: z.literal([0, 1]).optional(),
  /** The rows that the threshold was chosen on, and what a few thresholds did there. */
  validation: z
    .object({
      goal: z.object(thresholdGoalSchema.shape),
      rows: count,
      positives: count,
      thresholds: z.array(operatingPointSchema),
    })
    .optional(),
  /** On the held-out rows. */
  evaluation: evaluationSchema.optional(),
  /** The metrics of always predicting the commonest class, or the mean. */
  baseline: evaluationSchema.shape.metrics.optional(),
  tuning: z
    .object({
      metric: z.string(),
      best: count,
      candidates: z.array(z.object({ params: plain, score: z.number(), folds: z.array(z.number()) })),
    })
    .optional(),
  /** The training distributions that drift is measured against. libs/monitor writes and validates it. */
  profile: z.unknown().optional(),
});

export type ModelDetails = z.output<typeof detailsSchema>;

const selfCheckSchema = z
  .array(
    z.object({
      /** A value for each of the signature's inputs. */
      input: z.array(z.union([z.null(), z.boolean(), z.number(), z.string()])),
      /** `scored`, `dropped`, or an error code. */
      verdict: z.string(),
      numbers: doubles,
      texts: z.array(z.string().nullable()),
      /** The entries of wide sparse parts, which `numbers` leaves out. Each part belongs before `numbers[at]`. */
      sparse: z.array(z.object({ at: count, width: count, slots: doubles, values: doubles })).optional(),
    }),
  )
  .min(1)
  .max(100);

export type SelfCheck = z.output<typeof selfCheckSchema>;

/** Strict, since a convention that this release did not know would change a prediction in silence. */
export const conventionsSchema = z
  .strictObject({
    decimal: z.enum(DECIMAL_MARKS),
    ungrouped: z.boolean(),
    dateOrder: z.enum(DATE_ORDERS),
    epochUnit: z.enum(EPOCH_UNITS),
    around1970: z.boolean(),
    duration: z.boolean(),
    missing: z.enum(['markers', 'markersExceptNa']),
    trimmed: z.boolean(),
    amount: z.string(),
    nearCategories: z.boolean(),
  })
  .partial();

export const bodySchema = z.object({
  signature: z.unknown(),
  columns: z.array(
    z.object({ name: z.string().min(1), type: z.enum(SCALAR_TYPES), conventions: conventionsSchema.optional() }),
  ),
  classes: z.array(z.string()).optional(),
  stages: z
    .array(z.object({ type: z.string(), id: z.string().optional(), params: z.unknown(), state: z.unknown() }))
    .min(1)
    .max(ML_LIMITS.stages.max),
  details: detailsSchema,
  selfCheck: selfCheckSchema,
});
