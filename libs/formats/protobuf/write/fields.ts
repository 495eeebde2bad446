import { quote } from '../../../core/index.ts';
import {
  type Column,
  columnFromValues,
  countNulls,
  isNull,
  isRecord,
  RawJson,
  slotValues,
  type Value,
  type VectorColumn,
  Verdicts,
  valueAt,
  vectorAt,
} from '../../../frame/index.ts';
import { VALUE_TYPE } from '../schema/built-in.ts';
import { type Field, isMap, LENGTH, type MessageType } from '../schema/types.ts';
import { type ColumnMatch, matchColumns } from './names.ts';
import { failWrongType, floatWriter, type Source, scalarWriter } from './scalars.ts';
import { asFields, isSingleValue, partsOf } from './well-known.ts';
import { enclosed, type RowWriter } from './wire.ts';

/** A string, or a whole number with too many digits for a double. */
const WIDE_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;

/** Writes the fields in the order of their numbers, as Google's libraries do. */
export function inOrder({ fields }: MessageType, byPosition: readonly (RowWriter | undefined)[]): RowWriter {
  const writers = fields.toSorted((a, b) => a.number - b.number).flatMap(({ position }) => byPosition[position] ?? []);
  return (out, row) => {
    for (let field = 0; field < writers.length; field++) writers[field](out, row);
  };
}

/** What fills a field: one column, or for a nested message several. */
export interface Member {
  readonly name: string;
  isSet(row: number): boolean;
}

export const memberOf = ({ name, column }: Source): Member => ({ name, isSet: (row) => !isNull(column, row) });

/** Fails the rows that set two members of a oneof, of which a reader would keep only the last. */
export function checkOneofs(
  { fields }: MessageType,
  byPosition: readonly (Member | undefined)[],
  verdicts: Verdicts,
): void {
  for (const oneof of new Set(fields.map((field) => field.oneof).filter((number) => number >= 0))) {
    const members = fields.flatMap((field) => (field.oneof === oneof ? (byPosition[field.position] ?? []) : []));
    for (let row = 0; members.length > 1 && row < verdicts.length; row++) {
      const names = members.filter((member) => member.isSet(row)).map(({ name }) => quote(name));
      if (names.length > 1) verdicts.fail(row, 'WRONG_TYPE', `${names.join(' and ')} are set, but share a oneof`);
    }
  }
}

/** `strict` refuses a null that would be read as zero. Inside a nested value a null is a field not set, as in Protobuf's JSON. */
export function fieldWriter(field: Field, source: Source, strict: boolean): RowWriter {
  const { column, write } = field.repeated
    ? { column: source.column, write: repeatedWriter(field, source) }
    : singularWriter(field, source);
  if (countNulls(column) === 0) return write;
  const refusesNull = field.presence === 'required' || (strict && field.presence === 'implicit' && !field.repeated);
  const problem = `${quote(source.name)} is null, which its Protobuf field cannot say. Make the field optional.`;
  return (out, row) => {
    if (!isNull(column, row)) write(out, row);
    else if (refusesNull) source.verdicts.fail(row, 'NULL_VALUE', problem);
  };
}

function singularWriter(field: Field, source: Source): { column: Column; write: RowWriter } {
  const { message, logical } = field;
  if (!message)
    return scalarWriter(field, source, field.presence === 'implicit' && !field.repeated ? 'implicit' : 'tagged');
  const known = partsOf(message, source);
  if (!known) return { column: source.column, write: itemsWriter(field, source, (value) => [value]) };
  const writers = known.parts.map((column, position) =>
    scalarWriter({ ...message.fields[position], logical }, { ...source, column }, 'implicit'),
  );
  // A wrapper's column may gain nulls as it is converted, from blank text.
  const column = writers.length === 1 ? writers[0].column : known.whole;
  const writeParts = writers.map(({ write }) => write);
  return { column, write: enclosed(field, inOrder(message, writeParts)) };
}

function repeatedWriter(field: Field, source: Source): RowWriter {
  const { column } = source;
  const { kind } = field;
  if (column.type === 'vector' && (kind === 'double' || kind === 'float'))
    return column.width === 0 ? () => {} : enclosed(field, vectorWriter(kind, column));
  return itemsWriter(field, source, (value) => {
    if (!isMap(field)) return Array.isArray(value) ? value : undefined;
    return isRecord(value) ? Object.entries(value).map(([key, item]) => ({ key, value: item })) : undefined;
  });
}

/** A one-hot or sparse part is expanded a row at a time, since all its rows may not fit in memory. */
function vectorWriter(kind: 'double' | 'float', column: VectorColumn): RowWriter {
  if (column.parts.every((part) => part.kind === 'dense')) {
    const slots = column.parts.map((_, slot) => floatWriter(kind, slotValues(column, slot), 0, false));
    return (out, row) => {
      for (let slot = 0; slot < slots.length; slot++) slots[slot](out, row);
    };
  }
  const values = new Float64Array(column.width);
  const writeSlot = floatWriter(kind, values, 0, false);
  return (out, row) => {
    values.set(vectorAt(column, row));
    for (let slot = 0; slot < values.length; slot++) writeSlot(out, slot);
  };
}

/** A cell, in which a nested number that a double would round is text, which an integer field takes exactly. */
function exactValueAt(column: Column, row: number): Value {
  const text = column.type === 'json' ? column.dictionary[column.codes[row]] : undefined;
  if (text === undefined || !/\d{16}/.test(text)) return valueAt(column, row);
  return JSON.parse(
    text.replace(WIDE_NUMBER, (token) =>
      token[0] === '"' || Number.isSafeInteger(Number(token)) ? token : `"${token}"`,
    ),
  );
}

/**
 * Writes nested values: lists, maps and messages. The items of all the rows become a batch of their own, so that they are
 * converted and checked by the rules of any other column.
 */
function itemsWriter(field: Field, source: Source, itemsOf: (value: Value) => Value[] | undefined): RowWriter {
  const { column, verdicts } = source;
  const items: Value[] = [];
  const offsets = new Int32Array(verdicts.length + 1);
  for (let row = 0; row < verdicts.length; row++) {
    const own = isNull(column, row) ? [] : itemsOf(exactValueAt(column, row));
    if (!own) failWrongType(source, row, isMap(field) ? 'a map' : 'a list');
    for (const item of own ?? []) items.push(item);
    offsets[row + 1] = items.length;
  }
  if (items.length === 0) return () => {};
  const inner = new Verdicts(items.length);
  const writeItem = itemWriter(field, source.name, items, inner);
  const writeItems: RowWriter = (out, row) => {
    for (let item = offsets[row]; item < offsets[row + 1]; item++) {
      if (inner.isLive(item)) writeItem(out, item);
      const failure = inner.failure(item);
      if (failure) verdicts.fail(row, failure.code, failure.message);
    }
  };
  if (field.message || field.wire === LENGTH) return writeItems;
  const writePack = enclosed(field, writeItems);
  return (out, row) => (offsets[row] < offsets[row + 1] ? writePack(out, row) : undefined);
}

/** In a Value a null is something to write, and not a field that is not set. */
const asJsonNull = (value: unknown): unknown => (value === null ? new RawJson('null') : value);

function itemWriter(field: Field, name: string, items: readonly Value[], verdicts: Verdicts): RowWriter {
  const { message } = field;
  const sourceOf = (own: string, values: readonly unknown[]): Source => ({
    name: own,
    column: columnFromValues({ name: own }, values, verdicts),
    verdicts,
  });
  if (!message || isSingleValue(message)) {
    const source = sourceOf(name, items);
    const { column, write } =
      message || field.wire === LENGTH ? singularWriter(field, source) : scalarWriter(field, source, 'packed');
    for (let item = 0; item < items.length; item++)
      if (isNull(column, item))
        verdicts.fail(item, 'NULL_VALUE', `${quote(name)} has a null, which a repeated field cannot hold`);
    return write;
  }
  const sources = fieldValues(message, name, items, verdicts).map((values, position) => {
    const own = message.fields[position];
    if (own.presence !== 'required' && values.every((value) => value === undefined)) return undefined;
    const holdsJson = own.message?.name === VALUE_TYPE && !own.repeated;
    return sourceOf(`${name}.${own.name}`, holdsJson ? values.map(asJsonNull) : values);
  });
  const members = sources.map((source) => source && memberOf(source));
  checkOneofs(message, members, verdicts);
  // A map's entry has its key and value even when they are zero, and a null value would be read as zero.
  const writers = message.fields.map((own, position) => {
    const source = sources[position];
    return (
      source && fieldWriter(message.mapEntry && !own.message ? { ...own, presence: 'required' } : own, source, false)
    );
  });
  return enclosed(field, inOrder(message, writers));
}

/** For each field of a message, its value in each item. Keys are matched item by item, since they come from the records. */
function fieldValues(message: MessageType, name: string, items: readonly Value[], verdicts: Verdicts): unknown[][] {
  const columns = message.fields.map(() => new Array<unknown>(items.length).fill(undefined));
  let last: { keys: string[]; match: ColumnMatch } | undefined;
  for (const [index, item] of items.entries()) {
    const record = asFields(message, item);
    if (!isRecord(record)) {
      verdicts.fail(index, 'WRONG_TYPE', `${quote(name)} must have the fields of the Protobuf message ${message.name}`);
      continue;
    }
    const keys = Object.keys(record);
    if (last?.keys.length !== keys.length || last.keys.some((key, at) => key !== keys[at]))
      last = { keys, match: matchColumns(message.fields, keys) };
    if (last.match.tie) verdicts.fail(index, 'AMBIGUOUS_VALUE', `In ${quote(name)}, ${last.match.tie}`);
    for (const [position, key] of last.match.columns.entries())
      if (key !== undefined) columns[position][index] = record[key];
  }
  return columns;
}
