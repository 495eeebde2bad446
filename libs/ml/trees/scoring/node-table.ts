import type { LoweredForest, LoweredTree } from './lower.ts';

/** A node's fields. `COLUMN` is twice the column, plus one if missing values go right. The right child follows `LEFT`. */
export const COLUMN = 0;
export const LEFT = 1;
export const LEAF = 3;
export const NODE_FIELDS = 4;

/** Every tree as nodes of one cut each. A node's children come after it, and a leaf is a node that leads to itself. */
export interface NodeTable {
  readonly nodes: Int32Array;
  readonly cuts: Float64Array;
  /** By tree: its first node, and the most steps that a row can take in it. */
  readonly roots: Int32Array;
  readonly depths: Int32Array;
}

function nodeCount(tree: LoweredTree): number {
  return tree.cuts.length + tree.left.length + 1;
}

export function tabulate({ trees }: Pick<LoweredForest, 'trees'>): NodeTable {
  const size = trees.reduce((sum, tree) => sum + nodeCount(tree), 0);
  const table: NodeTable = {
    nodes: new Int32Array(size * NODE_FIELDS),
    cuts: new Float64Array(size),
    roots: new Int32Array(trees.length),
    depths: new Int32Array(trees.length),
  };
  let root = 0;
  for (const [index, tree] of trees.entries()) {
    table.roots[index] = root;
    table.depths[index] = addTree(table, tree, root);
    root += nodeCount(tree);
  }
  return table;
}

/** Returns the tree's depth in nodes. A split with several cuts becomes a binary search among them. */
function addTree({ nodes, cuts }: NodeTable, tree: LoweredTree, root: number): number {
  const firstLeaf = root + tree.cuts.length;
  const nodeOf = (child: number): number => (child < 0 ? firstLeaf + ~child : root + tree.firstCut[child]);
  let next = root;
  const search = (split: number, from: number, to: number): number => {
    if (from === to) return nodeOf((from - tree.firstCut[split]) % 2 === 0 ? tree.left[split] : tree.right[split]);
    const node = next++;
    const middle = (from + to) >> 1;
    cuts[node] = tree.cuts[middle];
    nodes[node * NODE_FIELDS + COLUMN] = 2 * tree.column[split] + tree.missingRight[split];
    nodes[node * NODE_FIELDS + LEFT] = search(split, from, middle);
    nodes[node * NODE_FIELDS + LEFT + 1] = search(split, middle + 1, to);
    return node;
  };

  const levels = new Int32Array(tree.left.length);
  let depth = 0;
  for (let split = 0; split < levels.length; split++) {
    const from = tree.firstCut[split];
    const to = tree.firstCut[split + 1];
    search(split, from, to);
    const level = levels[split] + 32 - Math.clz32(to - from);
    if (tree.left[split] >= 0) levels[tree.left[split]] = level;
    if (tree.right[split] >= 0) levels[tree.right[split]] = level;
    depth = Math.max(depth, level);
  }
  for (let leaf = 0; leaf <= levels.length; leaf++) {
    const at = (firstLeaf + leaf) * NODE_FIELDS;
    nodes[at + LEFT] = nodes[at + LEFT + 1] = firstLeaf + leaf;
    nodes[at + LEAF] = leaf;
  }
  return depth;
}
