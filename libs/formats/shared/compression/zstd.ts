import { Decompress, decompress } from 'fzstd';
import { enforceLimit, type Limit } from '../../../core/index.ts';

const ZSTD_MAGIC = 0xfd2fb528;
const ZSTD_SKIPPABLE_MAGIC = 0x184d2a5;
const ZSTD_BLOCK_BYTES = 2 ** 17;
/** The reference decoder refuses a larger window too. */
const ZSTD_WINDOW_BYTES = 2 ** 27;
const [RLE_BLOCK, COMPRESSED_BLOCK] = [1, 2];

/** Walks one Zstandard frame (RFC 8878), to check the sizes that fzstd would allocate. */
function measureZstdFrame(bytes: Buffer, start: number): { end: number; length: number | undefined } {
  const magic = bytes.readUInt32LE(start);
  if (magic >>> 4 === ZSTD_SKIPPABLE_MAGIC) return { end: start + 8 + bytes.readUInt32LE(start + 4), length: 0 };
  if (magic !== ZSTD_MAGIC) throw new Error('it is not Zstandard data');
  const descriptor = bytes.readUInt8(start + 4);
  const windowBytes = descriptor & 0x20 ? 0 : 1;
  const window = windowBytes && 2 ** (10 + (bytes[start + 5] >> 3)) * (1 + (bytes[start + 5] & 7) / 8);
  const lengthBytes = [1 - windowBytes, 2, 4, 8][descriptor >> 6];
  let at = start + 5 + windowBytes + [0, 1, 2, 4][descriptor & 3];
  const stated = bytes.subarray(at, at + lengthBytes).reduceRight((sum, byte) => sum * 256 + byte, 0);
  const length = stated + (lengthBytes === 2 ? 256 : 0);
  at += lengthBytes;

  let maxLength = 0;
  for (let header = 0; (header & 1) === 0; ) {
    header = bytes.readUIntLE(at, 3);
    const [type, size] = [(header >> 1) & 3, header >> 3];
    maxLength += type === COMPRESSED_BLOCK ? ZSTD_BLOCK_BYTES : size;
    at += 3 + (type === RLE_BLOCK ? 1 : size);
  }
  if (length > maxLength) throw new Error(`a Zstandard frame cannot expand to the ${length} bytes that it states`);
  if (length === 0 && window > ZSTD_WINDOW_BYTES) throw new Error(`a Zstandard frame has a window of ${window} bytes`);
  const checksumBytes = descriptor & 4;
  return { end: at + checksumBytes, length: length || undefined };
}

export function decompressZstd(block: Buffer, limit: Limit): Buffer {
  const parts: Uint8Array[] = [];
  let total = 0;
  const count = (length: number): void => {
    total += length;
    enforceLimit(limit, total, 'Zstandard data');
  };
  for (let start = 0; start < block.length; ) {
    const { end, length } = measureZstdFrame(block, start);
    const frame = block.subarray(start, end);
    start = end;
    if (length === undefined) {
      // A frame need not state its length, and then the output is measured as it comes.
      new Decompress((part) => {
        count(part.length);
        parts.push(Buffer.from(part));
      }).push(frame, true);
    } else {
      count(length);
      parts.push(decompress(frame));
    }
  }
  return Buffer.concat(parts);
}
