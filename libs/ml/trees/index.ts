export { lastRoundingAtMost, shortFloat32 } from './adjacent-floats.ts';
export type { Forest, LinearLeaf, Link, Tree } from './forest.ts';
export { TREE_LIMITS } from './limits.ts';
export { type Leaf, packTree, type Split, shares } from './pack.ts';
export { forestScorer } from './scoring/scorer.ts';
export * from './spark-trees.ts';
export { meanGains } from './training/xgboost.ts';
