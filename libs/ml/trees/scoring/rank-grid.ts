/** Adding this to a small positive double leaves its nearest whole number in the low bits. */
export const ROUNDER = 2 ** 52;

const CELLS_PER_CUT = 8;
const MAX_CELLS = 2048;

/**
 * Finds how many of a feature's cuts lie below a value: its rank. An even grid over the cuts gives a place to start,
 * and a short binary search does the rest. The grid's arithmetic rounds, but never out of order, and cuts and values go
 * through the same arithmetic, so the rank is exact.
 */
export class RankGrid {
  /** Sorted, then padded with infinity as far as a search can look. */
  readonly cuts: Float64Array;
  readonly origin: number;
  readonly scale: number;
  /** Cells count from 1. */
  readonly lastCell: number;
  /** By cell: the number of cuts in the cells before it. */
  readonly starts: Int32Array;
  /** Halvings that it takes to search the fullest cell. */
  readonly steps: number;

  constructor(sorted: ArrayLike<number>) {
    const count = sorted.length;
    const ordinary = Array.from(sorted).filter((cut) => Math.abs(cut) < 1e30);
    const span = (ordinary.at(-1) ?? 0) - (ordinary[0] ?? 0);
    this.lastCell = Math.min(MAX_CELLS, CELLS_PER_CUT * (count + 1));
    this.scale = span > 1e-30 ? (this.lastCell - 3) / span : 1;
    this.origin = (ordinary[0] ?? 0) - 2 / this.scale;

    this.starts = new Int32Array(this.lastCell + 2);
    for (let index = 0; index < count; index++) this.starts[this.#cellOf(sorted[index]) + 1]++;
    this.steps = 32 - Math.clz32(this.starts.reduce((most, cuts) => Math.max(most, cuts), 1));
    for (let cell = 1; cell < this.starts.length; cell++) this.starts[cell] += this.starts[cell - 1];
    this.cuts = new Float64Array(count + 2 ** this.steps).fill(Number.POSITIVE_INFINITY);
    this.cuts.set(sorted);
  }

  /** `value` is not NaN. */
  rank(value: number): number {
    let rank = this.starts[this.#cellOf(value)];
    for (let step = 1 << (this.steps - 1); step > 0; step >>= 1) rank += step & -+(value > this.cuts[rank + step - 1]);
    return rank;
  }

  #cellOf(value: number): number {
    const place = (value - this.origin) * this.scale;
    return (Math.min(Math.max(place, 1), this.lastCell) + ROUNDER - ROUNDER) | 0;
  }
}
