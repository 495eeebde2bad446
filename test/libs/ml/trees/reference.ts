import {
  CATEGORICAL,
  type Forest,
  MISSING_LEFT,
  type Tree,
  ZERO_IS_MISSING,
} from '../../../../libs/ml/trees/forest.ts';

const { fround } = Math;

/** Each library's rules as its own source states them, with none of the kernels' rewriting. */
const LIBRARIES = {
  spark: { read: (x) => x, left: (x, threshold) => x <= threshold, category: (x) => x, round: (x) => x },
  xgboost: { read: fround, left: (x, threshold) => x < fround(threshold), category: Math.floor, round: fround },
  lightgbm: {
    read: (x) => (Math.abs(x) <= fround(1e-35) ? 0 : x),
    left: (x, threshold) => x <= threshold,
    category: Math.trunc,
    round: (x) => x,
  },
};

export function goesLeft({ convention, missing }: Forest, tree: Tree, split: number, given: number): boolean {
  const { read, left, category, round } = LIBRARIES[convention];
  const flags = tree.flags[split];
  const value = read(Math.min(Math.max(given, -Number.MAX_VALUE), Number.MAX_VALUE));
  const isMarker = missing !== undefined && round(given) === round(missing);
  if (Number.isNaN(value) || isMarker || (flags & ZERO_IS_MISSING && value === 0)) return Boolean(flags & MISSING_LEFT);
  if (flags & CATEGORICAL) return !tree.categories[tree.threshold[split]].includes(category(value));
  return left(value, tree.threshold[split]);
}

/** One row's sums, by walking each tree from its root. */
export function walk(forest: Forest, row: readonly number[]): number[] {
  const { round } = LIBRARIES[forest.convention];
  const sums = forest.base.map(round);
  for (const tree of forest.trees) {
    let node = tree.feature.length > 0 ? 0 : ~0;
    while (node >= 0) node = (goesLeft(forest, tree, node, row[tree.feature[node]]) ? tree.left : tree.right)[node];
    const width = tree.leaves.length / (tree.feature.length + 1);
    for (let at = 0; at < width; at++) {
      const leaf = round(round(tree.leaves[~node * width + at]) * round(tree.weight));
      sums[tree.output + at] = round(sums[tree.output + at] + leaf);
    }
  }
  return sums;
}
