import { times } from '../wasm/instructions.ts';
import { type BinnedFeature, SPARSE } from './binning.ts';
import type { Criterion } from './criteria.ts';
import type { Workspace } from './workspace.ts';

export interface BestSplit {
  /** The slot of the features vector. */
  readonly feature: number;
  readonly gain: number;
  /** 1 or 0 for each of the feature's bins, and then for missing values. */
  readonly goesLeft: Uint8Array;
  /** The statistics of the rows that go left. */
  readonly left: Float64Array;
}

export interface CategoryRules {
  centroid(category: Float64Array): number;
  /** A feature with no more categories than this has every subset of them tried. */
  readonly maxUnordered: number;
}

/** Searches a node's histogram for its best split. Of equal splits the first wins, as in Spark and XGBoost. */
export class SplitFinder {
  readonly #workspace: Workspace;
  readonly #criterion: Criterion;
  readonly #categories: CategoryRules | undefined;
  readonly #left: Float64Array;
  #histogram: Float64Array;
  #total: Float64Array;
  #best: BestSplit | undefined;

  constructor(workspace: Workspace, criterion: Criterion, categories?: CategoryRules) {
    this.#workspace = workspace;
    this.#criterion = criterion;
    this.#categories = categories;
    this.#left = this.#histogram = this.#total = new Float64Array(workspace.binWidth);
  }

  /** `held` is the number of the node's histogram. */
  find(held: number, total: Float64Array, slots: Int32Array): BestSplit | undefined {
    const histogram = this.#workspace.histograms[held];
    const sparseBins = this.#workspace.sparse?.[held].bins ?? histogram;
    this.#total = total;
    this.#best = undefined;
    for (const slot of slots) {
      const feature = this.#workspace.features[slot];
      this.#histogram = feature.group === SPARSE ? sparseBins : histogram;
      const start = this.#workspace.startOf(feature);
      if (feature.zeroBin !== undefined && !this.#deriveZeroBin(feature, feature.zeroBin, start)) continue;
      if (!feature.thresholds && this.#categories) this.#tryCategories(slot, start, feature.bins, this.#categories);
      else this.#tryThresholds(slot, start, feature);
    }
    return this.#best;
  }

  /** Fills a one-hot or sparse slot's zero bin with the node's total less its other bins. False if the slot is zero in every row. */
  #deriveZeroBin({ bins, hasMissing }: BinnedFeature, zeroBin: number, start: number): boolean {
    const width = this.#left.length;
    let occurs = false;
    for (let bin = 0; bin < bins + Number(hasMissing); bin++) {
      if (bin === zeroBin || this.#criterion.isEmpty(this.#histogram, start + bin * width)) continue;
      if (!occurs) this.#left.fill(0);
      occurs = true;
      this.#add(start, bin);
    }
    if (!occurs) return false;
    for (let i = 0; i < width; i++) this.#histogram[start + zeroBin * width + i] = this.#total[i] - this.#left[i];
    return true;
  }

  #tryThresholds(slot: number, start: number, { bins, hasMissing }: BinnedFeature): void {
    const anyMissing = hasMissing && !this.#criterion.isEmpty(this.#histogram, start + bins * this.#left.length);
    // With missing values on the right, all the bins may go left: that split asks only whether a value is present.
    this.#scan(slot, start, bins, anyMissing ? bins : bins - 1, false);
    if (anyMissing) this.#scan(slot, start, bins, bins - 1, true);
  }

  #scan(slot: number, start: number, bins: number, end: number, missingLeft: boolean): void {
    const criterion = this.#criterion;
    const left = this.#left.fill(0);
    if (missingLeft) this.#add(start, bins);
    let bestGain = this.#best?.gain ?? 0;
    let bestBin = -1;
    for (let bin = 0; bin < end; bin++) {
      if (criterion.isEmpty(this.#histogram, start + bin * left.length)) continue;
      this.#add(start, bin);
      const gain = criterion.gain(left, this.#total);
      if (gain > bestGain) {
        bestGain = gain;
        bestBin = bin;
      }
    }
    if (bestBin < 0) return;
    const goesLeft = new Uint8Array(bins + 1).fill(1, 0, bestBin + 1);
    goesLeft[bins] = Number(missingLeft);
    this.#keep(slot, start, bestGain, goesLeft);
  }

  #tryCategories(slot: number, start: number, count: number, rules: CategoryRules): void {
    const width = this.#left.length;
    let bestGain = this.#best?.gain ?? 0;
    const improves = (): boolean => {
      const gain = this.#criterion.gain(this.#left, this.#total);
      if (!(gain > bestGain)) return false;
      bestGain = gain;
      return true;
    };
    let chosen: number[] | undefined;
    const categories = times(count, (category) => category);
    if (count <= rules.maxUnordered) {
      for (let subset = 1; subset < 2 ** (count - 1); subset++) {
        const members = categories.filter((category) => (subset >> category) & 1);
        this.#left.fill(0);
        for (const category of members) this.#add(start, category);
        if (improves()) chosen = members;
      }
    } else {
      const present = categories.filter(
        (category) => !this.#criterion.isEmpty(this.#histogram, start + category * width),
      );
      const centroids = new Float64Array(count);
      for (const category of present)
        centroids[category] = rules.centroid(
          this.#histogram.subarray(start + category * width, start + (category + 1) * width),
        );
      present.sort((a, b) => centroids[a] - centroids[b]);
      this.#left.fill(0);
      let taken = 0;
      for (let index = 0; index < present.length - 1; index++) {
        this.#add(start, present[index]);
        if (improves()) taken = index + 1;
      }
      if (taken > 0) chosen = present.slice(0, taken);
    }
    if (!chosen) return;
    const goesLeft = new Uint8Array(count + 1);
    for (const category of chosen) goesLeft[category] = 1;
    this.#keep(slot, start, bestGain, goesLeft);
  }

  #keep(feature: number, start: number, gain: number, goesLeft: Uint8Array): void {
    this.#left.fill(0);
    for (let bin = 0; bin < goesLeft.length; bin++) if (goesLeft[bin]) this.#add(start, bin);
    this.#best = { feature, gain, goesLeft, left: this.#left.slice() };
  }

  #add(start: number, bin: number): void {
    const left = this.#left;
    const at = start + bin * left.length;
    for (let i = 0; i < left.length; i++) left[i] += this.#histogram[at + i];
  }
}
