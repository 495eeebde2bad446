import { ScorelineError } from '../../core/index.ts';
import { CATEGORICAL, type LinearLeaf, MISSING_LEFT, type Tree, ZERO_IS_MISSING } from './forest.ts';

export interface Leaf {
  readonly values: readonly number[];
  readonly linear?: LinearLeaf;
  /** The weight of the training rows that reached the leaf. A tree keeps its covers only if every leaf has a valid one. */
  readonly cover?: number;
}

export interface Split<Node> {
  readonly feature: number;
  /** A threshold, or the categories that go right. */
  readonly test: number | readonly number[];
  readonly missingLeft: boolean;
  readonly zeroIsMissing?: boolean;
  readonly left: Node;
  readonly right: Node;
}

/** Flattens a tree that is held in any form. `read` describes one of its nodes. */
export function packTree<Node>(
  root: Node,
  read: (node: Node) => Leaf | Split<Node>,
  { weight = 1, output = 0 }: { weight?: number; output?: number } = {},
): Tree {
  const seen = new Set<Node>();
  const splits: Split<Node>[] = [];
  const leaves: number[] = [];
  const linear: LinearLeaf[] = [];
  const covers: number[] = [];
  let leafCount = 0;
  const add = (node: Node): number => {
    if (seen.has(node)) throw new ScorelineError('BAD_MODEL', 'A tree has a cycle, or reaches one node in two ways');
    seen.add(node);
    const found = read(node);
    if ('test' in found) return splits.push(found) - 1;
    leaves.push(...found.values);
    if (found.linear) linear.push(found.linear);
    if (found.cover !== undefined && Number.isFinite(found.cover) && found.cover >= 0) covers.push(found.cover);
    return ~leafCount++;
  };

  add(root);
  const left: number[] = [];
  const right: number[] = [];
  // The list grows as it is walked: breadth first, with no recursion for a deep tree to overflow.
  for (const split of splits) {
    left.push(add(split.left));
    right.push(add(split.right));
  }
  const categories: (readonly number[])[] = [];
  const feature = splits.map((split) => split.feature);
  const threshold = splits.map(({ test }) => (typeof test === 'number' ? test : categories.push(test) - 1));
  const tree = { feature, threshold, flags: splits.map(flagsOf), left, right, categories, leaves, weight, output };
  return { ...tree, ...(linear.length > 0 && { linear }), ...(covers.length === leafCount && { covers }) };
}

function flagsOf({ test, missingLeft, zeroIsMissing }: Split<unknown>): number {
  return (
    (missingLeft ? MISSING_LEFT : 0) |
    (zeroIsMissing ? ZERO_IS_MISSING : 0) |
    (typeof test === 'number' ? 0 : CATEGORICAL)
  );
}

/** Shares of the total, or all zeros when there is none. */
export function shares(values: ArrayLike<number>): number[] {
  const list = Array.from(values);
  const total = list.reduce((sum, value) => sum + value, 0);
  return list.map((value) => (total > 0 ? value / total : 0));
}
