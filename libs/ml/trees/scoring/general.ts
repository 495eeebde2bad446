import type { VectorColumn } from '../../../frame/index.ts';
import { type Kernel, SlotReader } from './kernel.ts';
import type { LoweredForest, LoweredLinearLeaf, LoweredTree } from './lower.ts';
import { HELD_VALUES, LEAF, tableLength, tabulate } from './node-table.ts';
import { SparseLoader, store } from './sparse-loader.ts';
import { MAX_WALKS, type MakeWalks, plainWalks, type Walks } from './walks.ts';

/** The values of one block of rows should stay in the processor's cache while every tree reads them. */
const BLOCK_VALUES = 2 ** 15;
const LINE_INTEGERS = 16;
/** Reading so many cache lines in order takes about as long as one row's misses. */
const LINES_PER_ROW = 32;

function linearValue(leaf: LoweredLinearLeaf, block: Float64Array, rowAt: number): number {
  const { columns, coefficients } = leaf;
  let sum = leaf.constant;
  for (let term = 0; term < columns.length; term++) {
    const value = block[rowAt + 2 * columns[term]];
    if (value === Number.NEGATIVE_INFINITY) return leaf.fallback;
    sum += coefficients[term] * value;
  }
  return sum;
}

/**
 * Walks any forest. Each column is held twice, with missing values as minus and as plus infinity,
 * so a split's direction for them is only its choice of column, and a step down the tree takes no branch.
 */
export class GeneralKernel implements Kernel {
  readonly #forest: LoweredForest;
  readonly #walks: Walks;
  readonly #roots: Int32Array;
  readonly #blockRows: number;
  readonly #rowWidth: number;
  readonly #column: Float64Array;
  readonly #allColumns: Int32Array;
  #sparse: SparseLoader | undefined;

  constructor(forest: LoweredForest, makeWalks: MakeWalks = plainWalks) {
    this.#forest = forest;
    this.#rowWidth = Math.max(1, 2 * forest.slots.length);
    this.#blockRows = Math.ceil(Math.min(MAX_WALKS, BLOCK_VALUES / this.#rowWidth));
    this.#walks = makeWalks(tableLength(forest.trees), this.#blockRows * this.#rowWidth);
    this.#roots = tabulate(forest.trees, this.#walks);
    this.#column = new Float64Array(this.#blockRows);
    this.#allColumns = Int32Array.from(forest.slots.keys());
  }

  sums(features: VectorColumn): Float64Array[] {
    const { base, trees } = this.#forest;
    const sums = base.map((start) => new Float64Array(features.length).fill(start));
    const reader = new SlotReader(this.#forest, features);
    const sparse = this.#sparseLoader(features);
    const columns = sparse ? this.#allColumns.filter((column) => !reader.isSparse(column)) : this.#allColumns;
    for (let start = 0; start < features.length; start += this.#blockRows) {
      const count = Math.min(this.#blockRows, features.length - start);
      this.#load(reader, columns, start, count);
      sparse?.load(features, start, count);
      // A few rows go down several trees at once, so that there are always many loads under way.
      const together = Math.floor(MAX_WALKS / count);
      for (let first = 0; first < trees.length; first += together) {
        const end = Math.min(first + together, trees.length);
        this.#walks.descend(this.#startWalks(first, end, count));
        for (let tree = first; tree < end; tree++) {
          const { linear, output } = trees[tree];
          if (linear) this.#addLinearLeaves(linear, (tree - first) * count, sums[output], start, count);
          else this.#addLeaves(trees[tree], (tree - first) * count, sums, start, count);
        }
      }
      sparse?.unload(features, start, count);
    }
    return sums;
  }

  /** Undefined for a vector with no sparse part. */
  #sparseLoader({ parts }: VectorColumn): SparseLoader | undefined {
    if (!parts.some(({ kind }) => kind === 'sparse')) return undefined;
    this.#sparse ??= new SparseLoader(this.#forest, this.#walks.block, this.#rowWidth);
    this.#sparse.reset();
    return this.#sparse;
  }

  #load(reader: SlotReader, columns: Int32Array, start: number, count: number): void {
    const { block } = this.#walks;
    const values = this.#column;
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index];
      reader.read(column, start, count, values);
      for (let row = 0, at = 2 * column; row < count; row++, at += this.#rowWidth) store(block, at, values[row]);
    }
  }

  /** Returns the number of walks. */
  #startWalks(firstTree: number, endTree: number, count: number): number {
    const { reached, rowAt, walking } = this.#walks;
    const width = this.#rowWidth;
    let walk = 0;
    for (let tree = firstTree; tree < endTree; tree++) {
      const root = this.#roots[tree];
      this.#prefetch(root, tree + 1 < this.#roots.length ? this.#roots[tree + 1] : this.#walks.nodes.length, count);
      for (let row = 0; row < count; row++, walk++) {
        reached[walk] = root;
        rowAt[walk] = row * width;
        walking[walk] = walk;
      }
    }
    return walk;
  }

  /** A large forest does not fit in the cache. Reading a tree in order brings it in far quicker than the rows' misses would. */
  #prefetch(root: number, end: number, rows: number): void {
    if (end - root > (rows - 1) * LINES_PER_ROW * LINE_INTEGERS) return;
    const { nodes, walking } = this.#walks;
    let read = 0;
    for (let at = root; at < end; at += LINE_INTEGERS) read ^= nodes[at];
    // Stored so that the loads are not optimized away, in a place that the caller writes next or never reads.
    walking[MAX_WALKS - 1] = read;
  }

  #addLinearLeaves(
    leaves: readonly LoweredLinearLeaf[],
    firstWalk: number,
    target: Float64Array,
    start: number,
    count: number,
  ): void {
    const { block, cuts, reached } = this.#walks;
    for (let row = 0; row < count; row++)
      target[start + row] += linearValue(leaves[cuts[reached[firstWalk + row] >> 1]], block, row * this.#rowWidth);
  }

  #addLeaves(
    { leaves, leafWidth, output }: LoweredTree,
    firstWalk: number,
    sums: Float64Array[],
    start: number,
    count: number,
  ): void {
    const { nodes, cuts, reached } = this.#walks;
    const { float32 } = this.#forest;
    for (let value = 0; value < leafWidth; value++) {
      const target = sums[output + value];
      for (let row = 0; row < count; row++) {
        const node = reached[firstWalk + row];
        const leaf =
          leafWidth > HELD_VALUES ? leaves[nodes[node + LEAF] * leafWidth + value] : cuts[(node >> 1) + value];
        const sum = target[start + row] + leaf;
        target[start + row] = float32 ? Math.fround(sum) : sum;
      }
    }
  }
}
