import { randomInt } from 'node:crypto';

/** The hash is seeded at random, so that a producer cannot make every value collide. */
const SEED = randomInt(2 ** 31);

/** Codes for UTF-8 spans of one buffer. A string is made once for each distinct span, and not once for each row. */
export class SpanDictionary {
  readonly entries: string[] = [];
  readonly #bytes: Buffer;
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  /** Open addressing. Holds code + 1, so that zero is free. */
  #table = new Int32Array(64);

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  codeOf(start: number, end: number): number {
    const slot = this.#slotOf(start, end);
    if (this.#table[slot] !== 0) return this.#table[slot] - 1;
    const code = this.#add(this.#bytes.toString('utf8', start, end), start, end);
    this.#table[slot] = code + 1;
    if (this.entries.length * 2 > this.#table.length) this.#grow();
    return code;
  }

  /** Gives a new code to text that is not in the buffer. */
  append(text: string): number {
    return this.#add(text, -1, -1);
  }

  #add(text: string, start: number, end: number): number {
    this.#starts.push(start);
    this.#ends.push(end);
    return this.entries.push(text) - 1;
  }

  /** The slot that holds this span, or the free one where it belongs. */
  #slotOf(start: number, end: number): number {
    const bytes = this.#bytes;
    const table = this.#table;
    let hash = SEED;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
    const mask = table.length - 1;
    for (let slot = (hash ^ (hash >>> 15)) & mask; ; slot = (slot + 1) & mask) {
      const code = table[slot] - 1;
      if (code < 0) return slot;
      let other = this.#starts[code];
      if (this.#ends[code] - other !== end - start) continue;
      let at = start;
      while (at < end && bytes[at] === bytes[other++]) at++;
      if (at === end) return slot;
    }
  }

  #grow(): void {
    const old = this.#table;
    this.#table = new Int32Array(2 ** Math.ceil(Math.log2(this.entries.length * 4)));
    for (const held of old)
      if (held !== 0) this.#table[this.#slotOf(this.#starts[held - 1], this.#ends[held - 1])] = held;
  }
}
