import { randomInt } from 'node:crypto';

/** The hash is seeded at random, so that a producer cannot make every value collide. */
const SEED = randomInt(2 ** 31);

function hashOf(bytes: Buffer, start: number, end: number): number {
  let hash = SEED;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  return hash ^ (hash >>> 15);
}

/** Codes for UTF-8 spans of one buffer. A string is made once for each distinct span, and not once for each row. */
export class SpanDictionary {
  readonly entries: string[] = [];
  readonly #bytes: Buffer;
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  /** Kept so that a long text is not hashed again each time that the table grows. */
  readonly #hashes: number[] = [];
  /** Open addressing. Holds code + 1, so that zero is free. */
  #table = new Int32Array(64);

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  codeOf(start: number, end: number): number {
    const hash = hashOf(this.#bytes, start, end);
    const slot = this.#slotOf(hash, start, end);
    if (this.#table[slot] !== 0) return this.#table[slot] - 1;
    const code = this.#add(this.#bytes.toString('utf8', start, end), hash, start, end);
    this.#table[slot] = code + 1;
    if (this.entries.length * 2 > this.#table.length) this.#grow();
    return code;
  }

  /** Gives a new code to text that is not in the buffer. */
  append(text: string): number {
    return this.#add(text, 0, -1, -1);
  }

  #add(text: string, hash: number, start: number, end: number): number {
    this.#hashes.push(hash);
    this.#starts.push(start);
    this.#ends.push(end);
    return this.entries.push(text) - 1;
  }

  /** The slot that holds this span, or the free one where it belongs. */
  #slotOf(hash: number, start: number, end: number): number {
    const bytes = this.#bytes;
    const table = this.#table;
    const mask = table.length - 1;
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const code = table[slot] - 1;
      if (code < 0) return slot;
      let other = this.#starts[code];
      if (this.#hashes[code] !== hash || this.#ends[code] - other !== end - start) continue;
      let at = start;
      while (at < end && bytes[at] === bytes[other++]) at++;
      if (at === end) return slot;
    }
  }

  #grow(): void {
    const old = this.#table;
    this.#table = new Int32Array(2 ** Math.ceil(Math.log2(this.entries.length * 4)));
    for (const held of old)
      if (held !== 0)
        this.#table[this.#slotOf(this.#hashes[held - 1], this.#starts[held - 1], this.#ends[held - 1])] = held;
  }
}
