import { snappyUncompress, snappyUncompressor } from 'hysnappy';
import { requireRatio } from './ratio.ts';

/** Snappy's densest element takes three bytes, and copies 64. */
export const SNAPPY_MAX_RATIO = 22;

const MAX_LENGTH_BYTES = 5;
/** WebAssembly memory never shrinks, so a block that is larger than this gets an instance of its own. */
const SHARED_INSTANCE_BYTES = 16 * 2 ** 20;

let sharedInstance: typeof snappyUncompress | undefined;

/** The decompressed length, which is the varint at the start of the block. */
function statedLength(block: Uint8Array): number {
  let length = 0;
  for (let at = 0; at < MAX_LENGTH_BYTES; at++) {
    length += (block[at] & 0x7f) * 128 ** at;
    if (block[at] < 0x80) break;
  }
  return length;
}

/**
 * Decompresses one raw Snappy block, for Avro files, Parquet pages and Kafka batches. A damaged block throws. So does a
 * block that states more than `maxBytes`, before anything is allocated, with zlib's code `ERR_BUFFER_TOO_LARGE`.
 *
 * hysnappy does the work. The decoders in snappyjs and hyparquet never return from a literal whose length overflows.
 */
export function decompressSnappy(block: Uint8Array, maxBytes: number): Buffer {
  const length = statedLength(block);
  requireRatio(block, length, SNAPPY_MAX_RATIO);
  if (length > maxBytes) {
    const message = `The uncompressed length of ${length} is too big, expect at most ${maxBytes}`;
    throw Object.assign(new RangeError(message), { code: 'ERR_BUFFER_TOO_LARGE' });
  }
  sharedInstance ??= snappyUncompressor();
  const uncompress = block.length + length > SHARED_INSTANCE_BYTES ? snappyUncompress : sharedInstance;
  const bytes = uncompress(block, length);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
