import { z } from 'zod';

/** Checked in one pass, since a model has millions of these. Old releases write flags as booleans. */
const numbers = z
  .custom<readonly (number | boolean | null)[]>(
    (value) =>
      Array.isArray(value) &&
      value.every((item) => item === null || typeof item === 'number' || typeof item === 'boolean'),
    'must be a list of numbers',
  )
  .transform((values) => values.map((value) => Number(value ?? Number.NaN)));
const count = z.coerce.number().int().min(0);

const tree = z.object({
  left_children: numbers,
  right_children: numbers,
  split_indices: numbers,
  split_conditions: numbers,
  default_left: numbers,
  loss_changes: numbers.default([]),
  sum_hessian: numbers.default([]),
  categories: numbers.default([]),
  categories_nodes: numbers.default([]),
  categories_segments: numbers.default([]),
  categories_sizes: numbers.default([]),
  tree_param: z.object({ size_leaf_vector: count.default(0) }),
});

const parallelTrees = z.object({ num_parallel_tree: count.optional() }).optional();

const gbtree = z.object({
  trees: z.array(tree).default([]),
  tree_info: numbers.default([]),
  iteration_indptr: numbers.optional(),
  gbtree_model_param: parallelTrees,
  weight_drop: numbers.optional(),
  /** All that gblinear has. */
  weights: numbers.default([]),
  /** Each feature's categories: UTF-8 bytes cut at `offsets`, or else whole numbers. */
  cats: z.object({ enc: z.array(z.object({ offsets: numbers.optional(), values: numbers })) }).optional(),
});

const booster = z.object({ model: gbtree.optional(), gbtree_train_param: parallelTrees });

/** The parts of a saved XGBoost model that decide its predictions and their reasons. */
export const xgboostSchema = z.object({
  version: z.array(z.number()).default([]),
  learner: z.object({
    attributes: z
      .object({
        best_iteration: count.optional(),
        best_ntree_limit: count.optional(),
        best_score: z.unknown().optional(),
      })
      .prefault({}),
    feature_names: z.array(z.string()).default([]),
    feature_types: z.array(z.string()).default([]),
    objective: z.object({ name: z.string() }),
    learner_model_param: z.object({
      base_score: z.string(),
      /** Not XGBoost's own key. It is set for the binary format before 1.0, which saved the margin. */
      base_score_is_margin: z.boolean().default(false),
      num_class: count,
      num_feature: count,
      num_target: count.default(1),
    }),
    gradient_booster: booster.extend({ name: z.string(), gbtree: booster.optional(), weight_drop: numbers.optional() }),
  }),
});

/** What a pickled Booster holds from 1.3 on. Before 1.6, only its settings say how many trees a round has. */
export const snapshotSchema = z.object({
  Model: z.unknown().refine((model) => model !== undefined),
  Config: z.object({
    learner: z.object({ gradient_booster: booster.extend({ gbtree: booster.optional() }) }),
  }),
});

export type SavedXGBoost = z.output<typeof xgboostSchema>;
export type XGBoostLearner = z.output<typeof xgboostSchema>['learner'];
export type XGBoostTrees = z.output<typeof gbtree>;
export type XGBoostTree = z.output<typeof tree>;

export function isBefore([ownMajor = 0, ownMinor = 0]: readonly number[], major: number, minor: number): boolean {
  return ownMajor < major || (ownMajor === major && ownMinor < minor);
}
