import { TextBuilder } from './builders.ts';
import type { ScalarColumn, ScalarType } from './column.ts';
import { Converter } from './convert.ts';
import { type FieldRequest, Frame, nameKey } from './frame.ts';
import { spellingAmong } from './names.ts';
import { toJson } from './values.ts';
import { Verdicts } from './verdicts.ts';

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

/** A field by its exact name, else by its name in another case, else by a dotted path into nested records. */
function lookUp(record: Record<string, unknown>, name: string): unknown {
  if (Object.hasOwn(record, name)) return record[name];
  const wanted = nameKey(name);
  const keys = Object.keys(record);
  const match = keys.findLast((key) => nameKey(key) === wanted);
  if (match !== undefined) return record[match];
  if (!name.includes('.')) return undefined;
  for (const key of keys) {
    const inner = record[key];
    const found =
      isRecord(inner) && wanted.startsWith(`${nameKey(key)}.`) ? lookUp(inner, name.slice(key.length + 1)) : undefined;
    if (found !== undefined) return found;
  }
  return undefined;
}

/** A field that is null is there. */
export function hasField(record: Record<string, unknown>, name: string): boolean {
  return lookUp(record, name) !== undefined;
}

export function noInputsMessage(fields: readonly FieldRequest[]): string {
  const inputs = fields.filter((field) => field.input).map((field) => field.name);
  return `The record has none of the model's inputs: ${inputs.slice(0, 12).join(', ')}${inputs.length > 12 ? ', …' : ''}`;
}

/** Columns from plain objects: the given fields, or else every key that occurs. An absent field is null. */
export function fromRows(
  rows: readonly unknown[],
  fields?: readonly FieldRequest[],
  verdicts: Verdicts = new Verdicts(rows.length),
): Frame {
  const wanted = fields ?? fieldsOf(rows);
  const columns = wanted.map(() => new Array<unknown>(rows.length));
  const needsInput = wanted.some((field) => field.input);
  for (const [row, record] of rows.entries()) {
    if (!isRecord(record)) {
      verdicts.fail(row, 'MALFORMED_RECORD', 'A record must be an object of named fields');
      continue;
    }
    let hasInput = false;
    for (const [index, field] of wanted.entries()) {
      let value = lookUp(record, field.name);
      if (value === undefined && field.input) value = lookUp(record, spellingAmong(Object.keys(record), field));
      columns[index][row] = value;
      if (field.input && value !== undefined) hasInput = true;
    }
    if (needsInput && !hasInput) verdicts.fail(row, 'NO_INPUTS', noInputsMessage(wanted));
  }
  for (const [index, { name, input }] of wanted.entries()) {
    if (input && columns[index].includes(undefined))
      verdicts.absent.set(
        name,
        Uint8Array.from(columns[index], (value) => Number(value === undefined)),
      );
  }
  return new Frame(
    rows.length,
    wanted.map((field, index) => [field.name, columnFromValues(field, columns[index], verdicts)]),
  );
}

function fieldsOf(rows: readonly unknown[]): FieldRequest[] {
  const names = new Map<string, string>();
  for (const record of rows) {
    if (!isRecord(record)) continue;
    for (const name of Object.keys(record)) if (!names.has(nameKey(name))) names.set(nameKey(name), name);
  }
  return [...names.values()].map((name) => ({ name }));
}
