import { Decompress } from 'fzstd';
import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { enforceLimit, type Limit } from '../../core/index.ts';

/** A raw Snappy block, which starts with its own length. */
export function decompressSnappy(block: Buffer, limit: Limit): Buffer {
  let length = 0;
  for (let at = 0; at < 5; at++) {
    length += (block[at] & 0x7f) * 128 ** at;
    if (block[at] < 0x80) break;
  }
  enforceLimit(limit, length, 'Snappy data');
  const bytes = Buffer.alloc(length);
  snappyUncompress(block, bytes);
  return bytes;
}

/** Zstandard frames need not state their length, so the output is measured as it comes. */
export function decompressZstd(block: Uint8Array, limit: Limit): Buffer {
  const parts: Buffer[] = [];
  let length = 0;
  new Decompress((part) => {
    length += part.length;
    enforceLimit(limit, length, 'Zstandard data');
    parts.push(Buffer.from(part));
  }).push(block, true);
  return Buffer.concat(parts);
}
