import { DAY_MS, formatDate, formatTimestamp, timeOfTicks, type Value } from '../../frame/index.ts';
import { RECORD_LIMITS } from '../shared/limits.ts';
import { overLimit } from '../shared/records/fault.ts';
import { decimalOf, MAX_DECIMAL_BYTES, scaleOf } from '../shared/values/logical-types.ts';
import { type Cursor, corrupt } from './cursor.ts';
import { type AvroType, ticksOf } from './types.ts';

/** The nested values that any record may hold, before the limit for each byte applies. */
const FREE_VALUES = 1000;
/** Names come from the schema and take no bytes of a record, so a long name counts as several values. */
const NAME_LENGTH_PER_VALUE = 64;

/** The most nested values that this many records, of this total size, may hold. */
export function maxValues(records: number, bytes: number): number {
  return records * FREE_VALUES + bytes * RECORD_LIMITS.avroValuesPerByte.max;
}

/** Reads any Avro value as a JavaScript value. Times become ISO text, and bytes base64. */
export class ValueReader {
  readonly #cursor: Cursor;
  /** Values that take no bytes (nulls, empty records) can be claimed in any number, so every value is counted. */
  #count = 0;
  #start = 0;

  constructor(cursor: Cursor) {
    this.#cursor = cursor;
  }

  startRecord(): void {
    this.#count = 0;
    this.#start = this.#cursor.at;
  }

  /** The values that have been read in this record. */
  get count(): number {
    return this.#count;
  }

  #add(values: number): void {
    this.#count += values;
    if (this.#count > RECORD_LIMITS.avroValues.max) throw overLimit(RECORD_LIMITS.avroValues);
    if (this.#count > maxValues(1, this.#cursor.at - this.#start)) throw overLimit(RECORD_LIMITS.avroValuesPerByte);
  }

  #name(name: string): string {
    this.#add(Math.floor(name.length / NAME_LENGTH_PER_VALUE));
    return name;
  }

  read(type: AvroType, depth: number): Value {
    if (depth > RECORD_LIMITS.depth.max) throw overLimit(RECORD_LIMITS.depth);
    this.#add(1);
    const cursor = this.#cursor;
    switch (type.kind) {
      case 'null':
        return null;
      case 'boolean':
        return cursor.boolean() === 1;
      case 'int':
        return type.logical ? formatDate(cursor.int() * DAY_MS) : cursor.int();
      case 'long': {
        const ticks = ticksOf(type);
        return ticks ? formatTimestamp(timeOfTicks(cursor.long(), ticks)) : cursor.long();
      }
      case 'float':
        return cursor.view.getFloat32(cursor.take(4), true);
      case 'double':
        return cursor.view.getFloat64(cursor.take(8), true);
      case 'string':
        return cursor.bytes.toString('utf8', cursor.string(), cursor.at);
      case 'bytes':
      case 'fixed': {
        const bytes = cursor.bytes.subarray(cursor.take(type.kind === 'fixed' ? type.size : cursor.int()), cursor.at);
        return type.logical?.kind === 'decimal' ? decimal(bytes, type.logical.scale) : bytes.toString('base64');
      }
      case 'enum':
        return this.#name(cursor.choice(type.symbols));
      case 'union':
        return this.read(cursor.choice(type.members), depth);
      case 'array':
        return this.#items(() => this.read(type.members[0], depth + 1));
      case 'map':
        return Object.fromEntries(
          this.#items(() => [
            cursor.bytes.toString('utf8', cursor.string(), cursor.at),
            this.read(type.members[0], depth + 1),
          ]),
        );
      case 'record':
        if (type.logical) return this.#variableDecimal();
        return Object.fromEntries(
          type.fields.map((field) => [this.#name(field.name), this.read(field.type, depth + 1)]),
        );
    }
  }

  #variableDecimal(): Value {
    const cursor = this.#cursor;
    const scale = cursor.int();
    if (scaleOf(scale) !== scale) throw corrupt(`a decimal has the scale ${scale}`);
    return decimal(cursor.bytes.subarray(cursor.take(cursor.int()), cursor.at), scale);
  }

  #items<T>(readItem: () => T): T[] {
    const cursor = this.#cursor;
    const items: T[] = [];
    for (let count = cursor.int(); count !== 0; count = cursor.int()) {
      // A negative count is followed by the block's size in bytes.
      if (count < 0) cursor.long();
      if (this.#count + Math.abs(count) > RECORD_LIMITS.avroValues.max) throw overLimit(RECORD_LIMITS.avroValues);
      for (let left = Math.abs(count); left > 0; left--) items.push(readItem());
    }
    return items;
  }
}

function decimal(bytes: Buffer, scale: number): number | string {
  if (bytes.length > MAX_DECIMAL_BYTES) throw corrupt(`a decimal has ${bytes.length} bytes`);
  return decimalOf(bytes, scale);
}
