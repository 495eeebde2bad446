import { quote } from '../core/index.ts';
import { NumberBuilder, TextBuilder } from './builders.ts';
import { type Column, isNumeric, lengthOf, type NumericType, type ScalarColumn, type ScalarType } from './column.ts';
import { DAY_MS, formatTimestamp, parseDouble, parseLong, parseTimestamp } from './scalars.ts';
import { toJson, valueAt } from './values.ts';
import type { Verdicts } from './verdicts.ts';

const EXPECTED: Record<ScalarType, string> = {
  double: 'a number',
  long: 'a whole number',
  boolean: 'true or false',
  date: 'a date such as 2024-01-31',
  timestamp: 'a time such as 2024-01-31T09:30:00Z',
  string: 'text',
};

const BOOLEANS = new Map([
  ['true', 1],
  ['false', 0],
  ['1', 1],
  ['0', 0],
]);

const LONG_BOUND = 2 ** 63;

/** The number that stands for `value` in a column of this type, or undefined if something would be lost. */
function numberFor(value: unknown, type: NumericType): number | bigint | undefined {
  if (typeof value === 'string') return numberForText(value, type);
  if (typeof value === 'boolean') return type === 'date' || type === 'timestamp' ? undefined : Number(value);
  if (value instanceof Date)
    return type === 'date' || type === 'timestamp' ? numberFor(value.getTime(), type) : undefined;
  if (typeof value === 'bigint') {
    if (type !== 'long') return numberFor(Number(value), type);
    return BigInt.asIntN(64, value) === value ? value : undefined;
  }
  if (typeof value !== 'number') return undefined;
  switch (type) {
    case 'double':
      return value;
    case 'long':
      return Number.isInteger(value) && Math.abs(value) < LONG_BOUND ? value : undefined;
    case 'boolean':
      return value === 0 || value === 1 ? value : undefined;
    case 'date':
      return value % DAY_MS === 0 ? value : undefined;
    case 'timestamp':
      return Number.isFinite(value) ? value : undefined;
  }
}

function numberForText(text: string, type: NumericType): number | bigint | undefined {
  const flag = (): number | undefined => BOOLEANS.get(text.trim().toLowerCase());
  if (type === 'boolean') return flag();
  if (type === 'date' || type === 'timestamp') return numberFor(parseTimestamp(text), type);
  // A boolean is a number in CSV as it is in JSON: a booster does not save which of its features were booleans.
  return (type === 'long' ? parseLong(text) : undefined) ?? numberFor(parseDouble(text), type) ?? flag();
}

/** A value, for a message. */
export const shownValue = (value: unknown): string =>
  typeof value === 'string' ? quote(value) : toJson(value).slice(0, 80);

function reject(name: string, type: ScalarType, value: unknown, row: number, verdicts: Verdicts): undefined {
  verdicts.fail(row, 'WRONG_TYPE', `${quote(name)} is ${shownValue(value)}, but must be ${EXPECTED[type]}`);
}

/** A scalar as text. A nested value fails its row. */
export function convertToText(name: string, value: unknown, row: number, verdicts: Verdicts): string | undefined {
  if (value instanceof Date) return formatTimestamp(value.getTime());
  return typeof value === 'object' ? reject(name, 'string', value, row, verdicts) : String(value);
}

/**
 * Fills one column from values in standard forms: plain numbers, ISO times, and times in milliseconds. A value is converted
 * where nothing is lost, and otherwise its row fails. Blank text in a numeric column is null.
 */
export class Converter {
  readonly name: string;
  readonly type: ScalarType;
  readonly builder: NumberBuilder | TextBuilder;
  readonly #verdicts: Verdicts;

  constructor(name: string, type: ScalarType, verdicts: Verdicts) {
    this.name = name;
    this.type = type;
    this.#verdicts = verdicts;
    this.builder = type === 'string' ? new TextBuilder(verdicts.length) : new NumberBuilder(verdicts.length);
  }

  set(row: number, value: unknown): void {
    const { builder } = this;
    builder.clear(row);
    if (value === null || value === undefined) return;
    if (builder instanceof TextBuilder) {
      const text = convertToText(this.name, value, row, this.#verdicts);
      if (text !== undefined) builder.set(row, text);
      return;
    }
    const number = numberFor(value, this.type as NumericType);
    if (typeof number === 'number') builder.set(row, number);
    else if (typeof number === 'bigint') builder.setLong(row, number);
    else if (typeof value !== 'string' || value.trim() !== '') reject(this.name, this.type, value, row, this.#verdicts);
  }

  build(): ScalarColumn {
    return this.builder instanceof TextBuilder ? this.builder.build() : this.builder.build(this.type as NumericType);
  }
}

/** The column as `type`, by the rule of {@link Converter}. */
export function convertColumn(name: string, column: Column, type: ScalarType, verdicts: Verdicts): ScalarColumn {
  if (column.type === type) return column;
  const widens = type === 'double' && (column.type === 'long' || column.type === 'boolean');
  if (widens && isNumeric(column)) return { type, values: column.values, nulls: column.nulls };
  const converter = new Converter(name, type, verdicts);
  for (let row = 0, length = lengthOf(column); row < length; row++) converter.set(row, valueAt(column, row));
  return converter.build();
}
