import { quote, ScorelineError, suggest } from '../../../core/index.ts';
import {
  type Column,
  columnFromValues,
  countNulls,
  isNull,
  isRecord,
  type NamedColumn,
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
import { looseName, matchColumns } from './names.ts';
import { failWrongType, floatWriter, type Source, scalarWriter } from './scalars.ts';
import { asFields, isSingleValue, partsOf } from './well-known.ts';
import { enclosed, type RowWriter } from './wire.ts';

/** A string, or a whole number with too many digits for a double. */
const WIDE_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;

/** Writes the fields in the order of their numbers, as Google's libraries do. */
function inOrder({ fields }: MessageType, byPosition: readonly (RowWriter | undefined)[]): RowWriter {
  const writers = fields.toSorted((a, b) => a.number - b.number).flatMap(({ position }) => byPosition[position] ?? []);
  return (out, row) => {
    for (let field = 0; field < writers.length; field++) writers[field](out, row);
  };
}

/**
 * Writes a message's fields from the columns of their names, but for those that have `custom` writers. The column
 * `order.price` is the field `price` of the message `order`.
 */
export function messageWriter(
  type: MessageType,
  columns: readonly NamedColumn[],
  verdicts: Verdicts,
  custom: ReadonlyMap<Field, RowWriter> = new Map(),
): RowWriter {
  const byName = new Map(columns);
  const names = [...byName.keys()];
  const sources = matchColumns(type.fields, names).map((name, position) =>
    name === undefined || custom.has(type.fields[position])
      ? undefined
      : { name, column: byName.get(name) as Column, verdicts },
  );
  const writers = type.fields.map((field) => {
    const source = sources[field.position];
    if (source) return fieldWriter(field, source, true);
    return custom.get(field) ?? dottedWriter(field, columns, verdicts) ?? unwritten(type, field, names);
  });
  if (
    type.fields.length > 0 &&
    !writers.some(Boolean) &&
    columns.some(([, column]) => countNulls(column) < verdicts.length)
  ) {
    const problem = `The Protobuf message ${type.name} has no field for any of ${names.slice(0, 12).join(', ')}`;
    throw new ScorelineError('BAD_SPEC', problem);
  }
  checkOneofs(type, sources);
  return inOrder(type, writers);
}

function dottedWriter(field: Field, columns: readonly NamedColumn[], verdicts: Verdicts): RowWriter | undefined {
  if (!field.message || field.repeated) return undefined;
  const inside = columns.flatMap(([name, column]): NamedColumn[] => {
    const dot = name.indexOf('.');
    return dot > 0 && looseName(name.slice(0, dot)) === looseName(field.name) ? [[name.slice(dot + 1), column]] : [];
  });
  return inside.length === 0 ? undefined : enclosed(field, messageWriter(field.message, inside, verdicts));
}

/** Empty text and an enum's zero say that nothing was set, but a reader would take a 0 or a false for a result. */
function unwritten(type: MessageType, field: Field, names: readonly string[]): undefined {
  const readsAsZero = field.presence === 'implicit' && !field.repeated && field.wire !== LENGTH && !field.enum;
  if (!readsAsZero && field.presence !== 'required') return undefined;
  const harm = readsAsZero ? 'would be read as zero' : 'is required';
  throw new ScorelineError(
    'BAD_SPEC',
    `The Protobuf field ${type.name}.${field.name} is not in the output, and ${harm}. Give it a column, or make it optional. ${suggest(field.name, names)}`,
  );
}

/** A reader would keep only the last member. */
function checkOneofs({ fields }: MessageType, sources: readonly (Source | undefined)[]): void {
  for (const oneof of new Set(fields.map((field) => field.oneof).filter((number) => number >= 0))) {
    const members = fields.flatMap((field) => (field.oneof === oneof ? (sources[field.position] ?? []) : []));
    for (let row = 0; members.length > 1 && row < members[0].verdicts.length; row++) {
      const [first, second] = members.filter(({ column }) => !isNull(column, row));
      if (second)
        first.verdicts.fail(
          row,
          'WRONG_TYPE',
          `${quote(first.name)} and ${quote(second.name)} are both set, but share a oneof`,
        );
    }
  }
}

/** `strict` refuses a null that would be read as zero. Inside a nested value a null is a field not set, as in Protobuf's JSON. */
function fieldWriter(field: Field, source: Source, strict: boolean): RowWriter {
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
  return {
    column,
    write: enclosed(
      field,
      inOrder(
        message,
        writers.map(({ write }) => write),
      ),
    ),
  };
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
  const records = items.map((item, index) => {
    const fields = asFields(message, item);
    if (isRecord(fields)) return fields;
    verdicts.fail(index, 'WRONG_TYPE', `${quote(name)} must have the fields of the Protobuf message ${message.name}`);
    return {};
  });
  const keys = matchColumns(message.fields, [...new Set(records.flatMap(Object.keys))]);
  const sources = message.fields.map((own, position) => {
    const key = keys[position];
    if (key === undefined && own.presence !== 'required') return undefined;
    const values = records.map((record) => (key !== undefined && Object.hasOwn(record, key) ? record[key] : undefined));
    return sourceOf(
      `${name}.${own.name}`,
      own.message?.name === VALUE_TYPE && !own.repeated ? values.map(asJsonNull) : values,
    );
  });
  checkOneofs(message, sources);
  // A map's entry has its key and value even when they are zero, and a null value would be read as zero.
  const writers = message.fields.map((own, position) => {
    const source = sources[position];
    return (
      source && fieldWriter(message.mapEntry && !own.message ? { ...own, presence: 'required' } : own, source, false)
    );
  });
  return enclosed(field, inOrder(message, writers));
}
