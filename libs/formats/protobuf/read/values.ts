import { DAY_MS, formatDate, formatTimestamp, type Row, timeOfTicks, type Value } from '../../../frame/index.ts';
import { PROTOBUF_LIMITS } from '../../shared/limits.ts';
import { overLimit } from '../../shared/records/fault.ts';
import { DATE, TIMESTAMP } from '../../shared/values/tokens.ts';
import { isWrapper, LIST_TYPE, STRUCT_TYPE, VALUE_TYPE } from '../schema/built-in.ts';
import { type Field, isMap, LENGTH, type MessageType } from '../schema/types.ts';
import type { Cursor } from './cursor.ts';
import { decimalAt, quantityOf } from './quantities.ts';
import { FieldSpans } from './spans.ts';

/** The nested values that any record may hold, before the limit for each byte applies. */
const FREE_VALUES = 1000;
/** Names and defaults come from the schema and take no bytes of a record, so a long one counts as several values. */
const CHARACTERS_PER_VALUE = 64;

/** Reads any field as a JavaScript value. Times become ISO text, enums their names, and bytes base64. */
export class ValueReader {
  readonly #cursor: Cursor;
  /** By depth, since a message may contain others of its type. */
  readonly #spans = new Map<MessageType, FieldSpans[]>();
  /** An empty message takes two bytes, and gives a value for each of its fields, so every value is counted. */
  #count = 0;
  #allowed = 0;

  constructor(cursor: Cursor) {
    this.#cursor = cursor;
  }

  startRecord(bytes: number): void {
    this.#count = 0;
    this.#allowed = FREE_VALUES + bytes * PROTOBUF_LIMITS.valuesPerByte.max;
  }

  /** Every field of a message that has been opened. */
  fields(message: FieldSpans, depth: number): Row {
    return Object.fromEntries(
      message.type.fields.map((field) => [this.#counted(field.name), this.field(message, field, depth)]),
    );
  }

  field(parent: FieldSpans, field: Field, depth: number): Value {
    const { position, message } = field;
    if (field.repeated) return this.#repeated(field, parent.all(position), depth);
    if (parent.starts[position] < 0) return this.#fallback(field);
    if (!message) return this.#scalar(field, this.#cursor.moveTo(parent.starts[position], parent.ends[position]));
    const spans = this.#spansOf(message, depth);
    spans.openField(this.#cursor, parent, position, depth + 1);
    return this.#message(spans, field, depth + 1);
  }

  #counted(text = ''): string {
    this.#count += 1 + Math.floor(text.length / CHARACTERS_PER_VALUE);
    if (this.#count > PROTOBUF_LIMITS.values.max) throw overLimit(PROTOBUF_LIMITS.values);
    if (this.#count > this.#allowed) throw overLimit(PROTOBUF_LIMITS.valuesPerByte);
    return text;
  }

  #spansOf(type: MessageType, depth: number): FieldSpans {
    const byDepth = this.#spans.get(type) ?? [];
    this.#spans.set(type, byDepth);
    byDepth[depth] ??= new FieldSpans(type);
    return byDepth[depth];
  }

  #repeated(field: Field, parts: readonly number[], depth: number): Value {
    const cursor = this.#cursor;
    const items: Value[] = [];
    const add = (item: Value): void => {
      this.#counted();
      items.push(item);
    };
    const spans = field.message && this.#spansOf(field.message, depth);
    for (let part = 0; part < parts.length; part += 2) {
      cursor.moveTo(parts[part], parts[part + 1]);
      if (spans) {
        spans.open(cursor, cursor.at, cursor.end, depth + 1);
        add(isMap(field) ? this.#entry(spans, depth + 1) : this.#message(spans, field, depth + 1));
      } else if (field.wire === LENGTH) add(this.#scalar(field, cursor));
      // A value that is not packed reads as a pack of one.
      else while (cursor.at < cursor.end) add(this.#scalar(field, cursor));
    }
    return isMap(field) ? Object.fromEntries(items as [string, Value][]) : items;
  }

  #entry(entry: FieldSpans, depth: number): Value {
    const [key, value] = entry.type.fields;
    return [String(this.field(entry, key, depth)), this.field(entry, value, depth)];
  }

  #message(spans: FieldSpans, { logical }: Field, depth: number): Value {
    const { name, fields } = spans.type;
    if (isWrapper(name)) return this.field(spans, logical ? { ...fields[0], logical } : fields[0], depth);
    if (name === STRUCT_TYPE || name === LIST_TYPE) return this.field(spans, fields[0], depth);
    if (name === VALUE_TYPE) {
      const member = fields.find(({ position, kind }) => spans.starts[position] >= 0 && kind !== 'enum');
      return member ? this.field(spans, member, depth) : null;
    }
    const quantity = quantityOf(spans.type);
    if (!quantity) return this.fields(spans, depth);
    const value = quantity.read(spans, this.#cursor);
    if (typeof value !== 'number') return value;
    return quantity.token === TIMESTAMP ? formatTimestamp(value) : quantity.token === DATE ? formatDate(value) : value;
  }

  #fallback(field: Field): Value {
    const { fallback, logical } = field;
    if (typeof fallback !== 'string') return fallback === null ? null : this.#number(field, fallback);
    return logical?.kind === 'decimal' && fallback === '' ? 0 : this.#counted(fallback);
  }

  #scalar(field: Field, cursor: Cursor): Value {
    const { kind, logical } = field;
    const { at, end } = cursor;
    if (field.wire !== LENGTH) return this.#number(field, cursor.number(kind));
    if (kind === 'bytes')
      return logical?.kind === 'decimal'
        ? decimalAt(cursor, at, end, logical.scale)
        : cursor.bytes.toString('base64', at, end);
    cursor.requireUtf8(at, end);
    return cursor.bytes.toString('utf8', at, end);
  }

  #number({ kind, logical, enum: enumType }: Field, value: number | bigint): Value {
    if (kind === 'bool') return value === 1;
    if (enumType) return this.#counted(enumType.names.get(Number(value)) ?? String(value));
    if (logical?.kind === 'date') return formatDate(Number(value) * DAY_MS);
    return logical?.kind === 'timestamp' ? formatTimestamp(timeOfTicks(value, logical.ticks)) : value;
  }
}
