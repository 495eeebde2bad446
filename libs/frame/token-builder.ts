import { randomInt } from 'node:crypto';
import type { TokenLists } from './tokens.ts';

/** The hash is seeded at random, so that a producer cannot make every term collide. */
const SEED = randomInt(2 ** 31) | 0;

/** The fields of an entry in the table of terms. */
const HASH = 0;
/** The term's code + 1, so that zero is free. */
const CODE = 1;
/** Where its units are in the pool. */
const START = 2;
const LENGTH = 3;
const ENTRY = 4;

function hashOf(units: Uint16Array, start: number, end: number): number {
  let hash = SEED;
  for (let at = start; at < end; at++) {
    hash = Math.imul(hash ^ units[at], 0x5bd1e995);
    hash ^= hash >>> 15;
  }
  return hash;
}

/** A text as UTF-16 in an array. Reading a string's characters is slower, since V8 has many kinds of string. */
export class CodeUnits {
  text = '';
  /** Longer than the text. It is overwritten by the next one. */
  units = new Uint16Array(0);
  #bytes = Buffer.alloc(0);

  load(text: string): this {
    if (text.length > this.units.length) {
      this.units = new Uint16Array(2 * text.length);
      this.#bytes = Buffer.from(this.units.buffer);
    }
    this.#bytes.write(text, 'utf16le');
    this.text = text;
    return this;
  }
}

/** Collects tokens row by row. A string is made once for each distinct term, and not once for each token. */
export class TokenBuilder {
  /** Tokens so far. */
  size = 0;
  readonly #offsets: Int32Array;
  readonly #terms: string[] = [];
  readonly #whole = new CodeUnits();
  #tokens = new Int32Array(16);
  /** Open addressing. */
  #table = new Int32Array(16 * ENTRY);
  /** The units of every term, end to end. */
  #pool = new Uint16Array(64);
  #pooled = 0;
  #row = 0;

  constructor(rows: number) {
    this.#offsets = new Int32Array(rows + 1);
  }

  /** Adds a token to the current row. */
  add(token: string): void {
    this.addPart(this.#whole.load(token), 0, token.length);
  }

  addPart(text: CodeUnits, start: number, end: number): void {
    if (this.size === this.#tokens.length) {
      const full = this.#tokens;
      this.#tokens = new Int32Array(2 * full.length);
      this.#tokens.set(full);
    }
    this.#tokens[this.size++] = this.#codeOf(text, start, end);
  }

  /** Every row must be ended, in order. */
  endRow(): void {
    this.#offsets[++this.#row] = this.size;
  }

  /** Forgets the tokens of the current row. */
  clearRow(): void {
    this.size = this.#offsets[this.#row];
  }

  build(): TokenLists {
    return { offsets: this.#offsets, tokens: this.#tokens.subarray(0, this.size), terms: this.#terms };
  }

  #codeOf(text: CodeUnits, start: number, end: number): number {
    const { units } = text;
    const hash = hashOf(units, start, end);
    const table = this.#table;
    const pool = this.#pool;
    const mask = table.length - ENTRY;
    let place = hash & mask;
    for (; table[place + CODE] !== 0; place = (place + ENTRY) & mask) {
      if (table[place + HASH] !== hash || table[place + LENGTH] !== end - start) continue;
      let at = start;
      for (let own = table[place + START]; at < end && units[at] === pool[own]; own++) at++;
      if (at === end) return table[place + CODE] - 1;
    }
    return this.#insert(place, hash, text, start, end);
  }

  #insert(place: number, hash: number, { text, units }: CodeUnits, start: number, end: number): number {
    const count = this.#terms.push(text.slice(start, end));
    const table = this.#table;
    table[place + HASH] = hash;
    table[place + CODE] = count;
    table[place + START] = this.#pooled;
    table[place + LENGTH] = end - start;
    if (this.#pooled + end - start > this.#pool.length) {
      const full = this.#pool;
      this.#pool = new Uint16Array(2 * (this.#pooled + end - start));
      this.#pool.set(full);
    }
    for (let at = start; at < end; at++) this.#pool[this.#pooled++] = units[at];
    if (2 * ENTRY * count > table.length) this.#grow();
    return count - 1;
  }

  #grow(): void {
    const old = this.#table;
    const table = new Int32Array(2 * old.length);
    const mask = table.length - ENTRY;
    for (let from = 0; from < old.length; from += ENTRY) {
      if (old[from + CODE] === 0) continue;
      let place = old[from + HASH] & mask;
      while (table[place + CODE] !== 0) place = (place + ENTRY) & mask;
      for (let field = 0; field < ENTRY; field++) table[place + field] = old[from + field];
    }
    this.#table = table;
  }
}
