import type { NumberColumn, NumericType, TextColumn } from './column.ts';

/** Fills a numeric column of known length, in any order. Rows that are never set are null. */
export class NumberBuilder {
  readonly values: Float64Array;
  readonly #nulls: Uint8Array;
  #exact: Map<number, bigint> | undefined;

  constructor(length: number) {
    this.values = new Float64Array(length).fill(Number.NaN);
    this.#nulls = new Uint8Array(length).fill(1);
  }

  set(row: number, value: number): void {
    this.values[row] = value;
    this.#nulls[row] = 0;
  }

  setLong(row: number, value: bigint): void {
    const nearest = Number(value);
    this.set(row, nearest);
    if (Number.isSafeInteger(nearest)) return;
    this.#exact ??= new Map();
    this.#exact.set(row, value);
  }

  clear(row: number): void {
    this.values[row] = Number.NaN;
    this.#nulls[row] = 1;
    this.#exact?.delete(row);
  }

  build(type: NumericType): NumberColumn {
    const nulls = this.#nulls.includes(1) ? this.#nulls : undefined;
    return { type, values: this.values, nulls, exact: type === 'long' ? this.#exact : undefined };
  }
}

/** Past this many distinct values a column is free text or ids, and looking each one up no longer pays. */
const MAX_INTERNED = 1 << 18;
/** V8 hashes a longer text by its length alone, so looking one up would compare it with every other of that length. */
const MAX_HASHED_LENGTH = 16_383;

/** Gives each text a code, sharing codes between equal texts while that pays. */
export class Dictionary {
  readonly entries: string[] = [];
  readonly #codes = new Map<string, number>();

  codeOf(text: string): number {
    if (text.length > MAX_HASHED_LENGTH) return this.#codeOfLong(text);
    const known = this.#codes.get(text);
    if (known !== undefined) return known;
    const code = this.entries.push(text) - 1;
    if (code < MAX_INTERNED) this.#codes.set(text, code);
    return code;
  }

  #codeOfLong(text: string): number {
    return this.entries.at(-1) === text ? this.entries.length - 1 : this.entries.push(text) - 1;
  }
}

/** Fills a text column of known length, in any order. Rows that are never set are null. */
export class TextBuilder {
  readonly codes: Int32Array;
  readonly dictionary = new Dictionary();

  constructor(length: number) {
    this.codes = new Int32Array(length).fill(-1);
  }

  set(row: number, text: string): void {
    this.codes[row] = this.dictionary.codeOf(text);
  }

  clear(row: number): void {
    this.codes[row] = -1;
  }

  build(type: TextColumn['type'] = 'string'): TextColumn {
    return { type, codes: this.codes, dictionary: this.dictionary.entries };
  }
}

export function numberColumn(values: ArrayLike<number | null>, type: NumericType = 'double'): NumberColumn {
  const builder = new NumberBuilder(values.length);
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (value !== null) builder.set(row, value);
  }
  return builder.build(type);
}

export function textColumn(values: readonly (string | null)[]): TextColumn {
  const builder = new TextBuilder(values.length);
  for (const [row, value] of values.entries()) if (value !== null) builder.set(row, value);
  return builder.build();
}
