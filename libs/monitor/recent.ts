const SLICES = 10;

/**
 * Sums over the recent past, and since the start. The past is cut at fixed clock times, so every replica's window
 * covers the same stretch, and their sums can be added.
 */
export class RecentSums {
  readonly #sliceMs: number;
  readonly #slices = new Map<number, Float64Array>();
  /** Of the slices that have left the window. */
  readonly #earlier: Float64Array;

  constructor(width: number, windowMs: number) {
    this.#sliceMs = windowMs / SLICES;
    this.#earlier = new Float64Array(width);
  }

  /** The sums to add to, for something that happened at `time`. */
  at(time: number): Float64Array {
    const index = Math.floor(time / this.#sliceMs);
    let slice = this.#slices.get(index);
    if (!slice) {
      this.#retire(time);
      slice = new Float64Array(this.#earlier.length);
      this.#slices.set(index, slice);
    }
    return slice;
  }

  read(now: number): { recent: number[]; total: number[] } {
    this.#retire(now);
    const recent = new Array<number>(this.#earlier.length).fill(0);
    for (const slice of this.#slices.values()) addInto(recent, slice);
    return { recent, total: recent.map((sum, i) => sum + this.#earlier[i]) };
  }

  #retire(now: number): void {
    for (const [index, slice] of this.#slices) {
      if (index > Math.floor(now / this.#sliceMs) - SLICES) continue;
      addInto(this.#earlier, slice);
      this.#slices.delete(index);
    }
  }
}

export function addInto(sums: number[] | Float64Array, terms: ArrayLike<number>): void {
  for (let i = 0; i < terms.length; i++) sums[i] += terms[i];
}

export function sumOf(terms: readonly number[]): number {
  return terms.reduce((sum, term) => sum + term, 0);
}
