import type { LoweredTree } from './lower.ts';

/**
 * A node is 16 bytes: its cut, as the first of two doubles, and these two of its four integers. `COLUMN` is twice the column,
 * plus one if missing values go right.
 */
export const COLUMN = 2;
export const LINK = 3;
/** A leaf with at most this many values holds them itself, which saves a cache miss. Any other has its number in `LEAF`. */
export const HELD_VALUES = 2;
export const LEAF = 0;
export const NODE_FIELDS = 4;
/** The bits of a link that say which children are splits: 1 for the left, and 2 for the right. The rest is the left child. */
export const SPLIT_BITS = 3;

export interface NodeTable {
  readonly nodes: Int32Array;
  /** The same memory. A node's cut is at half its place. */
  readonly cuts: Float64Array;
}

/** A root, and two children for each cut. */
function nodeCount({ cuts }: LoweredTree): number {
  return 1 + 2 * Math.max(1, cuts.length);
}

export function tableLength(trees: readonly LoweredTree[]): number {
  return trees.reduce((sum, tree) => sum + nodeCount(tree), 0) * NODE_FIELDS;
}

/**
 * Writes every tree as nodes of one cut each, and returns their roots. A node is named by the place of its first integer, and two
 * children are side by side. A root is a split even in a tree of one leaf.
 */
export function tabulate(trees: readonly LoweredTree[], table: NodeTable): Int32Array {
  let next = 0;
  return Int32Array.from(trees, (tree) => {
    const root = next;
    addTree(table, tree, root);
    next += nodeCount(tree) * NODE_FIELDS;
    return root;
  });
}

/** A split with several cuts becomes a binary search among them. A child that several of those lead to is copied to each. */
function addTree({ nodes, cuts }: NodeTable, tree: LoweredTree, root: number): void {
  const { firstCut, left, right, leaves, leafWidth } = tree;
  const childrenOf = (cut: number): number => root + (1 + 2 * cut) * NODE_FIELDS;
  /** Where a value goes that is below this cut of the split, and above the one before. */
  const childBelow = (split: number, cut: number): number => ((cut - firstCut[split]) % 2 === 0 ? left : right)[split];
  const leadsOn = (split: number, from: number, to: number): number =>
    Number(from < to || childBelow(split, from) >= 0);

  const writeLeaf = (node: number, leaf: number): void => {
    if (leafWidth > HELD_VALUES) nodes[node + LEAF] = leaf;
    else for (let value = 0; value < leafWidth; value++) cuts[(node >> 1) + value] = leaves[leaf * leafWidth + value];
  };
  /** Writes the node that searches the cuts from `from` up to `to`. With none, that is the child itself. */
  const write = (node: number, split: number, from: number, to: number): void => {
    if (from === to) {
      const child = childBelow(split, from);
      if (child < 0) writeLeaf(node, ~child);
      else write(node, child, firstCut[child], firstCut[child + 1]);
      return;
    }
    const middle = (from + to) >> 1;
    cuts[node >> 1] = tree.cuts[middle];
    nodes[node + COLUMN] = 2 * tree.column[split] + tree.missingRight[split];
    nodes[node + LINK] = childrenOf(middle) + leadsOn(split, from, middle) + 2 * leadsOn(split, middle + 1, to);
  };
  const writeChildren = (split: number, from: number, to: number): void => {
    if (from === to) return;
    const middle = (from + to) >> 1;
    write(childrenOf(middle), split, from, middle);
    write(childrenOf(middle) + NODE_FIELDS, split, middle + 1, to);
    writeChildren(split, from, middle);
    writeChildren(split, middle + 1, to);
  };

  if (left.length === 0) {
    nodes[root + LINK] = childrenOf(0);
    for (const side of [0, NODE_FIELDS]) writeLeaf(childrenOf(0) + side, 0);
  } else write(root, 0, firstCut[0], firstCut[1]);
  for (let split = 0; split < left.length; split++) writeChildren(split, firstCut[split], firstCut[split + 1]);
}
