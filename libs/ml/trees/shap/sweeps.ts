/*
 * Let each feature be known with probability t. A feature's Shapley value is then the integral, over t from 0 to 1, of what
 * knowing it adds to the expected prediction (Owen's multilinear extension). In a tree that is a polynomial in t, which a few
 * Gauss-Legendre points integrate exactly. Each point takes one sweep down the splits and one back up.
 *
 * A walk follows the row where the split's feature is known, and the covers where it is not. Given that it has reached a
 * split, the feature is known with probability s = t / (t + (1 - t) z), where z is the split's `earlierShare`; or s = 0, if an
 * earlier split on the feature sent the row the other way. Then:
 *
 *   down   reach(child) = reach × ((1 - s) × the child's share + s, if the row goes there)
 *   up     mean(split)  = blind + s × gain, where blind is the children's mean by their shares, and gain is the mean of the
 *                         row's child less blind
 *
 * and the split adds reach × gain × z s² / t² to its feature's integrand.
 */
import type { LoweredTree } from '../scoring/lower.ts';
import type { CoveredTree } from './prepare.ts';
import { gaussLegendre, type Rule } from './quadrature.ts';

export interface Sweeps {
  /** A block of rows, with two values for each column, as `store` writes them. */
  readonly block: Float64Array;
  /** By row and then by column: the contributions so far. */
  readonly sums: Float64Array;
  /** Adds a tree's contributions, for one of its leaves' values, to the first `rows` rows. */
  add(tree: number, value: number, rows: number): void;
}

/** 1 if the row goes right: if an odd number of the split's cuts lie below its value. */
function sideOf(
  { column, missingRight, firstCut, cuts }: LoweredTree,
  split: number,
  block: Float64Array,
  rowAt: number,
): number {
  const value = block[rowAt + 2 * column[split] + missingRight[split]];
  let low = firstCut[split];
  for (let high = firstCut[split + 1]; low < high; ) {
    const middle = (low + high) >>> 1;
    if (value > cuts[middle]) low = middle + 1;
    else high = middle;
  }
  return (low - firstCut[split]) & 1;
}

export class PlainSweeps implements Sweeps {
  readonly block: Float64Array;
  readonly sums: Float64Array;
  readonly #trees: readonly CoveredTree[];
  readonly #columns: number;
  readonly #rules: Rule[] = [];
  /** By edge: 1 if the row takes it, and every edge above it on the same feature. */
  readonly #follows: Uint8Array;
  /** By node. */
  readonly #reach: Float64Array;
  readonly #mean: Float64Array;
  /** By split: s. */
  readonly #known: Float64Array;

  constructor(trees: readonly CoveredTree[], rows: number, columns: number) {
    this.block = new Float64Array(2 * rows * columns);
    this.sums = new Float64Array(rows * columns);
    this.#trees = trees;
    this.#columns = columns;
    const edges = trees.reduce((most, { child }) => Math.max(most, child.length), 0);
    this.#follows = new Uint8Array(edges);
    this.#reach = new Float64Array(edges + 1);
    this.#mean = new Float64Array(edges + 1);
    this.#known = new Float64Array(edges / 2);
  }

  add(index: number, value: number, rows: number): void {
    const tree = this.#trees[index];
    const { lowered, earlier } = tree;
    const splits = earlier.length;
    const follows = this.#follows;
    this.#rules[tree.points] ??= gaussLegendre(tree.points);
    const { points, weights } = this.#rules[tree.points];
    for (let leaf = 0; leaf <= splits; leaf++)
      this.#mean[splits + leaf] = lowered.leaves[leaf * lowered.leafWidth + value];
    for (let row = 0; row < rows; row++) {
      for (let split = 0; split < splits; split++) {
        const live = earlier[split] < 0 ? 1 : follows[earlier[split]];
        const side = sideOf(lowered, split, this.block, 2 * row * this.#columns);
        follows[2 * split] = live & ~side;
        follows[2 * split + 1] = live & side;
      }
      for (let at = 0; at < points.length; at++) this.#sweep(tree, points[at], weights[at], row * this.#columns);
    }
  }

  #sweep(
    { lowered: { column }, child, rightShare, earlierShare }: CoveredTree,
    t: number,
    weight: number,
    rowAt: number,
  ): void {
    const [follows, reach, mean, known, sums] = [this.#follows, this.#reach, this.#mean, this.#known, this.sums];
    reach[0] = weight / (t * t);
    for (let split = 0; split < column.length; split++) {
      const left = follows[2 * split];
      const right = follows[2 * split + 1];
      const s = ((left + right) * t) / (t + (1 - t) * earlierShare[split]);
      known[split] = s;
      reach[child[2 * split]] = reach[split] * ((1 - s) * (1 - rightShare[split]) + s * left);
      reach[child[2 * split + 1]] = reach[split] * ((1 - s) * rightShare[split] + s * right);
    }
    for (let split = column.length - 1; split >= 0; split--) {
      const left = mean[child[2 * split]];
      const step = mean[child[2 * split + 1]] - left;
      const added = known[split] * step * (follows[2 * split + 1] - rightShare[split]);
      mean[split] = left + step * rightShare[split] + added;
      sums[rowAt + column[split]] += reach[split] * added * earlierShare[split] * known[split];
    }
  }
}
