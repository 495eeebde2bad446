import type { ByteWriter } from '../shared/records/byte-writer.ts';

export function writeLong(out: ByteWriter, value: number | bigint): void {
  out.reserve(10);
  const { bytes } = out;
  if (typeof value === 'number' && (value | 0) === value) {
    let rest = (value << 1) ^ (value >> 31);
    for (; rest >>> 7 !== 0; rest >>>= 7) bytes[out.at++] = (rest & 0x7f) | 0x80;
    bytes[out.at++] = rest;
    return;
  }
  let rest = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
  for (; rest > 0x7fn; rest >>= 7n) bytes[out.at++] = Number(rest & 0x7fn) | 0x80;
  bytes[out.at++] = Number(rest);
}

export function writeFloat(out: ByteWriter, kind: string, value: number): void {
  out.reserve(8);
  if (kind === 'double') out.view.setFloat64(out.at, value, true);
  else out.view.setFloat32(out.at, value, true);
  out.at += kind === 'double' ? 8 : 4;
}

/** Bytes and strings start with their length. A fixed does not. */
export function writeBytes(out: ByteWriter, bytes: Buffer, counted = true): void {
  if (counted) writeLong(out, bytes.length);
  out.reserve(bytes.length);
  out.at += bytes.copy(out.bytes, out.at);
}
