import { isUtf8 } from 'node:buffer';
import { RECORD_LIMITS } from '../../shared/limits.ts';
import { overLimit, RecordFault } from '../../shared/records/fault.ts';
import { END_GROUP, FIXED_32, FIXED_64, type Kind, LENGTH, narrowed, START_GROUP, VARINT } from '../schema/types.ts';

/** A high half below this makes a number that a double holds exactly. */
const EXACT_HIGH = 2 ** 21 - 1;
const MAX_VARINT_BITS = 70;

export function corrupt(reason: string): RecordFault {
  return new RecordFault(`Not valid Protobuf for its schema: ${reason}`);
}

const CUT_SHORT = corrupt('it ends too soon');

/** Reads Protobuf's primitives, and never past `end`. */
export class Cursor {
  readonly bytes: Buffer;
  readonly view: DataView;
  at = 0;
  end = 0;
  /** The upper 32 bits of the last varint. */
  #high = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  moveTo(start: number, end: number): this {
    this.at = start;
    this.end = end;
    return this;
  }

  /** Moves past `count` bytes, and returns where they start. */
  take(count: number): number {
    const start = this.at;
    if (count < 0 || count > this.end - start) throw CUT_SHORT;
    this.at = start + count;
    return start;
  }

  /** Returns the lower 32 bits, as a signed number. */
  varint(): number {
    const { at } = this;
    if (at >= this.end || this.bytes[at] >= 0x80) return this.#longVarint();
    this.at = at + 1;
    this.#high = 0;
    return this.bytes[at];
  }

  #longVarint(): number {
    const { bytes, end } = this;
    let { at } = this;
    let low = 0;
    let high = 0;
    for (let shift = 0; shift < MAX_VARINT_BITS; shift += 7) {
      if (at >= end) throw CUT_SHORT;
      const bits = bytes[at] & 0x7f;
      if (shift < 32) low |= bits << shift;
      if (shift >= 28) high |= shift === 28 ? bits >> 4 : bits << (shift - 32);
      if (bytes[at++] >= 0x80) continue;
      this.at = at;
      this.#high = high;
      return low;
    }
    throw corrupt('a number has more than 64 bits');
  }

  /** A field's number times eight, plus its wire type. */
  tag(): number {
    const tag = this.varint();
    if (tag >>> 3 === 0 || this.#high !== 0) throw corrupt('a field has an impossible number');
    return tag;
  }

  /** Moves past a value that is not a group, and returns where its content starts. */
  skip(wire: number): number {
    if (wire === VARINT) {
      const start = this.at;
      this.varint();
      return start;
    }
    if (wire === LENGTH) {
      const length = this.varint();
      return this.take(this.#high === 0 ? length : -1);
    }
    if (wire === FIXED_64) return this.take(8);
    if (wire === FIXED_32) return this.take(4);
    throw corrupt(wire === END_GROUP ? 'a group ends that did not start' : `there is no wire type ${wire}`);
  }

  /** Moves past the group that this tag started, and returns where its content ends. */
  skipGroup(startTag: number, depth: number): number {
    if (depth > RECORD_LIMITS.depth.max) throw overLimit(RECORD_LIMITS.depth);
    for (;;) {
      const end = this.at;
      const tag = this.tag();
      if (tag === startTag - START_GROUP + END_GROUP) return end;
      if ((tag & 7) === START_GROUP) this.skipGroup(tag, depth + 1);
      else this.skip(tag & 7);
    }
  }

  /** A value of any kind but text, bytes and messages. It is a bigint only when a double cannot hold it exactly. */
  number(kind: Kind): number | bigint {
    switch (kind) {
      case 'int32':
      case 'enum':
        return this.varint();
      case 'int64':
      case 'uint64':
        return join(this.varint(), this.#high, kind === 'int64');
      case 'bool':
        return (this.varint() | this.#high) === 0 ? 0 : 1;
      case 'double':
        return this.view.getFloat64(this.take(8), true);
      case 'float':
        return this.view.getFloat32(this.take(4), true);
      case 'uint32':
        return this.varint() >>> 0;
      case 'sint32': {
        const zigzag = this.varint();
        return (zigzag >>> 1) ^ -(zigzag & 1);
      }
      case 'sint64': {
        const low = this.varint();
        const sign = -(low & 1);
        return join(((low >>> 1) | (this.#high << 31)) ^ sign, (this.#high >>> 1) ^ sign, true);
      }
      case 'fixed32':
        return this.view.getUint32(this.take(4), true);
      case 'sfixed32':
        return this.view.getInt32(this.take(4), true);
      default: {
        const at = this.take(8);
        return join(this.view.getInt32(at, true), this.view.getInt32(at + 4, true), kind === 'sfixed64');
      }
    }
  }

  requireUtf8(start: number, end: number): void {
    const { bytes } = this;
    let high = 0;
    for (let at = start; at < end; at++) high |= bytes[at];
    if (high > 0x7f && !isUtf8(bytes.subarray(start, end))) throw corrupt('a string is not UTF-8');
  }
}

function join(low: number, high: number, signed: boolean): number | bigint {
  if (high === 0 && low >= 0) return low;
  const upper = signed ? high : high >>> 0;
  if (Math.abs(upper) < EXACT_HIGH) return upper * 2 ** 32 + (low >>> 0);
  return narrowed((BigInt(upper) << 32n) + BigInt(low >>> 0));
}
