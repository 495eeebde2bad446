import type { SparsePart } from './column.ts';

/** The arrays of a sparse part, without its names. */
export type SparseRows = Pick<SparsePart, 'offsets' | 'slots' | 'values'>;

/** Collects entries row by row, when their number is not known in advance. */
export class SparseBuilder {
  readonly #offsets: Int32Array;
  #slots: Int32Array;
  #values: Float64Array;
  #row = 0;
  #size = 0;

  /** `expected` entries fit without growing. */
  constructor(rows: number, expected = 0) {
    this.#slots = new Int32Array(Math.max(8, expected));
    this.#values = new Float64Array(this.#slots.length);
    this.#offsets = new Int32Array(rows + 1);
  }

  /** Entries so far. */
  get size(): number {
    return this.#size;
  }

  /** Rows must come in order, and so must the slots of a row. A row that is passed over is all zeros. */
  add(row: number, slot: number, value: number): void {
    while (this.#row < row) this.#offsets[++this.#row] = this.#size;
    if (this.#size === this.#slots.length) this.#grow();
    this.#slots[this.#size] = slot;
    this.#values[this.#size++] = value;
  }

  build(): SparseRows {
    const size = this.#size;
    const offsets = this.#offsets.fill(size, this.#row + 1);
    return { offsets, slots: this.#slots.subarray(0, size), values: this.#values.subarray(0, size) };
  }

  #grow(): void {
    const [slots, values] = [this.#slots, this.#values];
    this.#slots = new Int32Array(2 * slots.length);
    this.#values = new Float64Array(2 * values.length);
    this.#slots.set(slots);
    this.#values.set(values);
  }
}

export function sparseValueAt({ offsets, slots, values }: SparseRows, row: number, slot: number): number {
  let low = offsets[row];
  let high = offsets[row + 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (slots[middle] === slot) return values[middle];
    if (slots[middle] < slot) low = middle + 1;
    else high = middle;
  }
  return 0;
}

/** These rows, in this order. A row of -1 is all zeros. */
export function takeSparse(from: SparseRows, rows: Int32Array): SparseRows {
  const offsets = new Int32Array(rows.length + 1);
  for (let i = 0; i < rows.length; i++)
    offsets[i + 1] = offsets[i] + (rows[i] < 0 ? 0 : from.offsets[rows[i] + 1] - from.offsets[rows[i]]);
  const slots = new Int32Array(offsets[rows.length]);
  const values = new Float64Array(slots.length);
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] < 0) continue;
    for (let to = offsets[i], at = from.offsets[rows[i]]; to < offsets[i + 1]; to++, at++) {
      slots[to] = from.slots[at];
      values[to] = from.values[at];
    }
  }
  return { offsets, slots, values };
}

export function concatSparse(pieces: readonly SparseRows[]): SparseRows {
  const offsets = new Int32Array(pieces.reduce((sum, piece) => sum + piece.offsets.length - 1, 1));
  const slots = new Int32Array(pieces.reduce((sum, piece) => sum + piece.slots.length, 0));
  const values = new Float64Array(slots.length);
  let row = 0;
  for (const piece of pieces) {
    const start = offsets[row];
    slots.set(piece.slots, start);
    values.set(piece.values, start);
    for (let own = 1; own < piece.offsets.length; own++) offsets[++row] = start + piece.offsets[own];
  }
  return { offsets, slots, values };
}
