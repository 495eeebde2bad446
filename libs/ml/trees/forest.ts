import { z } from 'zod';
import { double, doubles } from '../doubles.ts';

/**
 * Whose rules a forest's numbers are read by.
 *
 * | | Left when | Sums in | A value's category |
 * |---|---|---|---|
 * | spark | x <= threshold | float64 | itself, if it is whole |
 * | xgboost | float32(x) < threshold | float32 | float32(x), rounded down |
 * | lightgbm | x <= threshold, with anything within 1e-35 of zero read as zero | float64 | x, rounded toward zero |
 *
 * Under all three, an infinite value is read as the largest finite double of its sign.
 */
export const CONVENTIONS = ['spark', 'xgboost', 'lightgbm'] as const;

/** How the scaled sums of leaves become a prediction, or each class's probability. */
export const LINKS = ['identity', 'exp', 'softplus', 'signedSquare', 'logistic', 'softmax', 'share', 'step'] as const;

/** The bits of a split's `flags`. */
export const MISSING_LEFT = 1;
export const ZERO_IS_MISSING = 2;
/** The split's `threshold` is an index into the tree's `categories`. That set goes right, and all else left. */
export const CATEGORICAL = 4;

/** Float32 holds every whole number below this, so every convention can tell such categories apart. */
export const CATEGORY_BOUND = 2 ** 24;

const integers = z.custom<readonly number[]>(
  (value) => Array.isArray(value) && value.every(Number.isInteger),
  'must be a list of whole numbers',
);

/** Not copied as `doubles` are, since most models are never explained. */
const covers = z.custom<readonly number[]>(
  (value) => Array.isArray(value) && value.every((cover) => Number.isFinite(cover) && cover >= 0),
  'must be a list of numbers of at least 0',
);

const linearLeafSchema = z.strictObject({ constant: z.number(), features: integers, coefficients: doubles });

/**
 * `feature`, `threshold`, `flags`, `left` and `right` have an entry for each split, and split 0 is the root. A child is
 * a later split, or else `~n` for leaf n. A tree with no splits has one leaf.
 */
const treeSchema = z.strictObject({
  feature: integers,
  threshold: doubles,
  flags: integers,
  left: integers,
  right: integers,
  categories: z.array(integers),
  /** Each leaf's values in turn. They are multiplied by `weight`, and added to the outputs from `output` on. */
  leaves: doubles,
  /** By leaf, as in LightGBM's `linear_tree`. A leaf gives its model's value, unless one of the model's features is missing. */
  linear: z.array(linearLeafSchema).optional(),
  /** By leaf: the weight of the training rows that reached it. Only explanations read it, and older models lack it. */
  covers: covers.optional(),
  weight: z.number(),
  output: z.int().min(0),
});

export const forestSchema = z.strictObject({
  convention: z.enum(CONVENTIONS),
  featureCount: z.int().min(1),
  /** A value that is missing, as NaN always is. It is compared in the convention's precision. */
  missing: double.optional(),
  /** Where each output's sum starts. */
  base: z.array(z.number()).min(1),
  trees: z.array(treeSchema),
  /** Multiplies the sums before the link. */
  scale: z.number(),
  link: z.enum(LINKS),
});

export type Tree = z.output<typeof treeSchema>;
export type LinearLeaf = z.output<typeof linearLeafSchema>;
export type Forest = z.output<typeof forestSchema>;
export type Convention = Forest['convention'];
export type Link = Forest['link'];

/** How many values each of a tree's leaves holds. */
export function leafWidth(tree: Tree): number {
  return tree.leaves.length / (tree.feature.length + 1);
}
