import { CHARACTER_BYTES, FRAME_LIMITS, TextBuilder, type Verdicts } from '../frame/index.ts';
import { SQL_LIMITS } from './limits.ts';
import {
  distinctRows,
  failRow,
  mapNullable,
  OverLimit,
  Refusal,
  readerOf,
  type Scalar,
  type Series,
  shapeOf,
  unlessNull,
} from './series.ts';
import type { NestedType } from './types.ts';

/** The types that are held as text. */
export type TextType = 'string' | 'json' | NestedType;

/** A text whose length is known before it is made, so that a text that is too long is never built. */
export interface LazyText {
  readonly length: number;
  make(): string;
}

export type TextResult = string | LazyText | Refusal | null | undefined;

export const TOO_LONG = new OverLimit(SQL_LIMITS.text);
const OVER_BUDGET = new OverLimit(FRAME_LIMITS.rowText);

export function bounded(length: number, make: () => string): LazyText | Refusal {
  return length > SQL_LIMITS.text.max ? TOO_LONG : { length, make };
}

/** The parts with `separator` between them, and between `open` and `close`. */
export function joined(parts: readonly string[], separator: string, open = '', close = ''): LazyText | Refusal {
  const length = parts.reduce((sum, part) => sum + part.length + separator.length, -separator.length);
  return bounded(open.length + Math.max(0, length) + close.length, () => open + parts.join(separator) + close);
}

function made(result: TextResult): Exclude<TextResult, LazyText> {
  return typeof result === 'object' && result !== null && 'make' in result ? result.make() : result;
}

/**
 * As `mapNullable`, for a function that makes text. Every row is charged for its text, even if it shares that with another
 * row, so that its verdict is the same in any batch.
 */
export function mapToText(
  type: TextType,
  operands: readonly Series[],
  verdicts: Verdicts,
  compute: (values: readonly (Scalar | null)[]) => TextResult,
): Series {
  const { budget, length } = verdicts;
  if (!budget || shapeOf(operands, verdicts).constant)
    return mapNullable(type, operands, verdicts, (values) => made(compute(values)));

  const distinct = distinctRows(operands);
  const readers = operands.map(readerOf);
  const values = new Array<Scalar | null>(readers.length).fill(null);
  const { codes, dictionary } = new TextBuilder(length);
  // By distinct value: the code of its text, or its refusal, once it is known.
  const known = new Array<number | Refusal | undefined>(distinct?.rows.length ?? 0).fill(undefined);

  const resultOf = (row: number): number | Refusal => {
    for (let i = 0; i < readers.length; i++) values[i] = readers[i](row);
    const result = compute(values);
    if (result === null || result === undefined) return -1;
    if (result instanceof Refusal) return result;
    if (!budget.addText(row, result.length)) return OVER_BUDGET;
    budget.hold(CHARACTER_BYTES * result.length);
    return dictionary.codeOf(typeof result === 'string' ? result : result.make());
  };

  for (let row = 0; row < length; row++) {
    if (!verdicts.isLive(row)) continue;
    let result = distinct && known[distinct.places[row]];
    if (result === undefined) {
      result = resultOf(row);
      // Another row with this value may have more budget left.
      if (distinct && result !== OVER_BUDGET) known[distinct.places[row]] = result;
    } else if (typeof result === 'number' && result >= 0 && !budget.addText(row, dictionary.entries[result].length))
      result = OVER_BUDGET;
    if (typeof result === 'number') codes[row] = result;
    else failRow(row, result, verdicts);
  }
  return {
    type,
    column: { type: type === 'string' ? type : 'json', codes, dictionary: dictionary.entries },
    constant: false,
  };
}

/** As {@link mapToText}, with null wherever an operand is null. */
export function mapValuesToText<Values extends readonly Scalar[]>(
  type: TextType,
  operands: readonly Series[],
  verdicts: Verdicts,
  compute: (...values: Values) => TextResult,
): Series {
  return mapToText(type, operands, verdicts, unlessNull(compute));
}
