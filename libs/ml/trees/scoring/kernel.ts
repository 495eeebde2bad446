import { type DensePart, sparseValueAt, type VectorColumn, type VectorPart, widthOf } from '../../../frame/index.ts';
import type { LoweredForest } from './lower.ts';

/** Gives, for each of a forest's outputs, every row's sum of leaves. All kernels give the same bits. */
export interface Kernel {
  sums(features: VectorColumn): Float64Array[];
}

/** Reads the slots that a forest uses out of one batch, some rows at a time, so wide parts are never made dense. */
export class SlotReader {
  readonly #forest: LoweredForest;
  readonly #parts: VectorPart[] = [];
  readonly #slotsInPart: number[] = [];

  constructor(forest: LoweredForest, features: VectorColumn) {
    this.#forest = forest;
    let part = 0;
    let first = 0;
    for (const slot of forest.slots) {
      while (slot >= first + widthOf(features.parts[part])) first += widthOf(features.parts[part++]);
      this.#parts.push(features.parts[part]);
      this.#slotsInPart.push(slot - first);
    }
  }

  isSparse(column: number): boolean {
    return this.#parts[column].kind === 'sparse';
  }

  /** Writes `count` rows of a column, from row `start`, to the front of `target`. Whatever is missing becomes NaN. */
  read(column: number, start: number, count: number, target: Float64Array): void {
    const part = this.#parts[column];
    if (part.kind === 'oneHot') {
      const { slots, values } = part;
      const slot = this.#slotsInPart[column];
      for (let i = 0; i < count; i++) target[i] = slots[start + i] === slot ? (values ? values[start + i] : 1) : 0;
    } else if (part.kind === 'sparse') {
      for (let i = 0; i < count; i++) target[i] = sparseValueAt(part, start + i, this.#slotsInPart[column]);
    } else {
      const { values } = part satisfies DensePart;
      if (count > 32) target.set(values.subarray(start, start + count));
      else for (let i = 0; i < count; i++) target[i] = values[start + i];
    }

    const { missing, float32 } = this.#forest;
    if (missing === undefined) return;
    const marker = float32 ? Math.fround(missing) : missing;
    for (let i = 0; i < count; i++)
      if ((float32 ? Math.fround(target[i]) : target[i]) === marker) target[i] = Number.NaN;
  }
}
