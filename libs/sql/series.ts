import { describeLimit, type ErrorCode, type Limit } from '../core/index.ts';
import {
  type Column,
  isNumeric,
  isText,
  NumberBuilder,
  type NumberColumn,
  nullColumn,
  RowSelection,
  type ScalarColumn,
  TextBuilder,
  type Verdicts,
} from '../frame/index.ts';
import { ExpressionError, NOT_SINGLE } from './errors.ts';
import { isTextual, type SqlType, storageOf } from './types.ts';

/** The values of a sub-expression for a batch. */
export interface Series {
  readonly type: SqlType;
  readonly column: Column;
  /** The column has one row, which stands for all rows. Operators on constants give constants, so constants are folded. */
  readonly constant: boolean;
  /** The type was guessed from this batch's values, so a result should depend on the type as little as possible. */
  readonly guessed?: boolean;
}

/** A boolean is 0 or 1, a time is milliseconds, and only a long beyond 2^53 is a bigint. */
export type Scalar = number | bigint | string;

/** What a function returns where Spark would fail the job. It fails the row. */
export class Refusal {
  readonly message: string;
  readonly code: ErrorCode;

  constructor(message: string, code: ErrorCode = 'INVALID_VALUE') {
    this.message = message;
    this.code = code;
  }
}

/** What a function returns in place of a value that would cost too much. */
export class OverLimit extends Refusal {
  constructor(limit: Limit) {
    super(`over the limit of ${describeLimit(limit)}`, 'LIMIT_EXCEEDED');
  }
}

export function failRow(row: number, { code, message }: Refusal, verdicts: Verdicts): void {
  verdicts.fail(row, code, code === 'LIMIT_EXCEEDED' ? `An SQL function is ${message}` : `In SQL, ${message}`);
}

export type Result = Scalar | boolean | null | undefined | Refusal;

export const NULL: Series = { type: 'null', column: nullColumn('string', 1), constant: true };

/** Fills a series, whichever way its type is stored. Rows that are never set are null. */
export class SeriesBuilder {
  readonly #type: SqlType;
  readonly #builder: NumberBuilder | TextBuilder;
  readonly #buildColumn: () => ScalarColumn;

  constructor(type: SqlType, length: number) {
    const storage = storageOf(type);
    this.#type = type;
    if (isTextual(storage)) {
      const texts = new TextBuilder(length);
      this.#builder = texts;
      this.#buildColumn = () => texts.build(storage);
    } else {
      const numbers = new NumberBuilder(length);
      this.#builder = numbers;
      this.#buildColumn = () => numbers.build(storage);
    }
  }

  set(row: number, value: Scalar | boolean | null | undefined): void {
    if (value === null || value === undefined) return;
    if (this.#builder instanceof TextBuilder) this.#builder.set(row, value as string);
    else if (typeof value === 'bigint') this.#builder.setLong(row, value);
    else this.#builder.set(row, Number(value));
  }

  build(constant: boolean): Series & { readonly column: ScalarColumn } {
    return { type: this.#type, column: this.#buildColumn(), constant };
  }
}

export function constant(type: SqlType, value: Scalar | boolean | null): Series {
  const builder = new SeriesBuilder(type, 1);
  builder.set(0, value);
  return builder.build(true);
}

/** A row's value is at index `row & maskOf(series)`, which for a constant is always 0. */
export function maskOf(series: Series): number {
  return series.constant ? 0 : -1;
}

/** The column of a series that is already cast to a number, a boolean or a time. */
export function numbersOf({ column }: Series): NumberColumn {
  if (isNumeric(column)) return column;
  throw new TypeError(`A ${column.type} column was read as numbers`);
}

export function readerOf(series: Series): (row: number) => Scalar | null {
  const { column } = series;
  const mask = maskOf(series);
  if (isText(column)) {
    const { codes, dictionary } = column;
    return (row) => (codes[row & mask] < 0 ? null : dictionary[codes[row & mask]]);
  }
  if (!isNumeric(column)) throw new ExpressionError(NOT_SINGLE);
  const { values, nulls, exact } = column;
  if (exact) return (row) => (nulls?.[row & mask] ? null : (exact.get(row & mask) ?? values[row & mask]));
  return (row) => (nulls?.[row & mask] ? null : values[row & mask]);
}

/** The series as a column with a value for every row. */
export function expand(series: Series, length: number): Column {
  return series.constant ? new RowSelection(new Int32Array(length)).column(series.column) : series.column;
}

/** The rows of a result: one if every operand is constant. */
export function shapeOf(operands: readonly Series[], verdicts: Verdicts): { constant: boolean; length: number } {
  const constant = operands.every((operand) => operand.constant);
  return { constant, length: constant ? 1 : verdicts.length };
}

/** Nulls of no known type, which any operator accepts. */
export function unknownLike(operands: readonly Series[], verdicts: Verdicts): Series {
  const { constant, length } = shapeOf(operands, verdicts);
  return constant ? NULL : { type: 'null', column: nullColumn('string', length), constant };
}

/** Whether the type is still to be seen, as that of a column is in a check. */
export const isUnknown = ({ type, constant }: Series): boolean => type === 'null' && !constant;

/** When only one operand varies, and is text: the first row with each distinct text, and each row's index in that list. */
export function distinctRows(operands: readonly Series[]): { rows: number[]; places: Int32Array } | undefined {
  const varying = operands.filter((operand) => !operand.constant);
  const column = varying[0]?.column;
  if (varying.length !== 1 || !isText(column) || column.dictionary.length > 4 * column.codes.length) return undefined;
  const { codes } = column;
  const placeOfCode = new Int32Array(column.dictionary.length + 1).fill(-1);
  const places = new Int32Array(codes.length);
  const rows: number[] = [];
  for (let row = 0; row < codes.length; row++) {
    const entry = codes[row] + 1;
    if (placeOfCode[entry] < 0) placeOfCode[entry] = rows.push(row) - 1;
    places[row] = placeOfCode[entry];
  }
  return { rows, places };
}

/** Computes a series from the operands' values, nulls included: once per dictionary entry where it can, else per row. */
export function mapNullable(
  type: SqlType,
  operands: readonly Series[],
  verdicts: Verdicts,
  compute: (values: readonly (Scalar | null)[]) => Result,
): Series {
  const shape = shapeOf(operands, verdicts);
  const distinct = distinctRows(operands);
  const count = distinct?.rows.length ?? shape.length;
  const readers = operands.map(readerOf);
  const values = new Array<Scalar | null>(readers.length).fill(null);
  const builder = new SeriesBuilder(type, count);
  const refused = new Map<number, Refusal>();
  for (let place = 0; place < count; place++) {
    const row = distinct ? distinct.rows[place] : place;
    for (let i = 0; i < readers.length; i++) values[i] = readers[i](row);
    const result = compute(values);
    if (result instanceof Refusal) refused.set(place, result);
    else builder.set(place, result);
  }
  for (let row = 0; refused.size > 0 && row < shape.length; row++) {
    const refusal = refused.get(distinct ? distinct.places[row] : row);
    if (refusal && shape.constant) throw new ExpressionError(refusal.message);
    if (refusal) failRow(row, refusal, verdicts);
  }
  const series = builder.build(shape.constant);
  return distinct ? { ...series, column: new RowSelection(distinct.places).column(series.column) } : series;
}

/** For the usual function, whose result is null when any operand is. */
export function unlessNull<Values extends readonly Scalar[], T>(compute: (...values: Values) => T) {
  return (values: readonly (Scalar | null)[]): T | null =>
    values.includes(null) ? null : compute(...(values as unknown as Values));
}

/** As {@link mapNullable}, with null wherever an operand is null. */
export function mapValues<Values extends readonly Scalar[]>(
  type: SqlType,
  operands: readonly Series[],
  verdicts: Verdicts,
  compute: (...values: Values) => Result,
): Series {
  return mapNullable(type, operands, verdicts, unlessNull(compute));
}

/** Each row's own number, for a function whose result depends on more than its operands' values. */
export function rowNumbers({ length }: Verdicts): Series {
  return {
    type: 'int',
    column: { type: 'long', values: Float64Array.from({ length }, (_, row) => row) },
    constant: false,
  };
}
