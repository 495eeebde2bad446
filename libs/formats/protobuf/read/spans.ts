import { RECORD_LIMITS } from '../../shared/limits.ts';
import { overLimit } from '../../shared/records/fault.ts';
import { FIXED_32, FIXED_64, type Field, LENGTH, type MessageType, START_GROUP } from '../schema/types.ts';
import { type Cursor, corrupt } from './cursor.ts';

const WIRE_NAMES = ['a varint', '8 bytes', 'bytes with a length', 'a group', undefined, '4 bytes'];
/** Fields with numbers below this are found in an array. */
const SMALL_NUMBERS = 2048;

/**
 * Where each field of one message lies. Fields come in any order and any number of times, so a message is searched before
 * any value is read: the last scalar wins, the last member of a oneof wins, and messages and repeated fields add up.
 */
export class FieldSpans {
  readonly type: MessageType;
  /** By position, the field's last value. It starts at -1 if there is none. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** By position, the starts and ends of the values before the last, for fields whose values add up. */
  #earlier: (number[] | undefined)[] | undefined;
  /** By a tag's first byte, the position of the singular scalar that has that tag and is in no oneof, or -1. */
  readonly #plainByTag = new Int32Array(256).fill(-1);
  readonly #bySmallNumber: (Field | undefined)[];
  readonly #byNumber: ReadonlyMap<number, Field>;
  /** By oneof, the position of the member that was last seen. */
  readonly #members: number[] = [];
  readonly #required: readonly Field[];

  constructor(type: MessageType) {
    const { fields } = type;
    this.type = type;
    this.starts = new Int32Array(fields.length);
    this.ends = new Int32Array(fields.length);
    this.#byNumber = new Map(fields.map((field) => [field.number, field]));
    const length = fields.reduce((most, { number }) => (number < SMALL_NUMBERS ? Math.max(most, number + 1) : most), 0);
    this.#bySmallNumber = Array.from({ length }, (_, number) => this.#byNumber.get(number));
    for (const { number, wire, position, repeated, message, oneof } of fields)
      if (number < 16 && !repeated && !message && oneof < 0) this.#plainByTag[number * 8 + wire] = position;
    this.#required = fields.filter(({ presence }) => presence === 'required');
  }

  /** Searches the message between these two places. Returns whether it has any field of its type. */
  open(cursor: Cursor, start: number, end: number, depth: number): boolean {
    this.#clear(depth);
    const known = this.#search(cursor.moveTo(start, end), depth);
    if (this.#required.length > 0) this.#checkRequired();
    return known;
  }

  /** Searches the message that a singular field of `parent` holds, merging its parts if it was written in several. */
  openField(cursor: Cursor, parent: FieldSpans, position: number, depth: number): void {
    if (!parent.#earlier?.[position]) {
      this.open(cursor, parent.starts[position], parent.ends[position], depth);
      return;
    }
    const parts = parent.all(position);
    this.#clear(depth);
    for (let part = 0; part < parts.length; part += 2) this.#search(cursor.moveTo(parts[part], parts[part + 1]), depth);
    this.#checkRequired();
  }

  /** The start and end of each value of a field, in turn. */
  all(position: number): number[] {
    const start = this.starts[position];
    return start < 0 ? [] : [...(this.#earlier?.[position] ?? []), start, this.ends[position]];
  }

  /** The number in a singular field, or zero. */
  number(cursor: Cursor, position: number): number | bigint {
    const start = this.starts[position];
    return start < 0 ? 0 : cursor.moveTo(start, this.ends[position]).number(this.type.fields[position].kind);
  }

  #clear(depth: number): void {
    if (depth > RECORD_LIMITS.depth.max) throw overLimit(RECORD_LIMITS.depth);
    const { starts } = this;
    for (let position = 0; position < starts.length; position++) starts[position] = -1;
    this.#earlier = undefined;
  }

  #search(cursor: Cursor, depth: number): boolean {
    const { starts, ends } = this;
    const { bytes, end } = cursor;
    const plain = this.#plainByTag;
    let { at } = cursor;
    let known = false;
    while (at < end) {
      // The usual field, with a tag of one byte and a short value, is passed over with no call.
      const tag = bytes[at];
      const position = plain[tag];
      if (position >= 0 && at + 1 < end) {
        const wire = tag & 7;
        const first = bytes[at + 1];
        const start = wire === LENGTH ? at + 2 : at + 1;
        const size = wire === FIXED_64 ? 8 : wire === FIXED_32 ? 4 : first >= 0x80 ? end : wire === LENGTH ? first : 1;
        if (size <= end - start) {
          at = start + size;
          starts[position] = start;
          ends[position] = at;
          known = true;
          continue;
        }
      }
      if (this.#anyField(cursor.moveTo(at, end), depth)) known = true;
      at = cursor.at;
    }
    return known;
  }

  /** Moves past one field, and returns whether the type has it. */
  #anyField(cursor: Cursor, depth: number): boolean {
    const tag = cursor.tag();
    const wire = tag & 7;
    const start = wire === START_GROUP ? cursor.at : cursor.skip(wire);
    const end = wire === START_GROUP ? cursor.skipGroup(tag, depth + 1) : cursor.at;
    const small = this.#bySmallNumber;
    const field = tag >>> 3 < small.length ? small[tag >>> 3] : this.#byNumber.get(tag >>> 3);
    if (field === undefined) return false;
    const { position } = field;
    if (wire !== field.wire) this.#requirePacked(field, wire);
    if (field.oneof >= 0) this.#choose(field);
    if (this.starts[position] >= 0 && (field.repeated || field.message)) this.#keepEarlier(position);
    this.starts[position] = start;
    this.ends[position] = end;
    return true;
  }

  /** Google's libraries pass over such a field, and give its default. It shows that the schema is not the writer's. */
  #requirePacked(field: Field, wire: number): void {
    if (wire === LENGTH && field.repeated && !field.message) return;
    const type = field.message?.name ?? field.enum?.name ?? field.kind;
    throw corrupt(
      `field ${field.number} holds ${WIRE_NAMES[wire]}, but ${this.type.name}.${field.name} is of type ${type}`,
    );
  }

  #choose({ oneof, position }: Field): void {
    const previous = this.#members[oneof] ?? position;
    this.#members[oneof] = position;
    if (previous === position) return;
    this.starts[previous] = -1;
    if (this.#earlier) this.#earlier[previous] = undefined;
  }

  #keepEarlier(position: number): void {
    this.#earlier ??= [];
    this.#earlier[position] ??= [];
    this.#earlier[position].push(this.starts[position], this.ends[position]);
  }

  #checkRequired(): void {
    for (const { name, position } of this.#required)
      if (this.starts[position] < 0) throw corrupt(`it lacks the required field ${this.type.name}.${name}`);
  }
}
