import { randomInt } from 'node:crypto';
import type { Column, TextColumn } from './column.ts';

/** A list of tokens for each row. Tokens are coded, so work on a term is done once however often it occurs. */
export interface TokenLists {
  /** Row n has the tokens from `offsets[n]` up to `offsets[n + 1]`. */
  readonly offsets: Int32Array;
  /** Indexes into `terms`. */
  readonly tokens: Int32Array;
  /** No two are equal, but some may be unused. */
  readonly terms: readonly string[];
}

/** Kept beside the columns and not in them, so that a changed copy of a column cannot carry tokens that are not its own. */
const LISTS = new WeakMap<Column, TokenLists>();

function jsonOf({ offsets, tokens, terms }: TokenLists): string[] {
  const quoted: (string | undefined)[] = new Array(terms.length);
  return Array.from({ length: offsets.length - 1 }, (_, row) => {
    const items: string[] = [];
    for (let at = offsets[row]; at < offsets[row + 1]; at++) {
      const code = tokens[at];
      quoted[code] ??= JSON.stringify(terms[code]);
      items.push(quoted[code]);
    }
    return `[${items.join(',')}]`;
  });
}

/** A `json` column of arrays of strings. Its JSON is written only if something reads it, which the text stages do not. */
export function tokenColumn(lists: TokenLists): TextColumn {
  const codes = new Int32Array(lists.offsets.length - 1);
  for (let row = 0; row < codes.length; row++) codes[row] = row;
  let dictionary: string[] | undefined;
  const column: TextColumn = {
    type: 'json',
    codes,
    get dictionary() {
      dictionary ??= jsonOf(lists);
      return dictionary;
    },
  };
  LISTS.set(column, lists);
  return column;
}

/** The tokens of a column that {@link tokenColumn} made. */
export const tokensOf = (column: Column): TokenLists | undefined => LISTS.get(column);

export function takeTokens(from: TokenLists, rows: Int32Array): TokenLists {
  const offsets = new Int32Array(rows.length + 1);
  for (let i = 0; i < rows.length; i++) offsets[i + 1] = offsets[i] + from.offsets[rows[i] + 1] - from.offsets[rows[i]];
  const tokens = new Int32Array(offsets[rows.length]);
  for (let i = 0; i < rows.length; i++)
    tokens.set(from.tokens.subarray(from.offsets[rows[i]], from.offsets[rows[i] + 1]), offsets[i]);
  return { offsets, tokens, terms: from.terms };
}

/** The hash is seeded at random, so that a producer cannot make every term collide. */
const SEED = randomInt(2 ** 31) | 0;

function doubled(values: Int32Array): Int32Array {
  const larger = new Int32Array(2 * values.length);
  larger.set(values);
  return larger;
}

/** Collects tokens row by row. A string is made once for each distinct term, and not once for each token. */
export class TokenBuilder {
  /** Tokens so far. */
  size = 0;
  readonly #offsets: Int32Array;
  readonly #terms: string[] = [];
  #tokens: Int32Array = new Int32Array(16);
  /** Open addressing, in pairs of a hash and a code + 1, so that zero is free. */
  #table = new Int32Array(32);
  #row = 0;

  constructor(rows: number) {
    this.#offsets = new Int32Array(rows + 1);
  }

  /** Adds a part of a text to the current row. */
  add(text: string, start = 0, end = text.length): void {
    if (this.size === this.#tokens.length) this.#tokens = doubled(this.#tokens);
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

  #codeOf(text: string, start: number, end: number): number {
    let hash = SEED;
    for (let at = start; at < end; at++) {
      hash = Math.imul(hash ^ text.charCodeAt(at), 0x5bd1e995);
      hash ^= hash >>> 15;
    }
    const table = this.#table;
    const mask = table.length - 2;
    let place = hash & mask;
    for (; table[place + 1] !== 0; place = (place + 2) & mask) {
      if (table[place] !== hash) continue;
      const term = this.#terms[table[place + 1] - 1];
      if (term.length !== end - start) continue;
      let same = 0;
      while (same < term.length && term.charCodeAt(same) === text.charCodeAt(start + same)) same++;
      if (same === term.length) return table[place + 1] - 1;
    }
    const count = this.#terms.push(text.slice(start, end));
    table[place] = hash;
    table[place + 1] = count;
    if (4 * count > table.length) this.#grow();
    return count - 1;
  }

  #grow(): void {
    const old = this.#table;
    const table = new Int32Array(2 * old.length);
    const mask = table.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let place = old[from] & mask;
      while (table[place + 1] !== 0) place = (place + 2) & mask;
      table[place] = old[from];
      table[place + 1] = old[from + 1];
    }
    this.#table = table;
  }
}
