import { isUtf8 } from 'node:buffer';
import { RecordFault } from '../shared/records/fault.ts';

/** Seven bytes of a varint hold 49 bits, which a double takes exactly. */
const EXACT_BYTES = 7;
const MAX_BYTES = 10;

export function corrupt(reason: string): RecordFault {
  return new RecordFault(`Not valid Avro for its schema: ${reason}`);
}

/** Reads Avro's primitives, and never past `end`. */
export class Cursor {
  readonly bytes: Buffer;
  readonly view: DataView;
  at = 0;
  end = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Moves past `count` bytes, and returns where they start. */
  take(count: number): number {
    const start = this.at;
    if (count < 0 || count > this.end - start) throw corrupt('it ends too soon');
    this.at = start + count;
    return start;
  }

  /** Returns a bigint only when a double cannot hold the value exactly. */
  long(): number | bigint {
    const first = this.bytes[this.take(1)];
    if (first < 0x80) return (first >> 1) ^ -(first & 1);
    const start = this.at - 1;
    let size = (first & 0x7f) >> 1;
    for (let weight = 64; this.at - start < EXACT_BYTES; weight *= 128) {
      const byte = this.bytes[this.take(1)];
      size += (byte & 0x7f) * weight;
      if (byte < 0x80) return first & 1 ? -size - 1 : size;
    }
    return this.#wideLong(start);
  }

  #wideLong(start: number): number | bigint {
    this.at = start;
    let zigzag = 0n;
    for (let index = 0; index < MAX_BYTES; index++) {
      const byte = this.bytes[this.take(1)];
      zigzag |= BigInt(byte & 0x7f) << BigInt(7 * index);
      if (byte >= 0x80) continue;
      if (zigzag >> 64n !== 0n) break;
      const value = (zigzag >> 1n) ^ -(zigzag & 1n);
      return Number.isSafeInteger(Number(value)) ? Number(value) : value;
    }
    throw corrupt('a number has more than 64 bits');
  }

  int(): number {
    const value = this.long();
    if (typeof value !== 'number' || (value | 0) !== value) throw corrupt('a length or an int has more than 32 bits');
    return value | 0;
  }

  /** One of `choices`, by the index that is written here: a union's branch or an enum's symbol. */
  choice<T>(choices: readonly T[]): T {
    const index = this.int();
    if (index < 0 || index >= choices.length) throw corrupt(`there is no branch or symbol ${index}`);
    return choices[index];
  }

  boolean(): number {
    const byte = this.bytes[this.take(1)];
    if (byte > 1) throw corrupt(`${byte} is not a boolean`);
    return byte;
  }

  /** Moves past a string, checks that it is UTF-8, and returns where its bytes start. */
  string(): number {
    const start = this.take(this.int());
    const { bytes, at } = this;
    let high = 0;
    for (let i = start; i < at; i++) high |= bytes[i];
    if (high > 0x7f && !isUtf8(bytes.subarray(start, at))) throw corrupt('a string is not UTF-8');
    return start;
  }
}
