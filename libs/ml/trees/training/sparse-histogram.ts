import type { BinnedFeature, SparseCells } from './binning.ts';
import type { Span, StatisticsShape } from './statistics.ts';

/** A histogram of the sparse parts. A node's rows hold few of the slots, so all work on it visits only those. */
export class SparseHistogram {
  readonly bins: Float64Array;
  readonly #cells: SparseCells;
  readonly #features: readonly BinnedFeature[];
  readonly #shape: StatisticsShape;
  readonly #binWidth: number;
  /** The slots that its rows hold, as a list and as a flag for each slot. */
  readonly #held: Int32Array;
  readonly #isHeld: Uint8Array;
  #count = 0;

  constructor(cells: SparseCells, features: readonly BinnedFeature[], shape: StatisticsShape, binWidth: number) {
    this.bins = new Float64Array(cells.slotOf.length * binWidth);
    this.#cells = cells;
    this.#features = features;
    this.#shape = shape;
    this.#binWidth = binWidth;
    this.#held = new Int32Array(features.length);
    this.#isHeld = new Uint8Array(features.length);
  }

  /** The slots that its rows may hold, in no order. */
  get slots(): Int32Array {
    return this.#held.subarray(0, this.#count);
  }

  /** Replaces the histogram with that of some rows. */
  accumulate(rows: Int32Array, statistics: Float64Array): void {
    this.#clear();
    const { bins } = this;
    const { offsets, cells, slotOf } = this.#cells;
    const { pairsPerRow, classes } = this.#shape;
    const binWidth = this.#binWidth;
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index];
      const from = 2 * pairsPerRow * row;
      const lane = classes ? 2 * classes.ofRow[row] : 0;
      for (let at = offsets[row]; at < offsets[row + 1]; at++) {
        const to = cells[at] * binWidth + lane;
        // A bin that is in use has had its slot listed, and looking the slot up would miss the processor's cache.
        if (bins[to + 1] === 0) this.#hold(slotOf[cells[at]]);
        bins[to] += statistics[from];
        bins[to + 1] += statistics[from + 1];
        if (pairsPerRow === 2) bins[to + 2] += statistics[from + 2];
      }
    }
  }

  /** `part` is of some of this histogram's rows. */
  subtract(part: SparseHistogram): void {
    for (const slot of part.slots)
      for (let at = this.#startOf(slot), end = this.#endOf(slot); at < end; at++) this.bins[at] -= part.bins[at];
  }

  /** Moves the rows that go left to the start of the span, and gives where they end. The others go to `spill`. */
  partition(feature: BinnedFeature, goesLeft: Uint8Array, order: Int32Array, { from, to }: Span, spill: Int32Array) {
    let middle = from;
    for (let at = from; at < to; at++) {
      const row = order[at];
      if (goesLeft[this.#binOf(row, feature)]) order[middle++] = row;
      else spill[at - middle] = row;
    }
    return middle;
  }

  #binOf(row: number, { firstCell, bins, hasMissing, zeroBin = 0 }: BinnedFeature): number {
    const { offsets, cells } = this.#cells;
    let low = offsets[row];
    for (let high = offsets[row + 1]; low < high; ) {
      const middle = (low + high) >>> 1;
      if (cells[middle] < firstCell) low = middle + 1;
      else high = middle;
    }
    const bin = cells[low] - firstCell;
    return low < offsets[row + 1] && bin < bins + Number(hasMissing) ? bin : zeroBin;
  }

  #hold(slot: number): void {
    if (this.#isHeld[slot] === 0) this.#held[this.#count++] = slot;
    this.#isHeld[slot] = 1;
  }

  #startOf(slot: number): number {
    return this.#features[slot].firstCell * this.#binWidth;
  }

  #endOf(slot: number): number {
    const { firstCell, bins, hasMissing } = this.#features[slot];
    return (firstCell + bins + Number(hasMissing)) * this.#binWidth;
  }

  #clear(): void {
    for (const slot of this.slots) {
      for (let at = this.#startOf(slot), end = this.#endOf(slot); at < end; at++) this.bins[at] = 0;
      this.#isHeld[slot] = 0;
    }
    this.#count = 0;
  }
}
