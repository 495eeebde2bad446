import { createRequire } from 'node:module';

/** Where each field lies in the header of a record batch (message format 2). The records follow it. */
export const HEADER = {
  baseOffset: 0,
  /** Counts the bytes that follow this field. */
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  baseTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  producerEpoch: 51,
  baseSequence: 53,
  count: 57,
  size: 61,
} as const;

export const MAGIC = 2;

export const ATTRIBUTES = { codec: 0x07, logAppendTime: 0x08, transactional: 0x10, control: 0x20 } as const;

const load = createRequire(import.meta.url);
let crc: typeof import('@node-rs/crc32') | undefined;

/**
 * A batch's CRC32C, by the processor's own instruction. kafkajs takes a byte at a time, and checks nothing that it
 * reads.
 */
export function checksumOf(batch: Buffer): number {
  crc ??= load('@node-rs/crc32') as typeof import('@node-rs/crc32');
  return crc.crc32c(batch.subarray(HEADER.attributes));
}

/** The bytes that a length or a small count takes as a zigzag varint. */
export function varintSize(value: number): number {
  return value < 0x40 ? 1 : value < 0x2000 ? 2 : value < 0x100000 ? 3 : value < 0x8000000 ? 4 : 5;
}

/** Returns where the varint ends. */
export function writeVarint(bytes: Uint8Array, start: number, value: number): number {
  let at = start;
  let rest = ((value << 1) ^ (value >> 31)) >>> 0;
  for (; rest > 0x7f; rest >>>= 7) bytes[at++] = rest | 0x80;
  bytes[at] = rest;
  return at + 1;
}

/** Reads zigzag varints. */
export class VarintCursor {
  readonly bytes: Buffer;
  at: number;

  constructor(bytes: Buffer, at = 0) {
    this.bytes = bytes;
    this.at = at;
  }

  int(): number {
    let byte = this.bytes[this.at++];
    let value = byte & 0x7f;
    for (let shift = 7; byte > 0x7f; shift += 7) {
      byte = this.bytes[this.at++];
      value |= (byte & 0x7f) << shift;
    }
    return (value >>> 1) ^ -(value & 1);
  }

  long(): number {
    let byte = this.bytes[this.at++];
    const negative = byte & 1;
    let value = (byte & 0x7f) >> 1;
    for (let scale = 64; byte > 0x7f; scale *= 128) {
      byte = this.bytes[this.at++];
      value += (byte & 0x7f) * scale;
    }
    return negative ? -value - 1 : value;
  }
}
