import { randomInt } from 'node:crypto';
import type { TokenLists } from './tokens.ts';

/** The hash is seeded at random, so that a producer cannot make every term collide. */
const SEED = randomInt(2 ** 31) | 0;

/* An entry in the table of terms. A packed term is in FIRST and SECOND. Any other has its hash there, and its place in the pool. */
const FIRST = 0;
const SECOND = 1;
/** The term's code + 1, so that zero is free. */
const CODE = 2;
/** Negative for a term in the pool. */
const LENGTH = 3;
const ENTRY = 4;

/** Most words are this short, and in Latin-1. They fit two integers, and so are found with no loop over their characters. */
const PACKED_UNITS = 8;
/** For each length, the bits to keep of four pairs of units. */
const KEPT = Int32Array.from({ length: 4 * (PACKED_UNITS + 1) }, (_, at) => {
  const units = (at >> 2) - 2 * (at & 3);
  return units <= 0 ? 0 : units === 1 ? 0xffff : -1;
});
const BEYOND_LATIN_1 = 0xff00ff00;

function mix(hash: number, value: number): number {
  const product = Math.imul(hash ^ value, 0x5bd1e995);
  return product ^ (product >>> 15);
}

const packedHash = (first: number, second: number): number => mix(mix(mix(SEED, first), second), 0);

function hashOf(units: Uint16Array, start: number, end: number): number {
  let hash = SEED;
  for (let at = start; at < end; at++) hash = mix(hash, units[at]);
  return hash;
}

/** A text as UTF-16 in an array. Reading a string's characters is slower, since V8 has many kinds of string. */
export class CodeUnits {
  text = '';
  /** Longer than the text by at least a packed term. It is overwritten by the next one. */
  units = new Uint16Array(PACKED_UNITS);
  view = new DataView(this.units.buffer);
  #bytes = Buffer.from(this.units.buffer);

  load(text: string): this {
    if (text.length + PACKED_UNITS > this.units.length) {
      this.units = new Uint16Array(2 * text.length + PACKED_UNITS);
      this.view = new DataView(this.units.buffer);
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
  /** The units of the terms that are not packed, end to end. */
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
    const length = end - start;
    if (length > PACKED_UNITS) return this.#pooledCodeOf(text, start, end);
    const { view } = text;
    const a = view.getInt32(2 * start, true) & KEPT[4 * length];
    const b = view.getInt32(2 * start + 4, true) & KEPT[4 * length + 1];
    const c = view.getInt32(2 * start + 8, true) & KEPT[4 * length + 2];
    const d = view.getInt32(2 * start + 12, true) & KEPT[4 * length + 3];
    if (((a | b | c | d) & BEYOND_LATIN_1) !== 0) return this.#pooledCodeOf(text, start, end);
    const first = a | (b << 8);
    const second = c | (d << 8);
    const table = this.#table;
    const mask = table.length - ENTRY;
    let place = packedHash(first, second) & mask;
    for (; table[place + CODE] !== 0; place = (place + ENTRY) & mask)
      if (table[place + FIRST] === first && table[place + SECOND] === second && table[place + LENGTH] === length)
        return table[place + CODE] - 1;
    return this.#insert(place, first, second, length, text.text.slice(start, end));
  }

  #pooledCodeOf({ text, units }: CodeUnits, start: number, end: number): number {
    const hash = hashOf(units, start, end);
    const table = this.#table;
    const pool = this.#pool;
    const mask = table.length - ENTRY;
    let place = hash & mask;
    for (; table[place + CODE] !== 0; place = (place + ENTRY) & mask) {
      if (table[place + FIRST] !== hash || table[place + LENGTH] !== start - end) continue;
      let at = start;
      for (let own = table[place + SECOND]; at < end && units[at] === pool[own]; own++) at++;
      if (at === end) return table[place + CODE] - 1;
    }
    const pooledAt = this.#pooled;
    if (pooledAt + end - start > pool.length) {
      this.#pool = new Uint16Array(2 * (pooledAt + end - start));
      this.#pool.set(pool);
    }
    for (let at = start; at < end; at++) this.#pool[this.#pooled++] = units[at];
    return this.#insert(place, hash, pooledAt, start - end, text.slice(start, end));
  }

  #insert(place: number, first: number, second: number, length: number, term: string): number {
    const count = this.#terms.push(term);
    const table = this.#table;
    table[place + FIRST] = first;
    table[place + SECOND] = second;
    table[place + CODE] = count;
    table[place + LENGTH] = length;
    if (2 * ENTRY * count > table.length) this.#grow();
    return count - 1;
  }

  #grow(): void {
    const old = this.#table;
    const table = new Int32Array(2 * old.length);
    const mask = table.length - ENTRY;
    for (let from = 0; from < old.length; from += ENTRY) {
      if (old[from + CODE] === 0) continue;
      const first = old[from + FIRST];
      let place = (old[from + LENGTH] < 0 ? first : packedHash(first, old[from + SECOND])) & mask;
      while (table[place + CODE] !== 0) place = (place + ENTRY) & mask;
      for (let field = 0; field < ENTRY; field++) table[place + field] = old[from + field];
    }
    this.#table = table;
  }
}
