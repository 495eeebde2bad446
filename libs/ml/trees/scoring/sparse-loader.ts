import { type SparsePart, type VectorColumn, widthOf } from '../../../frame/index.ts';
import type { LoweredForest } from './lower.ts';

/** Writes a value to a block twice: with a missing one as minus infinity, and then as plus infinity. */
export function store(block: Float64Array, at: number, value: number): void {
  const finite = Math.min(Math.max(value, -Number.MAX_VALUE), Number.MAX_VALUE);
  block[at] = Number.isNaN(finite) ? Number.NEGATIVE_INFINITY : finite;
  block[at + 1] = Number.isNaN(finite) ? Number.POSITIVE_INFINITY : finite;
}

/**
 * Loads sparse parts into a block of rows. The block holds zeros, a row's entries are written over them, and the zeros
 * are put back afterwards. So a row costs its entries, however many slots the forest reads.
 */
export class SparseLoader {
  readonly #block: Float64Array;
  readonly #rowWidth: number;
  /** By slot of the vector: the forest's column, or -1. */
  readonly #columnOf: Int32Array;
  /** Turns the forest's marker for a missing value into NaN. */
  readonly #mark: (value: number) => number;

  constructor({ slots, missing = Number.NaN, float32 }: LoweredForest, block: Float64Array, rowWidth: number) {
    this.#block = block;
    this.#rowWidth = rowWidth;
    this.#columnOf = new Int32Array((slots.at(-1) ?? -1) + 1).fill(-1);
    for (const [column, slot] of slots.entries()) this.#columnOf[slot] = column;
    const marker = float32 ? Math.fround(missing) : missing;
    this.#mark = (value) => ((float32 ? Math.fround(value) : value) === marker ? Number.NaN : value);
  }

  /** Makes every value in the block zero. */
  reset(): void {
    const zero = this.#mark(0);
    if (zero === 0) this.#block.fill(0);
    else for (let at = 0; at < this.#block.length; at += 2) store(this.#block, at, zero);
  }

  load(features: VectorColumn, start: number, count: number): void {
    this.#write(features, start, count, false);
  }

  unload(features: VectorColumn, start: number, count: number): void {
    this.#write(features, start, count, true);
  }

  #write({ parts }: VectorColumn, start: number, count: number, zeros: boolean): void {
    let first = 0;
    for (const part of parts) {
      if (part.kind === 'sparse') this.#writePart(part, first, start, count, zeros);
      first += widthOf(part);
    }
  }

  #writePart(
    { offsets, slots, values }: SparsePart,
    first: number,
    start: number,
    count: number,
    zeros: boolean,
  ): void {
    const columnOf = this.#columnOf;
    for (let row = 0; row < count; row++) {
      for (let at = offsets[start + row]; at < offsets[start + row + 1]; at++) {
        const slot = first + slots[at];
        if (slot >= columnOf.length || columnOf[slot] < 0) continue;
        store(this.#block, row * this.#rowWidth + 2 * columnOf[slot], this.#mark(zeros ? 0 : values[at]));
      }
    }
  }
}
