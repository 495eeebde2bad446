import { type ScalarColumn, TextBuilder } from '../../frame/index.ts';
import { ABSENT, type Interned, PRESENT_NULL } from './values.ts';

const isNull = (value: number): boolean => value === ABSENT || value === PRESENT_NULL;

/** Builds one call's column, from the rows of one or more timelines. Numbers stay in the array that they were written to. */
export class ResultColumn {
  /** What the timelines write. Rows that they leave out are null. */
  readonly encoded: Float64Array;
  readonly #type: ScalarColumn['type'];
  readonly #texts: TextBuilder | undefined;
  #exact: Map<number, bigint> | undefined;

  constructor(type: ScalarColumn['type'], length: number) {
    this.#type = type;
    this.encoded = new Float64Array(length).fill(ABSENT);
    this.#texts = type === 'string' || type === 'json' ? new TextBuilder(length) : undefined;
  }

  /** Looks up the codes that one timeline has written to these rows. */
  decode(rows: Int32Array, interned: Interned): void {
    const { encoded } = this;
    if (!this.#texts && this.#type !== 'long') return;
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at];
      const value = encoded[row];
      if (isNull(value)) continue;
      if (this.#texts) this.#texts.set(row, interned.textOf(value));
      else if (!Number.isSafeInteger(value))
        this.#setLong(row, BigInt(Number.isInteger(value) ? value : interned.textOf(value)));
    }
  }

  build(): ScalarColumn {
    const { encoded: values } = this;
    const type = this.#type;
    if (type === 'string' || type === 'json') return (this.#texts ?? new TextBuilder(values.length)).build(type);
    let nulls: Uint8Array | undefined;
    for (let row = 0; row < values.length; row++) {
      if (!isNull(values[row])) continue;
      nulls ??= new Uint8Array(values.length);
      nulls[row] = 1;
      values[row] = Number.NaN;
    }
    return { type, values, nulls, exact: this.#exact };
  }

  #setLong(row: number, value: bigint): void {
    this.encoded[row] = Number(value);
    this.#exact ??= new Map();
    this.#exact.set(row, value);
  }
}
