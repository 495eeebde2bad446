import { ScorelineError } from '../../core/index.ts';

const VARINT = 0;
const FIXED_64 = 1;
const DELIMITED = 2;
const FIXED_32 = 5;
const MAX_VARINT_BYTES = 10;

export const damaged = (how: string): ScorelineError =>
  new ScorelineError('BAD_MODEL', `The ONNX model is damaged: ${how}`);

/** Steps through the fields of one Protocol Buffers message. It copies nothing, since a forest has millions of fields. */
export class Fields {
  /** The current field's number. */
  number = 0;
  readonly #bytes: Buffer;
  #wireType = VARINT;
  #start = 0;
  #valueStart = 0;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  /** Moves to the next field. False at the end of the message. */
  next(): boolean {
    if (this.#at === this.#bytes.length) return false;
    this.#start = this.#at;
    const tag = this.#varint();
    if (tag < 8 || tag >= 2 ** 32) throw damaged('a field has no valid number');
    this.number = tag >>> 3;
    this.#wireType = tag & 7;
    const length = this.#wireType === DELIMITED ? this.#varint() : 0;
    this.#valueStart = this.#at;
    if (this.#wireType === VARINT) this.#varint();
    else if (this.#wireType === DELIMITED) this.#at += length;
    else if (this.#wireType === FIXED_32) this.#at += 4;
    else if (this.#wireType === FIXED_64) this.#at += 8;
    else throw damaged('a field has no valid type');
    if (this.#at > this.#bytes.length) throw damaged('it is cut short');
    return true;
  }

  /** The current field with its tag, to copy it unchanged. */
  get whole(): Buffer {
    return this.#bytes.subarray(this.#start, this.#at);
  }

  get bytes(): Buffer {
    return this.#value(DELIMITED);
  }

  get text(): string {
    return this.bytes.toString();
  }

  get float(): number {
    return this.#value(FIXED_32).readFloatLE();
  }

  get integer(): bigint {
    return varintsIn(this.#value(VARINT)).next().value as bigint;
  }

  /** The current field's part of a list of integers, which a writer may or may not pack. */
  get integers(): Iterable<bigint> {
    return this.#wireType === DELIMITED ? varintsIn(this.bytes) : [this.integer];
  }

  #value(wireType: number): Buffer {
    if (this.#wireType !== wireType) throw damaged('a field has the wrong type');
    return this.#bytes.subarray(this.#valueStart, this.#at);
  }

  /** Exact up to 2^53, which is enough for tags and lengths. */
  #varint(): number {
    for (let value = 0, count = 0, scale = 1; count < MAX_VARINT_BYTES; count++, scale *= 128) {
      if (this.#at === this.#bytes.length) throw damaged('it is cut short');
      const byte = this.#bytes[this.#at++];
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw damaged('a number is too long');
  }
}

function* varintsIn(bytes: Buffer): Generator<bigint> {
  let value = 0n;
  let count = 0;
  for (const byte of bytes) {
    if (count === MAX_VARINT_BYTES) throw damaged('a number is too long');
    value |= BigInt(byte & 127) << BigInt(7 * count++);
    if (byte >= 128) continue;
    yield BigInt.asIntN(64, value);
    [value, count] = [0n, 0];
  }
}

/** Visits each field with this number. What is yielded is valid until the next step. */
export function* fieldsNumbered(message: Uint8Array, number: number): Generator<Fields> {
  for (const field = new Fields(message); field.next(); ) if (field.number === number) yield field;
}

/** Where a field is given twice, the last counts, as it does for every reader of the format. */
export function lastBytes(message: Uint8Array | undefined, number: number): Buffer | undefined {
  let found: Buffer | undefined;
  for (const field of message ? fieldsNumbered(message, number) : []) found = field.bytes;
  return found;
}

export function lastInteger(message: Uint8Array, number: number): number | undefined {
  let found: number | undefined;
  for (const field of fieldsNumbered(message, number)) found = Number(field.integer);
  return found;
}

export function lastText(message: Uint8Array, number: number): string {
  return lastBytes(message, number)?.toString() ?? '';
}

function varint(value: number | bigint): Buffer {
  const bytes: number[] = [];
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest >= 128n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return Buffer.from([...bytes, Number(rest)]);
}

export function integerField(number: number, value: number | bigint): Buffer {
  return Buffer.concat([varint(number * 8 + VARINT), varint(value)]);
}

/** A field that holds text, or a message made of these fields. */
export function bytesField(number: number, ...parts: (Uint8Array | string)[]): Buffer {
  const body = Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part)));
  return Buffer.concat([varint(number * 8 + DELIMITED), varint(body.length), body]);
}

/** The message, with the fields for which `edit` gives bytes replaced by those. Empty bytes remove a field. */
export function editFields(message: Uint8Array, edit: (field: Fields) => Uint8Array | undefined): Buffer {
  const parts: Uint8Array[] = [];
  let copied = 0;
  for (const field = new Fields(message); field.next(); ) {
    const replacement = edit(field);
    if (!replacement) continue;
    const start = field.whole.byteOffset - message.byteOffset;
    parts.push(message.subarray(copied, start), replacement);
    copied = start + field.whole.length;
  }
  return Buffer.concat([...parts, message.subarray(copied)]);
}
