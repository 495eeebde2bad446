import { doubleBelow, lastRoundingBelow } from '../adjacent-floats.ts';
import {
  CATEGORICAL,
  type Convention,
  type Forest,
  leafWidth,
  MISSING_LEFT,
  type Tree,
  ZERO_IS_MISSING,
} from '../forest.ts';

/**
 * A tree with its library's conventions worked into its numbers. Every split is a sorted list of cuts on the line of
 * doubles, and a value goes right when an odd number of them lie below it. A threshold is one cut; a category, or a
 * zero that counts as missing, is the two cuts around it. So the kernels know one comparison, `value > cut`.
 */
export interface LoweredTree {
  /** By split: an index into the forest's `slots`. */
  readonly column: Int32Array;
  readonly missingRight: Uint8Array;
  /** The cuts of split n are those from `firstCut[n]` up to `firstCut[n + 1]`. It has at least one. */
  readonly firstCut: Int32Array;
  readonly cuts: readonly number[];
  readonly left: readonly number[];
  readonly right: readonly number[];
  /** The tree's weight is multiplied in. */
  readonly leaves: Float64Array;
  readonly leafWidth: number;
  readonly output: number;
  /** By leaf. Each of `leaves` is then the leaf's own number. */
  readonly linear?: readonly LoweredLinearLeaf[];
}

/** The tree's weight is multiplied in. */
export interface LoweredLinearLeaf {
  readonly constant: number;
  /** Indexes into the forest's `slots`. */
  readonly columns: readonly number[];
  readonly coefficients: readonly number[];
  /** The value when one of the columns is missing. */
  readonly fallback: number;
}

export interface LoweredForest {
  /** The slots of the features vector that some split or linear leaf reads, in order. */
  readonly slots: readonly number[];
  readonly missing?: number;
  /** Sums are rounded to float32 after every addition. */
  readonly float32: boolean;
  readonly base: readonly number[];
  readonly trees: readonly LoweredTree[];
}

/** LightGBM reads anything this close to zero as zero. */
const TINY = Math.fround(1e-35);
const ZERO_CUTS = [doubleBelow(-TINY), TINY];

interface Rules {
  /** The largest value that goes left. */
  cut(threshold: number): number;
  /** The cuts on either side of the values that count as this category. */
  around(category: number): [number, number];
}

const RULES: Record<Convention, Rules> = {
  spark: {
    cut: (threshold) => threshold,
    around: (category) => [doubleBelow(category), category],
  },
  xgboost: {
    cut: lastRoundingBelow,
    around: (category) => [lastRoundingBelow(category), lastRoundingBelow(category + 1)],
  },
  lightgbm: {
    cut: (threshold) => (Math.abs(threshold) > TINY ? threshold : ZERO_CUTS[threshold < 0 ? 0 : 1]),
    around: (category) => [category === 0 ? -1 : doubleBelow(category), doubleBelow(category + 1)],
  },
};

/** The largest value that a threshold sends left. Never infinity, which the kernels keep for missing values. */
export function cutOf(convention: Convention, threshold: number): number {
  return Math.min(RULES[convention].cut(threshold), Number.MAX_VALUE);
}

export function lowerForest(forest: Forest): LoweredForest {
  const used = new Set<number>();
  for (const tree of forest.trees) for (const slot of tree.feature) used.add(slot);
  for (const { features } of forest.trees.flatMap((tree) => tree.linear ?? []))
    for (const slot of features) used.add(slot);
  const slots = [...used].sort((a, b) => a - b);
  const columns = new Map(slots.map((slot, column) => [slot, column]));
  const float32 = forest.convention === 'xgboost';
  return {
    slots,
    missing: forest.missing,
    float32,
    base: float32 ? forest.base.map(Math.fround) : forest.base,
    trees: forest.trees.map((tree) => lowerTree(tree, forest.convention, columns)),
  };
}

function lowerTree(tree: Tree, convention: Convention, columns: ReadonlyMap<number, number>): LoweredTree {
  const splits = tree.feature.length;
  const column = new Int32Array(splits);
  const missingRight = new Uint8Array(splits);
  const firstCut = new Int32Array(splits + 1);
  const cuts: number[] = [];
  for (let split = 0; split < splits; split++) {
    column[split] = columns.get(tree.feature[split]) ?? 0;
    missingRight[split] = tree.flags[split] & MISSING_LEFT ? 0 : 1;
    if (tree.flags[split] <= MISSING_LEFT) cuts.push(cutOf(convention, tree.threshold[split]));
    else for (const cut of severalCuts(tree, split, convention)) cuts.push(cut);
    firstCut[split + 1] = cuts.length;
  }

  const leaves = new Float64Array(tree.leaves);
  const round = convention === 'xgboost' ? Math.fround : Number;
  for (let at = 0; at < leaves.length; at++) leaves[at] = round(round(leaves[at]) * round(tree.weight));
  const linear = tree.linear?.map(({ constant, features, coefficients }, leaf) => ({
    constant: constant * tree.weight,
    columns: features.map((slot) => columns.get(slot) ?? 0),
    coefficients: coefficients.map((coefficient) => coefficient * tree.weight),
    fallback: leaves[leaf],
  }));
  if (linear) leaves.set([...linear.keys()]);
  const { left, right, output } = tree;
  return { column, missingRight, firstCut, cuts, left, right, leaves, leafWidth: leafWidth(tree), output, linear };
}

function severalCuts(tree: Tree, split: number, convention: Convention): number[] {
  const flags = tree.flags[split];
  const cuts =
    flags & CATEGORICAL
      ? [...new Set(tree.categories[tree.threshold[split]])].flatMap(RULES[convention].around)
      : [cutOf(convention, tree.threshold[split])];
  if (flags & ZERO_IS_MISSING) {
    const zeroGoesLeft = cuts.filter((cut) => cut < 0).length % 2 === 0;
    if (zeroGoesLeft !== Boolean(flags & MISSING_LEFT)) cuts.push(...ZERO_CUTS);
  }
  // Two equal cuts undo each other, as between neighbouring categories.
  const kept: number[] = [];
  for (const cut of cuts.sort((a, b) => a - b)) {
    if (kept.at(-1) === cut) kept.pop();
    else kept.push(cut);
  }
  // Missing values that go right do so as infinity, which needs an odd number of cuts below it.
  const missingRight = !(flags & MISSING_LEFT);
  if (kept.length === 0 || (missingRight && kept.length % 2 === 0)) kept.push(Number.MAX_VALUE);
  return kept;
}
