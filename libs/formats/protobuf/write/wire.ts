import type { ByteWriter } from '../../shared/records/byte-writer.ts';
import { END_GROUP, FIXED_32, type Field, type Kind, LENGTH, START_GROUP, WIRE_TYPES } from '../schema/types.ts';

export type RowWriter = (out: ByteWriter, row: number) => void;

const MAX_VARINT_BYTES = 10;

/** Writes the 64 bits of these two halves. */
function writeHalves(out: ByteWriter, low: number, high: number): void {
  out.reserve(MAX_VARINT_BYTES);
  const { bytes } = out;
  let { at } = out;
  let rest = low | 0;
  let upper = high | 0;
  for (; upper !== 0 || rest >>> 7 !== 0; upper >>>= 7) {
    bytes[at++] = (rest & 0x7f) | 0x80;
    rest = (rest >>> 7) | (upper << 25);
  }
  bytes[at++] = rest;
  out.at = at;
}

/** Writes a tag or a length. */
export function writeUnsigned(out: ByteWriter, value: number): void {
  if (value >= 0x80) writeHalves(out, value, 0);
  else {
    out.reserve(1);
    out.bytes[out.at++] = value;
  }
}

/** The value must be a whole number that the kind can hold. */
export function writeInteger(out: ByteWriter, kind: Kind, value: number | bigint): void {
  const low = typeof value === 'number' ? value | 0 : Number(BigInt.asIntN(32, value));
  const high = typeof value === 'number' ? Math.floor(value / 2 ** 32) | 0 : Number(value >> 32n) | 0;
  if (
    kind === 'int64' ||
    kind === 'int32' ||
    kind === 'enum' ||
    kind === 'bool' ||
    kind === 'uint32' ||
    kind === 'uint64'
  ) {
    writeHalves(out, low, high);
  } else if (kind === 'sint32' || kind === 'sint64') {
    const sign = high >> 31;
    writeHalves(out, (low << 1) ^ sign, ((high << 1) | (low >>> 31)) ^ sign);
  } else {
    out.reserve(8);
    out.view.setInt32(out.at, low, true);
    out.view.setInt32(out.at + 4, high, true);
    out.at += WIRE_TYPES[kind] === FIXED_32 ? 4 : 8;
  }
}

export const tagOf = ({ number }: Field, wire: number): number => number * 8 + wire;

/** Writes a field whose content is a message, or packed values. */
export function enclosed(field: Field, writeContent: RowWriter): RowWriter {
  if (field.wire === START_GROUP) {
    return (out, row) => {
      writeUnsigned(out, tagOf(field, START_GROUP));
      writeContent(out, row);
      writeUnsigned(out, tagOf(field, END_GROUP));
    };
  }
  const tag = tagOf(field, LENGTH);
  return (out, row) => {
    writeUnsigned(out, tag);
    // The length nearly always takes one byte. If it needs more, the content moves.
    writeUnsigned(out, 0);
    const start = out.at;
    writeContent(out, row);
    const length = out.at - start;
    if (length < 0x80) out.bytes[start - 1] = length;
    else insertLength(out, start, length);
  };
}

function insertLength(out: ByteWriter, start: number, length: number): void {
  const more = Math.ceil((32 - Math.clz32(length)) / 7) - 1;
  out.reserve(more + MAX_VARINT_BYTES);
  out.bytes.copyWithin(start + more, start, start + length);
  out.at = start - 1;
  writeUnsigned(out, length);
  out.at += length;
}
