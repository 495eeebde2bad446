import type { VectorColumn } from '../../../frame/index.ts';
import type { Forest } from '../forest.ts';
import { SlotReader } from '../scoring/kernel.ts';
import { type LoweredForest, lowerForest } from '../scoring/lower.ts';
import { SparseLoader, store } from '../scoring/sparse-loader.ts';
import { validateForest } from '../validate.ts';
import { generate } from '../wasm/module.ts';
import { CompiledSweeps } from './compiled-sweeps.ts';
import { type CoveredTree, coverTree } from './prepare.ts';
import { PlainSweeps, type Sweeps } from './sweeps.ts';

/** Takes one slot's contribution to one row. */
export type Credit = (row: number, slot: number, contribution: number) => void;

/** The values of one block of rows should stay in the processor's cache while every tree reads them. */
const BLOCK_VALUES = 2 ** 15;
const MAX_BLOCK_ROWS = 64;

/** A tree of one leaf needs no covers. */
export const hasCovers = ({ trees }: Forest): boolean =>
  trees.every(({ covers, feature }) => covers !== undefined || feature.length === 0);

/** Exact Shapley values of a forest's sums, where a feature that is left out follows the covers: path-dependent TreeSHAP. */
export class TreeShap {
  /** By output: the sum when no feature is known. */
  readonly expected: Float64Array;
  readonly #forest: LoweredForest;
  readonly #trees: readonly CoveredTree[];
  readonly #blockRows: number;
  readonly #sweeps: Sweeps;
  #sparse: SparseLoader | undefined;

  /** The forest must have covers, and no linear leaves. */
  constructor(forest: Forest) {
    validateForest(forest);
    this.#forest = lowerForest(forest);
    this.#trees = this.#forest.trees.map((tree, at) => coverTree(tree, forest.trees[at].covers ?? [1]));
    this.expected = Float64Array.from(this.#forest.base);
    for (const { lowered, means } of this.#trees)
      for (const [value, mean] of means.entries()) this.expected[lowered.output + value] += mean;
    const columns = this.#forest.slots.length;
    this.#blockRows = Math.ceil(Math.min(MAX_BLOCK_ROWS, BLOCK_VALUES / (2 * columns)));
    const shape = [this.#trees, this.#blockRows, columns] as const;
    this.#sweeps = generate(() => new CompiledSweeps(...shape)) ?? new PlainSweeps(...shape);
  }

  /** Credits each slot's contribution to one output, unless it is zero. With `expected`, they add up to the row's sum. */
  explain(features: VectorColumn, output: number, credit: Credit): void {
    const { slots } = this.#forest;
    const sweeps = this.#sweeps;
    const { block, sums } = sweeps;
    const reader = new SlotReader(this.#forest, features);
    const dense = [...slots.keys()].filter((column) => !reader.isSparse(column));
    if (dense.length < slots.length) this.#sparse ??= new SparseLoader(this.#forest, block, 2 * slots.length);
    const sparse = dense.length < slots.length ? this.#sparse : undefined;
    sparse?.reset();
    const values = new Float64Array(this.#blockRows);
    for (let start = 0; start < features.length; start += this.#blockRows) {
      const count = Math.min(this.#blockRows, features.length - start);
      for (const column of dense) {
        reader.read(column, start, count, values);
        for (let row = 0; row < count; row++) store(block, 2 * (row * slots.length + column), values[row]);
      }
      sparse?.load(features, start, count);
      sums.fill(0, 0, count * slots.length);
      for (let tree = 0; tree < this.#trees.length; tree++) {
        const { lowered, points } = this.#trees[tree];
        const value = output - lowered.output;
        if (points > 0 && value >= 0 && value < lowered.leafWidth) sweeps.add(tree, value, count);
      }
      sparse?.unload(features, start, count);
      for (let row = 0, at = 0; row < count; row++)
        for (let column = 0; column < slots.length; column++, at++)
          if (sums[at] !== 0) credit(start + row, slots[column], sums[at]);
    }
  }
}
