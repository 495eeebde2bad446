import { enforceLimit, ScorelineError } from '../../core/index.ts';
import { CATEGORICAL, CATEGORY_BOUND, type Forest, type LinearLeaf, leafWidth, type Tree } from './forest.ts';
import { TREE_LIMITS } from './limits.ts';

/** The kernels follow indexes without checking them, so a forest passes through here before any kernel sees it. */
export function validateForest(forest: Forest): void {
  enforceLimit(TREE_LIMITS.outputs, forest.base.length, 'The model');
  let size = 0;
  for (const [index, tree] of forest.trees.entries()) {
    const problem =
      shapeProblem(tree, forest) ?? linkProblem(tree) ?? splitProblem(tree, forest) ?? linearProblem(tree, forest);
    if (problem) throw new ScorelineError('BAD_MODEL', `Tree ${index} ${problem}`);
    size += tree.categories.reduce((sum, set) => sum + set.length, tree.leaves.length);
    for (const { features } of tree.linear ?? []) size += features.length;
  }
  enforceLimit(TREE_LIMITS.size, size, 'The model');
}

function shapeProblem(tree: Tree, forest: Forest): string | undefined {
  const lists = [tree.threshold, tree.flags, tree.left, tree.right];
  if (lists.some((list) => list.length !== tree.feature.length)) return 'has lists of different lengths';
  const width = leafWidth(tree);
  if (!Number.isInteger(width) || width < 1) return 'does not have values for every leaf';
  if (tree.covers && tree.covers.length !== tree.feature.length + 1) return 'does not have a cover for every leaf';
  if (tree.output + width > forest.base.length) return 'adds to an output that the model does not have';
  if (!tree.leaves.every(Number.isFinite)) return 'has a leaf that is not a finite number';
  return undefined;
}

/**
 * n splits have 2n children. If those are all different, and none points back, they are the n - 1 splits and n + 1
 * leaves.
 */
function linkProblem({ left, right }: Tree): string | undefined {
  const splits = left.length;
  const reached = new Uint8Array(2 * splits + 1);
  for (const children of [left, right]) {
    for (let split = 0; split < splits; split++) {
      const child = children[split];
      if (child >= splits || child < ~splits) return `has a child out of range at split ${split}`;
      if (child >= 0 && child <= split) return `has a cycle, or splits out of order, at split ${split}`;
      if (reached[child + splits + 1]++ > 0) return `reaches a child of split ${split} in two ways`;
    }
  }
  return undefined;
}

function splitProblem(tree: Tree, { featureCount }: Forest): string | undefined {
  let sets = 0;
  for (let split = 0; split < tree.feature.length; split++) {
    const feature = tree.feature[split];
    if (feature < 0 || feature >= featureCount) return `splits on feature ${feature}, but there are ${featureCount}`;
    if (Number.isNaN(tree.threshold[split])) return `has no threshold at split ${split}`;
    if (tree.flags[split] < 0 || tree.flags[split] >= 2 * CATEGORICAL) return `has unknown flags at split ${split}`;
    if (!(tree.flags[split] & CATEGORICAL)) continue;
    // Each split has a set of its own, so that the work of loading stays in proportion to the model's size.
    const set = tree.threshold[split] === sets ? tree.categories[sets++] : undefined;
    if (!set) return `has no set of categories at split ${split}`;
    if (set.some((code) => code < 0 || code >= CATEGORY_BOUND)) return `has a category out of range at split ${split}`;
  }
  return undefined;
}

function linearProblem(tree: Tree, { featureCount }: Forest): string | undefined {
  if (!tree.linear) return undefined;
  if (leafWidth(tree) !== 1 || tree.linear.length !== tree.leaves.length) return 'does not have a model for every leaf';
  const isSound = ({ features, coefficients }: LinearLeaf): boolean =>
    features.length === coefficients.length &&
    features.every((feature) => feature >= 0 && feature < featureCount) &&
    coefficients.every(Number.isFinite);
  return tree.linear.every(isSound) ? undefined : 'has a leaf whose model does not fit the features';
}
