import { z } from 'zod';
import { double, seed } from '../shared/index.ts';
import { share, validationIndicatorCol } from './training-set.ts';

const atLeastZero = z.number().min(0);

/** XGBoost4J-Spark's names and defaults. */
export const xgboostParams = {
  numRound: z
    .int()
    .min(1)
    .default(100)
    .describe('The most boosting rounds. Each adds a tree, or one for each of three or more classes.'),
  eta: share.default(0.3).describe('The learning rate, which multiplies every leaf.'),
  maxDepth: z.int().min(1).max(64).default(6).describe('The most splits on the way to a leaf.'),
  minChildWeight: atLeastZero.default(1).describe('The least sum of hessians that a split may leave on a side.'),
  gamma: atLeastZero.default(0).describe('The least drop in the loss that is worth a split.'),
  lambda: atLeastZero.default(1).describe('The L2 penalty on leaves.'),
  alpha: atLeastZero.default(0).describe('The L1 penalty on leaves.'),
  maxDeltaStep: atLeastZero
    .optional()
    .describe(
      'The largest leaf, before `eta`. 0 is no limit, and is the default except for `count:poisson`, with 0.7.',
    ),
  maxBin: z.int().min(2).max(65_535).default(256).describe('The most bins a feature is cut into.'),
  subsample: share.default(1).describe('The share of the rows that each tree learns from.'),
  colsampleBytree: share.default(1).describe('The share of the features that each tree may use.'),
  colsampleBylevel: share.default(1).describe("The share of its tree's features that each level may use."),
  colsampleBynode: share.default(1).describe("The share of its level's features that each node may use."),
  baseScore: z
    .number()
    .optional()
    .describe('The prediction before any tree. By default it is estimated from the labels.'),
  missing: double.optional().describe('A value that counts as missing, as NaN always does.'),
  numEarlyStoppingRounds: z
    .int()
    .min(0)
    .default(0)
    .describe(
      'Stops after this many rounds without a lower loss on the validation rows, and keeps the trees up to the best round. 0 never stops.',
    ),
  trainTestRatio: z
    .number()
    .gt(0)
    .lt(1)
    .default(0.8)
    .describe(
      'With early stopping and no `validationIndicatorCol`: the share of the rows to learn from. The rest validate.',
    ),
  validationIndicatorCol,
  seed,
};

export type XGBoostParams = z.output<z.ZodObject<typeof xgboostParams>>;
