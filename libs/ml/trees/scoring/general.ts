import type { VectorColumn } from '../../../frame/index.ts';
import { type Kernel, SlotReader } from './kernel.ts';
import type { LoweredForest, LoweredTree } from './lower.ts';
import { COLUMN, LEAF, LEFT, NODE_FIELDS, type NodeTable, tabulate } from './node-table.ts';
import { SparseLoader, store } from './sparse-loader.ts';

/** The values of one block of rows should stay in the processor's cache while every tree reads them. */
const BLOCK_VALUES = 2 ** 15;
const MAX_BLOCK_ROWS = 256;

/**
 * Walks any forest, in plain TypeScript. Each column is held twice, with missing values as minus and as plus infinity,
 * so a split's direction for them is only its choice of column, and a step down the tree takes no branch.
 */
export class GeneralKernel implements Kernel {
  readonly #forest: LoweredForest;
  readonly #table: NodeTable;
  readonly #blockRows: number;
  readonly #rowWidth: number;
  readonly #block: Float64Array;
  readonly #column: Float64Array;
  readonly #reached: Int32Array;
  /** By tree: the node that a lone row is at. */
  readonly #places: Int32Array;
  readonly #depth: number;
  readonly #allColumns: Int32Array;
  #sparse: SparseLoader | undefined;

  constructor(forest: LoweredForest) {
    this.#forest = forest;
    this.#table = tabulate(forest);
    this.#rowWidth = Math.max(1, 2 * forest.slots.length);
    this.#blockRows = 4 * Math.ceil(Math.min(MAX_BLOCK_ROWS, BLOCK_VALUES / this.#rowWidth) / 4);
    this.#block = new Float64Array(this.#blockRows * this.#rowWidth);
    this.#column = new Float64Array(this.#blockRows);
    this.#reached = new Int32Array(this.#blockRows);
    this.#places = new Int32Array(forest.trees.length);
    this.#depth = this.#table.depths.reduce((most, depth) => Math.max(most, depth), 0);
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
      if (count === 1) {
        this.#addLoneRow(sums, start);
      } else {
        for (let tree = 0; tree < trees.length; tree++) {
          this.#descend(this.#table.roots[tree], this.#table.depths[tree], count);
          this.#addLeaves(trees[tree], sums, start, count);
        }
      }
      sparse?.unload(features, start, count);
    }
    return sums;
  }

  /** Undefined for a vector with no sparse part. */
  #sparseLoader({ parts }: VectorColumn): SparseLoader | undefined {
    if (!parts.some(({ kind }) => kind === 'sparse')) return undefined;
    this.#sparse ??= new SparseLoader(this.#forest, this.#block, this.#rowWidth);
    this.#sparse.reset();
    return this.#sparse;
  }

  #load(reader: SlotReader, columns: Int32Array, start: number, count: number): void {
    const block = this.#block;
    const values = this.#column;
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index];
      reader.read(column, start, count, values);
      for (let row = 0, at = 2 * column; row < count; row++, at += this.#rowWidth) store(block, at, values[row]);
    }
  }

  /** Four rows at once, since each step waits on the loads of the one before. A row that is at a leaf stays there. */
  #descend(root: number, depth: number, count: number): void {
    const { nodes, cuts } = this.#table;
    const block = this.#block;
    const reached = this.#reached;
    const width = this.#rowWidth;
    const step = (node: number, row: number): number =>
      nodes[node * NODE_FIELDS + LEFT + +(block[row * width + nodes[node * NODE_FIELDS + COLUMN]] > cuts[node])];
    for (let row = 0; row < count; row += 4) {
      let a = root;
      let b = root;
      let c = root;
      let d = root;
      for (let level = 0; level < depth; level++) {
        const before = a + b + c + d;
        a = step(a, row);
        b = step(b, row + 1);
        c = step(c, row + 2);
        d = step(d, row + 3);
        if (a + b + c + d === before) break;
      }
      reached[row] = a;
      reached[row + 1] = b;
      reached[row + 2] = c;
      reached[row + 3] = d;
    }
  }

  /**
   * A single row has no other rows to overlap its memory loads with, so it descends all the trees together, level by
   * level.
   */
  #addLoneRow(sums: Float64Array[], row: number): void {
    const { nodes, cuts, roots } = this.#table;
    const { trees, float32 } = this.#forest;
    const [block, places] = [this.#block, this.#places];
    places.set(roots);
    for (let level = 0; level < this.#depth; level++) {
      for (let tree = 0; tree < places.length; tree++) {
        const node = places[tree];
        places[tree] = nodes[node * NODE_FIELDS + LEFT + +(block[nodes[node * NODE_FIELDS + COLUMN]] > cuts[node])];
      }
    }
    for (let tree = 0; tree < places.length; tree++) {
      const { leaves, leafWidth, output } = trees[tree];
      const leaf = nodes[places[tree] * NODE_FIELDS + LEAF];
      for (let value = 0; value < leafWidth; value++) {
        const sum = sums[output + value][row] + leaves[leaf * leafWidth + value];
        sums[output + value][row] = float32 ? Math.fround(sum) : sum;
      }
    }
  }

  #addLeaves({ leaves, leafWidth, output }: LoweredTree, sums: Float64Array[], start: number, count: number): void {
    const { nodes } = this.#table;
    const { float32 } = this.#forest;
    const reached = this.#reached;
    for (let value = 0; value < leafWidth; value++) {
      const target = sums[output + value];
      for (let row = 0; row < count; row++) {
        const sum = target[start + row] + leaves[nodes[reached[row] * NODE_FIELDS + LEAF] * leafWidth + value];
        target[start + row] = float32 ? Math.fround(sum) : sum;
      }
    }
  }
}
