import { type TextColumn, textAt } from './column.ts';
import type { Frame } from './frame.ts';
import { FRAME_LIMITS } from './limits.ts';
import { allowanceFor, holdsText } from './size.ts';

/** A text up to this much longer than twice the row's own is ordinary, and is not counted. */
const FREE_CHARACTERS = 64;
const GROWTH_FACTOR = 16;
/** What one slice of a batch may hold while it is computed. */
export const SLICE_BYTES = 2 ** 26;

/** The rows need too much memory to compute at once. `inSlices` catches this error, and tries fewer rows. */
export class SliceTooLarge extends Error {}

/**
 * The characters that an input value counts as: the same whether its batch made the column `string`, a number or
 * `json`.
 */
function ownLength(column: TextColumn, row: number): number {
  const text = textAt(column, row) ?? '';
  if (column.type === 'string' || text[0] === '[' || text[0] === '{') return text.length;
  return text[0] === '"' ? JSON.parse(text).length : 0;
}

/**
 * Keeps short input from growing without bound, with two accounts. Each row's added text decides that row's verdict,
 * and depends on no other row. The bytes held for all the rows decide only how many are computed at once.
 */
export class Budget {
  /** Bytes in use. A caller that frees memory sets this back to its earlier value. */
  held = 0;
  readonly #frame: Frame;
  #maxHeld: number | undefined;
  /** By row, once a long text is made: the characters that it came with, and those added since. */
  #accounts: { own: Float64Array; added: Float64Array } | undefined;

  /** `frame` is the input, before anything is computed. */
  constructor(frame: Frame) {
    this.#frame = frame;
  }

  /** Counts a new text against its row. False if the row cannot afford it. */
  addText(row: number, length: number): boolean {
    if (length <= FREE_CHARACTERS) return true;
    this.#accounts ??= this.#open();
    const { own, added } = this.#accounts;
    added[row] += Math.max(0, length - FREE_CHARACTERS - 2 * own[row]);
    return added[row] <= FRAME_LIMITS.rowText.max + GROWTH_FACTOR * own[row];
  }

  hold(bytes: number): void {
    this.held += bytes;
    if (this.held <= SLICE_BYTES || this.#frame.length <= 1) return;
    this.#maxHeld ??= SLICE_BYTES + allowanceFor(this.#frame);
    if (this.held > this.#maxHeld) throw new SliceTooLarge();
  }

  #open(): { own: Float64Array; added: Float64Array } {
    const own = new Float64Array(this.#frame.length);
    for (const [, column] of this.#frame.columns)
      if (holdsText(column)) for (let row = 0; row < own.length; row++) own[row] += ownLength(column, row);
    return { own, added: new Float64Array(own.length) };
  }
}
