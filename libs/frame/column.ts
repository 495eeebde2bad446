import type { Conventions } from './conventions.ts';

const NUMERIC_TYPES = ['double', 'long', 'boolean', 'date', 'timestamp'] as const;
export const SCALAR_TYPES = [...NUMERIC_TYPES, 'string'] as const;

export type NumericType = (typeof NUMERIC_TYPES)[number];
export type ScalarType = (typeof SCALAR_TYPES)[number];
export type ColumnType = Column['type'];

/**
 * Every numeric type is held as doubles, so that kernels have one shape to read. A boolean is 0 or 1; a date and a
 * timestamp are milliseconds since 1970 in UTC, with microseconds as the fraction.
 */
export interface NumberColumn {
  readonly type: NumericType;
  /** A null row holds NaN, so code that treats the two alike need not read `nulls`. */
  readonly values: Float64Array;
  /** 1 where the row is null. Absent when no row is. */
  readonly nulls?: Uint8Array;
  /** For a long column with values beyond 2^53: those values by row. `values` holds the nearest double. */
  readonly exact?: ReadonlyMap<number, bigint>;
  /** Set when the values are indexes into these categories: Spark's nominal metadata. Read only while fitting. */
  readonly categories?: readonly string[];
  /** How the column's file wrote it. Read only while fitting. */
  readonly conventions?: Conventions;
}

/**
 * Text is dictionary-coded, so work on a value is done once however often it occurs. The dictionary may hold repeated
 * or unused entries: equal codes mean equal text, but not the reverse.
 *
 * A `json` column holds each value's JSON text. It carries nested values, and fields whose type varies by record.
 * Lists of tokens are `json` too: see `tokenColumn`.
 */
export interface TextColumn {
  readonly type: 'string' | 'json';
  /** Index into `dictionary`, or -1 for null. */
  readonly codes: Int32Array;
  readonly dictionary: readonly string[];
  /** Set on a column of nulls alone whose type a schema or a model gave. Without it, such a column's type is a guess. */
  readonly declared?: true;
}

/** One slot of a vector, for every row. NaN is missing. */
export interface DensePart {
  readonly kind: 'dense';
  readonly name: string;
  readonly values: Float64Array;
  /** Set when the slot is categorical, with values from 0 to `categoryCount` - 1. Read only while fitting. */
  readonly categoryCount?: number;
}

/** `width` slots, of which at most one is not zero in any row. It costs rows, not rows × width. */
export interface OneHotPart {
  readonly kind: 'oneHot';
  readonly name: string;
  readonly width: number;
  /** The slot that is set, or -1 when all are zero. */
  readonly slots: Int32Array;
  /** The value in that slot. Absent means 1, and that each slot is categorical with two categories. */
  readonly values?: Float64Array;
  /** The category that each slot stands for. */
  readonly labels?: readonly string[];
}

/** `width` slots, of which a row stores only some, as compressed sparse rows. It costs its entries, not rows × width. */
export interface SparsePart {
  readonly kind: 'sparse';
  readonly name: string;
  readonly width: number;
  /** Row n has the entries from `offsets[n]` up to `offsets[n + 1]`. The first is 0, and the last is their number. */
  readonly offsets: Int32Array;
  /** By entry, and ascending within a row. A slot with no entry is zero. */
  readonly slots: Int32Array;
  /** By entry, not by row. A stored value may be zero too. */
  readonly values: Float64Array;
  /** What each slot stands for, such as a term. */
  readonly labels?: readonly string[];
}

export type VectorPart = DensePart | OneHotPart | SparsePart;

/** A vector is a list of parts, so assembling one shares its inputs' arrays and copies nothing. */
export interface VectorColumn {
  readonly type: 'vector';
  readonly length: number;
  readonly width: number;
  readonly parts: readonly VectorPart[];
}

export type ScalarColumn = NumberColumn | TextColumn;

/**
 * Columns share arrays freely, so an array is never written to once it is in a column.
 *
 * Adding a kind here, or to `VectorPart`, must be a compile error wherever the kinds are told apart. So code either
 * accepts the kinds that it names and refuses the rest, or covers them all: with a `switch` that has no default, a
 * `Record<ColumnType, …>`, or a last branch that states what is left, as in `column satisfies NumberColumn`.
 */
export type Column = ScalarColumn | VectorColumn;

export function isText(column: Column): column is TextColumn {
  return column.type === 'string' || column.type === 'json';
}

export function isNumeric(column: Column): column is NumberColumn {
  switch (column.type) {
    case 'double':
    case 'long':
    case 'boolean':
    case 'date':
    case 'timestamp':
      return true;
    case 'string':
    case 'json':
    case 'vector':
      return false;
  }
}

export function isScalar(column: Column): column is ScalarColumn {
  return isText(column) || isNumeric(column);
}

/** Whether a value can be converted to this type. A `json` column is a `ScalarColumn`, but `json` is no such type. */
export function isScalarType(type: ColumnType): type is ScalarType {
  return SCALAR_TYPES.some((scalar) => scalar === type);
}

export function lengthOf(column: Column): number {
  if (column.type === 'vector') return column.length;
  return isText(column) ? column.codes.length : (column satisfies NumberColumn).values.length;
}

export function isNull(column: Column, row: number): boolean {
  if (column.type === 'vector') return false;
  return isText(column) ? column.codes[row] < 0 : (column satisfies NumberColumn).nulls?.[row] === 1;
}

export function countNulls(column: Column): number {
  if (column.type === 'vector' || (isNumeric(column) && !column.nulls)) return 0;
  let count = 0;
  for (let row = lengthOf(column) - 1; row >= 0; row--) if (isNull(column, row)) count++;
  return count;
}

export function textAt(column: TextColumn, row: number): string | null {
  const code = column.codes[row];
  return code < 0 ? null : column.dictionary[code];
}

/** A vector cannot be null, so a `json` column stands in for it. */
export function nullColumn(type: ColumnType, length: number): ScalarColumn {
  if (type === 'vector') return nullColumn('json', length);
  if (type === 'string' || type === 'json') return { type, codes: new Int32Array(length).fill(-1), dictionary: [] };
  return { type, values: new Float64Array(length).fill(Number.NaN), nulls: new Uint8Array(length).fill(1) };
}

/** For a message about text where numbers are needed. One stray word makes a whole column of a file text. */
export function firstNonNumber({ dictionary }: TextColumn): string | undefined {
  return dictionary.find((text) => Number.isNaN(Number(text)));
}
