/*
 * The one reader of the values that come from outside: files, messages, requests and programs. It rewrites a value into the
 * standard form that `Converter` takes, or refuses it. It never chooses between two meanings.
 */
import { quote } from '../../core/index.ts';
import { type Column, isNumeric, lengthOf, type NumericType, type ScalarColumn, type ScalarType } from '../column.ts';
import type { Conventions, ValueSettings } from '../conventions.ts';
import { Converter, convertColumn, convertToText, shownValue } from '../convert.ts';
import type { FieldRequest } from '../frame.ts';
import { columnFromValues } from '../from-values.ts';
import { DAY_MS, formatTimestamp, parseDouble, parseLong } from '../scalars.ts';
import { valueAt } from '../values.ts';
import type { Verdicts } from '../verdicts.ts';
import { readDate } from './dates.ts';
import { parseDuration } from './durations.ts';
import { readEpoch } from './epochs.ts';
import { isMissingValue } from './missing.ts';
import { readNumber } from './numbers.ts';
import { Refusal, wrongType } from './refusal.ts';
import { truthOf } from './spellings.ts';
import { respelt } from './text.ts';
import { unwrapped } from './wrappers.ts';

export interface TypedField extends FieldRequest {
  readonly type: ScalarType;
}

const NO_CONVENTIONS: Conventions = {};
/** Kafka Connect's JSON holds a decimal's bytes, and only its schema has the scale. */
const BASE64 = /^(?:[\w+/]{4}){0,5}(?:[\w+/]{2}==|[\w+/]{3}=)$/;
const CONNECT_DECIMAL = wrongType(
  "but must be a number. If it is Kafka Connect's decimal, enable the converter's schemas, or set its decimal.format to NUMERIC",
);

function standardTime(value: string | number | bigint, type: 'date' | 'timestamp', conventions: Conventions): unknown {
  const count = typeof value === 'string' ? (parseLong(value) ?? parseDouble(value)) : value;
  if (count !== undefined && !Number.isFinite(Number(count))) return value;
  const time =
    count === undefined ? readDate(String(value), conventions.dateOrder) : readEpoch(count, type, conventions);
  if (typeof time === 'number' && type === 'date' && time % DAY_MS !== 0)
    return wrongType(`but must be a date such as 2024-01-31, and ${formatTimestamp(time)} has a time of day`);
  return time ?? value;
}

function standardNumber(text: string, type: NumericType, conventions: Conventions): unknown {
  // Spark and Jackson write a true NaN so. It stays one for a model whose data had them, or that came from elsewhere.
  if (type === 'double' && !conventions.missing && text.toLowerCase() === 'nan') return Number.NaN;
  if (isMissingValue(text)) return null;
  if (type === 'boolean') return truthOf(text) ?? text;
  if (type === 'date' || type === 'timestamp') return standardTime(text, type, conventions);
  const number = readNumber(text, conventions) ?? (conventions.duration ? parseDuration(text) : undefined);
  return number ?? (BASE64.test(text) ? CONNECT_DECIMAL : text);
}

/** What has no standard form is returned as it is, for `Converter` to refuse. */
function standardForm(written: unknown, type: ScalarType, conventions: Conventions): unknown {
  const isNested = typeof written === 'object' && written !== null && !(written instanceof Date);
  const value = isNested ? unwrapped(written, type) : written;
  if (Number.isNaN(value)) return type === 'double' && !conventions.missing ? value : null;
  if (type === 'string') return value;
  if (typeof value === 'string') return standardNumber(value.trim(), type, conventions);
  const isCount = typeof value === 'number' || typeof value === 'bigint';
  return isCount && (type === 'date' || type === 'timestamp') ? standardTime(value, type, conventions) : value;
}

/** A value as text, before `respelt`. Undefined for no value, and for one that fails its row. */
export function readAsText(name: string, value: unknown, row: number, verdicts: Verdicts): string | undefined {
  const standard = standardForm(value, 'string', NO_CONVENTIONS);
  return standard === null || standard === undefined ? undefined : convertToText(name, standard, row, verdicts);
}

/** Fills one column from values as producers write them. */
export class ColumnReader {
  readonly #field: TypedField;
  readonly #converter: Converter;
  readonly #verdicts: Verdicts;

  constructor(field: TypedField, verdicts: Verdicts) {
    this.#field = field;
    this.#converter = new Converter(field.name, field.type, verdicts);
    this.#verdicts = verdicts;
  }

  set(row: number, value: unknown): void {
    const { name, type, conventions = NO_CONVENTIONS } = this.#field;
    const standard = standardForm(value, type, conventions);
    if (standard instanceof Refusal)
      this.#verdicts.fail(row, standard.code, `${quote(name)} is ${shownValue(value)}, ${standard.reason}`);
    else this.#converter.set(row, standard);
  }

  build(): ScalarColumn {
    const column = this.#converter.build();
    return isNumeric(column) ? column : respelt(column, this.#field, this.#verdicts);
  }
}

/** With no type in the field, the values keep their own. */
export function readValues(field: FieldRequest, values: readonly unknown[], verdicts: Verdicts): ScalarColumn {
  if (field.type === undefined) return columnFromValues(field, values, verdicts);
  const reader = new ColumnReader({ ...field, type: field.type }, verdicts);
  for (let row = 0; row < values.length; row++) reader.set(row, values[row]);
  return reader.build();
}

/** A column that a file has typed, as the field asks for it. */
export function readColumn(field: FieldRequest, column: Column, verdicts: Verdicts): Column {
  const { name, type, conventions } = field;
  if (type === undefined) return column;
  if (column.type === 'string' && type === 'string') return respelt(column, field, verdicts);
  const widens = type === 'double' && column.type === 'long';
  const hasMissing = column.type === 'double' && conventions?.missing && column.values.includes(Number.NaN);
  if ((column.type === type || widens) && !hasMissing) return convertColumn(name, column, type, verdicts);
  const values = Array.from({ length: lengthOf(column) }, (_, row) => valueAt(column, row));
  return readValues(field, values, verdicts);
}

type Fields = readonly FieldRequest[] | undefined;

/** Lays the settings over each field's conventions. One list of fields always gives the same list, since decoders cache by it. */
export function applyingSettings({ decimal, dateOrder, epochUnit }: ValueSettings): (fields: Fields) => Fields {
  if (!decimal && !dateOrder && !epochUnit) return (fields) => fields;
  const set: Conventions = {
    ...(decimal && { decimal, ungrouped: false }),
    ...(dateOrder && { dateOrder }),
    ...(epochUnit && { epochUnit }),
  };
  const applied = new WeakMap<readonly FieldRequest[], readonly FieldRequest[]>();
  return (fields) => {
    if (fields && !applied.has(fields))
      applied.set(
        fields,
        fields.map((field) => ({ ...field, conventions: { ...field.conventions, ...set } })),
      );
    return fields && applied.get(fields);
  };
}
