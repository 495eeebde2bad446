import type { Random } from '../../../core/index.ts';
import { rowRange } from '../../../frame/index.ts';
import { type Binning, SPARSE } from './binning.ts';
import type { Criterion } from './criteria.ts';
import { type BestSplit, type CategoryRules, SplitFinder } from './split-finder.ts';
import type { Span, StatisticsShape } from './statistics.ts';
import { Workspace } from './workspace.ts';

export interface GrownNode {
  readonly total: Float64Array;
  /** The rows that the node learned from, then those that only pass through it. Valid until the next tree is grown. */
  readonly spans: readonly [sampled: Span, passing: Span];
  split?: BestSplit & { readonly children: readonly [GrownNode, GrownNode] };
}

export interface GrowerOptions extends StatisticsShape {
  readonly rows: number;
  readonly maxDepth: number;
  readonly criterion: Criterion;
  readonly categories?: CategoryRules;
}

/** The slots that a node at this depth may split on, among `candidates`. No other slot varies in its rows. */
export type SlotChooser = (depth: number, candidates: Int32Array) => Int32Array;

/** The tree builder that every tree learner uses. A learner writes `statistics`, chooses rows, and calls `grow`. */
export class Grower {
  readonly statistics: Float64Array;
  /** The slots that some row holds, in order. */
  readonly allSlots: Int32Array;
  /** Those that are not of a sparse part. */
  readonly #groupedSlots: Int32Array;
  readonly #workspace: Workspace;
  readonly #finder: SplitFinder;
  readonly #options: GrowerOptions;
  #sampled = 0;
  #listed = 0;

  constructor(binning: Binning, options: GrowerOptions) {
    // Only the smaller child needs a new histogram, so the rows at least halve with each one that is in use.
    const histograms = Math.max(1, Math.min(options.maxDepth, 32 - Math.clz32(options.rows)) + 1);
    this.#workspace = new Workspace(binning, options.rows, options, histograms);
    this.#finder = new SplitFinder(this.#workspace, options.criterion, options.categories);
    this.#options = options;
    this.statistics = this.#workspace.statistics;
    const { features } = binning;
    this.allSlots = rowRange(0, features.length).filter((slot) => features[slot].bins > 0);
    this.#groupedSlots = this.allSlots.filter((slot) => features[slot].group !== SPARSE);
  }

  /** Sets the rows of the next tree. It learns from `sampled`, and only finds the leaves of `passing`. */
  use(sampled: Int32Array, passing: Int32Array = new Int32Array()): void {
    this.#workspace.order.set(sampled);
    this.#workspace.order.set(passing, sampled.length);
    this.#sampled = sampled.length;
    this.#listed = sampled.length + passing.length;
  }

  grow(chooseSlots: SlotChooser): GrownNode {
    const [histogram] = this.#workspace.histograms;
    const sampled = { from: 0, to: this.#sampled };
    this.#workspace.accumulate(0, sampled);
    const root: GrownNode = {
      total: this.#workspace.total(histogram),
      spans: [sampled, { from: this.#sampled, to: this.#listed }],
    };
    this.#branch(root, 0, 0, chooseSlots);
    return root;
  }

  /** Adds each leaf's value to the sums of the rows that reached it. */
  addLeaves(node: GrownNode, leafValue: (leaf: GrownNode) => number, sums: Float64Array): void {
    if (node.split) {
      for (const child of node.split.children) this.addLeaves(child, leafValue, sums);
      return;
    }
    const { order } = this.#workspace;
    const value = leafValue(node);
    for (const { from, to } of node.spans) for (let at = from; at < to; at++) sums[order[at]] += value;
  }

  #canSplit(node: GrownNode, depth: number): boolean {
    return depth < this.#options.maxDepth && sizeOf(node) > 1 && this.#options.criterion.canSplit(node.total);
  }

  #slotsFor(held: number, depth: number, chooseSlots: SlotChooser): Int32Array {
    const sparse = this.#workspace.sparse?.[held].slots;
    if (!sparse) return chooseSlots(depth, this.#groupedSlots);
    const candidates = new Int32Array(sparse.length + this.#groupedSlots.length);
    candidates.set(sparse);
    candidates.set(this.#groupedSlots, sparse.length);
    return chooseSlots(depth, candidates).sort();
  }

  /** Histogram number `held` is the node's own, and those after it are free. */
  #branch(node: GrownNode, depth: number, held: number, chooseSlots: SlotChooser): void {
    if (!this.#canSplit(node, depth)) return;
    const workspace = this.#workspace;
    const choice = this.#finder.find(held, node.total, this.#slotsFor(held, depth, chooseSlots));
    if (!choice) return;
    const [sampled, passing] = workspace.partition(workspace.features[choice.feature], choice.goesLeft, node.spans);
    const left: GrownNode = { total: choice.left, spans: [sampled[0], passing[0]] };
    const right: GrownNode = {
      total: node.total.map((sum, index) => sum - choice.left[index]),
      spans: [sampled[1], passing[1]],
    };
    node.split = { ...choice, children: [left, right] };
    if (!this.#canSplit(left, depth + 1) && !this.#canSplit(right, depth + 1)) return;

    const [smaller, larger] = sizeOf(left) <= sizeOf(right) ? [left, right] : [right, left];
    workspace.accumulate(held + 1, smaller.spans[0]);
    workspace.subtract(held, held + 1);
    this.#branch(smaller, depth + 1, held + 1, chooseSlots);
    this.#branch(larger, depth + 1, held, chooseSlots);
  }
}

function sizeOf({ spans: [sampled] }: GrownNode): number {
  return sampled.to - sampled.from;
}

/** Those of `slots` that fall in an even sample of `count` from a `population` that they are part of. They keep their order. */
export function sampleSlots(slots: Int32Array, count: number, population: number, random: Random): Int32Array {
  if (count >= population) return slots;
  let needed = count;
  return slots.filter((_, index) => random.below(population - index) < needed && needed-- > 0);
}
