import {
  type Column,
  concatColumns,
  countNulls,
  Dictionary,
  isNumeric,
  isText,
  lengthOf,
  nullColumn,
  type ScalarColumn,
} from '../../frame/index.ts';

/**
 * Gathers one column from batches into an array that is allocated once. Joining the batches at the end would hold
 * every value twice. Only a column whose type changes on the way, as JSON's can, is joined like that.
 */
export class ColumnCollector {
  /** The size of the distinct text held, which lives on the JavaScript heap. */
  textBytes = 0;
  readonly #capacity: number;
  #type: ScalarColumn['type'] | undefined;
  #emptyType: ScalarColumn['type'] = 'string';
  #length = 0;
  #values: Float64Array | undefined;
  #nulls: Uint8Array | undefined;
  #codes: Int32Array | undefined;
  readonly #exact = new Map<number, bigint>();
  readonly #dictionary = new Dictionary();
  #pieces: Column[] | undefined;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** Puts the column's rows from `offset` on. Rows that were skipped are null. */
  add(column: ScalarColumn, offset: number): void {
    if (!isNumeric(column) || column.nulls) {
      this.#emptyType = column.type;
      if (countNulls(column) === lengthOf(column)) return;
    }
    this.#type ??= column.type;
    const numbers = [this.#type, column.type].every((type) => type === 'long' || type === 'double');
    const widens = numbers && this.#exact.size === 0 && isNumeric(column) && !column.exact;
    if (this.#type !== column.type && widens) this.#type = 'double';
    else if (this.#type !== column.type) this.#pieces ??= [this.build(offset)];
    this.#padTo(offset);
    if (this.#pieces) this.#pieces.push(column);
    else this.#copy(column, offset);
    this.#length = offset + lengthOf(column);
  }

  #copy(column: ScalarColumn, offset: number): void {
    if (isText(column)) {
      const { entries } = this.#dictionary;
      const known = entries.length;
      const recoded = column.dictionary.map((text) => this.#dictionary.codeOf(text));
      for (let code = known; code < entries.length; code++) this.textBytes += entries[code].length + 32;
      this.#codes ??= new Int32Array(this.#capacity).fill(-1);
      const codes = this.#codes;
      for (let row = 0; row < column.codes.length; row++)
        if (column.codes[row] >= 0) codes[offset + row] = recoded[column.codes[row]];
    } else {
      this.#values ??= new Float64Array(this.#capacity);
      this.#values.set(column.values, offset);
      if (column.nulls) this.#nullMask().set(column.nulls, offset);
      for (const [row, value] of column.exact ?? []) this.#exact.set(offset + row, value);
    }
  }

  #nullMask(): Uint8Array {
    this.#nulls ??= new Uint8Array(this.#capacity);
    return this.#nulls;
  }

  #padTo(length: number): void {
    if (length === this.#length) return;
    if (this.#pieces) this.#pieces.push(nullColumn('string', length - this.#length));
    else if (this.#type !== 'string' && this.#type !== 'json') {
      this.#values ??= new Float64Array(this.#capacity);
      this.#values.fill(Number.NaN, this.#length, length);
      this.#nullMask().fill(1, this.#length, length);
    }
    this.#length = length;
  }

  build(length: number): Column {
    const type = this.#type;
    if (type === undefined) return nullColumn(this.#emptyType, length);
    this.#padTo(length);
    if (this.#pieces) return concatColumns(this.#pieces);
    if (type === 'string' || type === 'json')
      return {
        type,
        codes: this.#codes?.subarray(0, length) ?? new Int32Array(),
        dictionary: this.#dictionary.entries,
      };
    return {
      type,
      values: this.#values?.subarray(0, length) ?? new Float64Array(),
      nulls: this.#nulls?.subarray(0, length),
      exact: this.#exact.size > 0 ? this.#exact : undefined,
    };
  }
}
