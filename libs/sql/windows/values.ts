/* How events hold their values: everything is a double. */

/** A null, or a row that FILTER leaves out. NaN cannot stand for this, since to SQL it is a value. */
export const ABSENT = -1.797693134e308;
/** A null that counts as a value, as it does for `first`. To count(DISTINCT …) it stands for NaN. */
export const PRESENT_NULL = -1.797693133e308;

/** V8's entry in a Map and its header of a string. */
const BYTES_PER_ENTRY = 72;
const MIN_TO_COLLECT = 2 ** 16;

/**
 * Stands for texts, and for longs beyond 2^53, by codes. A code is a whole number and a half, so in a column of longs it
 * cannot be taken for a value.
 */
export class Interned {
  bytes = 0;
  #texts: (string | null)[] = [];
  readonly #codes = new Map<string, number>();
  #free: number[] = [];
  #collectAt = MIN_TO_COLLECT;

  get size(): number {
    return this.#codes.size;
  }

  codeOf(text: string): number {
    let index = this.#codes.get(text);
    if (index === undefined) {
      index = this.#free.pop() ?? this.#texts.length;
      this.#put(index, text);
    }
    return index + 0.5;
  }

  textOf(code: number): string {
    return this.#texts[code - 0.5] ?? '';
  }

  /** Every text, at the index of its code. */
  save(): (string | null)[] {
    return this.#texts.slice();
  }

  /** Adds a part of what `save` gave. */
  load(texts: readonly (string | null)[]): void {
    for (const text of texts) {
      if (text !== null) this.#put(this.#texts.length, text);
      else this.#free.push(this.#texts.push(null) - 1);
    }
  }

  /**
   * Forgets the texts that no event holds, if enough have been added to pay for a pass over all `events`. `visit` may
   * mark any double: a number that looks like a code only keeps one text for longer.
   */
  collect(events: number, visit: (mark: (value: number) => void) => void): void {
    if (this.size < Math.max(this.#collectAt, events / 8)) return;
    const used = new Uint8Array(this.#texts.length);
    visit((value) => {
      if (value > 0 && value < used.length && value % 1 === 0.5) used[value - 0.5] = 1;
    });
    for (const [index, text] of this.#texts.entries()) {
      if (text === null || used[index]) continue;
      this.#codes.delete(text);
      this.#texts[index] = null;
      this.#free.push(index);
      this.bytes -= BYTES_PER_ENTRY + text.length;
    }
    this.#collectAt = Math.max(MIN_TO_COLLECT, 2 * this.size);
  }

  #put(index: number, text: string): void {
    this.#texts[index] = text;
    this.#codes.set(text, index);
    this.bytes += BYTES_PER_ENTRY + text.length;
  }
}
