import { TextBuilder } from './builders.ts';
import type { ScalarColumn, ScalarType } from './column.ts';
import { Converter } from './convert.ts';
import type { FieldRequest } from './frame.ts';
import { toJson } from './values.ts';
import type { Verdicts } from './verdicts.ts';

type OwnType = ScalarType | 'json';

function typeOfValue(value: unknown): OwnType {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'number') return Number.isSafeInteger(value) ? 'long' : 'double';
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? 'long' : 'json';
  return value instanceof Date ? 'timestamp' : 'json';
}

/** The narrowest type that holds every value as it is. */
function typeOfValues(values: readonly unknown[]): OwnType {
  const types = new Set<OwnType>();
  for (const value of values) if (value !== null && value !== undefined) types.add(typeOfValue(value));
  if (types.size <= 1) return [...types][0] ?? 'string';
  const numbers = types.size === 2 && types.has('long') && types.has('double');
  return numbers && !values.some((value) => typeof value === 'bigint' && !Number.isSafeInteger(Number(value)))
    ? 'double'
    : 'json';
}

/** For values that Scoreline wrote itself. Those from outside go through `readValues`. */
export function columnFromValues(field: FieldRequest, values: readonly unknown[], verdicts: Verdicts): ScalarColumn {
  const type = field.type ?? typeOfValues(values);
  if (type === 'json') {
    const builder = new TextBuilder(values.length);
    for (const [row, value] of values.entries())
      if (value !== null && value !== undefined) builder.set(row, toJson(value));
    return builder.build('json');
  }
  const converter = new Converter(field.name, type, verdicts);
  for (let row = 0; row < values.length; row++) converter.set(row, values[row]);
  return converter.build();
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
