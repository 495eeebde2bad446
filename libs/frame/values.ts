import { type Column, isText } from './column.ts';
import type { Frame } from './frame.ts';
import { formatDate, formatTimestamp } from './scalars.ts';
import { vectorAt } from './vector.ts';

/** A cell as a program sees it. Times are ISO 8601 text, and only a long beyond 2^53 is a bigint. */
export type Value = null | boolean | number | bigint | string | Value[] | { [key: string]: Value };

export type Row = Record<string, Value>;

/** A nested value kept as its original JSON text, so that none of its numbers is rounded. */
export class RawJson {
  readonly text: string;

  constructor(text: string) {
    // A line break in valid JSON is only ever layout, and would split a record in JSON Lines.
    this.text = text.replace(/[\r\n]\s*/g, '');
  }
}

const UNSAFE_WHOLE = /^-?\d{16,}$/;

export function valueAt(column: Column, row: number): Value {
  if (column.type === 'vector') return vectorAt(column, row);
  if (isText(column)) {
    const code = column.codes[row];
    if (code < 0) return null;
    return column.type === 'json' ? parseJsonValue(column.dictionary[code]) : column.dictionary[code];
  }
  if (column.nulls?.[row]) return null;
  const value = column.values[row];
  switch (column.type) {
    case 'double':
    case 'long':
      return column.exact?.get(row) ?? value;
    case 'boolean':
      return value !== 0;
    case 'date':
      return formatDate(value);
    case 'timestamp':
      return formatTimestamp(value);
  }
}

function parseJsonValue(text: string): Value {
  return UNSAFE_WHOLE.test(text) && !Number.isSafeInteger(Number(text)) ? BigInt(text) : JSON.parse(text);
}

export function rowAt(frame: Frame, row: number): Row {
  // fromEntries defines properties, so a column named __proto__ stays a column.
  return Object.fromEntries(frame.columns.map(([name, column]) => [name, valueAt(column, row)]));
}

export function toRows(frame: Frame): Row[] {
  return Array.from({ length: frame.length }, (_, row) => rowAt(frame, row));
}

/** `JSON.stringify` that loses nothing: a bigint keeps its digits, and NaN and infinities become strings, as in Spark. */
export function toJson(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : `"${value}"`;
  if (value instanceof RawJson) return value.text;
  if (Array.isArray(value)) return `[${value.map(toJson).join(',')}]`;
  if (typeof value !== 'object' || value === null || value instanceof Date) return JSON.stringify(value) ?? 'null';
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{${members.map(([key, member]) => `${JSON.stringify(key)}:${toJson(member)}`).join(',')}}`;
}
