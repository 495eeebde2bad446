import { promisify } from 'node:util';
import { gunzip, inflate } from 'node:zlib';
import { enforceLimit, messageOf } from '../../core/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';
import { cutShort, damaged } from './cursor.ts';

const maxOutputLength = IMPORT_LIMITS.unpackedBytes.max;

export function compressionOf(bytes: Buffer): 'gzip' | 'zlib' | undefined {
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) return 'gzip';
  return bytes[0] === 0x78 && [0x01, 0x5e, 0x9c, 0xda].includes(bytes[1]) ? 'zlib' : undefined;
}

export async function decompress(bytes: Buffer): Promise<Buffer> {
  const name = compressionOf(bytes);
  if (!name) return bytes;
  return promisify(name === 'gzip' ? gunzip : inflate)(bytes, { maxOutputLength }).catch((cause) => {
    if (cause instanceof RangeError) enforceLimit(IMPORT_LIMITS.unpackedBytes, Infinity, 'The file');
    throw /unexpected end/.test(messageOf(cause)) ? cutShort() : damaged(messageOf(cause), cause);
  });
}
