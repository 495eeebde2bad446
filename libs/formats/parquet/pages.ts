import { brotliDecompressSync, crc32, gunzipSync } from 'node:zlib';
import { parquetHeader } from 'hyparquet/src/column.js';
import type { CompressionCodec, DataReader, PageHeader } from 'hyparquet/src/types.js';
import { decompressLz4, decompressLz4Raw } from 'hyparquet-compressors';
import { requireRatio } from '../shared/compression/ratio.ts';
import { decompressSnappy, SNAPPY_MAX_RATIO } from '../shared/compression/snappy.ts';
import { decompressZstd } from '../shared/compression/zstd.ts';
import { readRange } from '../shared/files/bytes.ts';
import type { DataFile } from '../shared/files/list.ts';
import { FILE_LIMITS } from '../shared/limits.ts';
import type { ColumnChunk } from './footer.ts';
import { measureStruct, requireCount } from './thrift.ts';

/** Small pages are read many at a time. */
const READ_AHEAD_BYTES = 64 * 1024;
const LZ4_MAX_RATIO = 255;

type Decompressor = (stored: Buffer, length: number) => Uint8Array;

/** These codecs allocate the stated length first. */
const preallocating =
  (decompress: Decompressor, maxRatio: number): Decompressor =>
  (stored, length) => {
    requireRatio(stored, length, maxRatio);
    return decompress(stored, length);
  };

const CODECS: Partial<Record<CompressionCodec, Decompressor>> = {
  UNCOMPRESSED: (stored) => stored,
  SNAPPY: preallocating(decompressSnappy, SNAPPY_MAX_RATIO),
  LZ4: preallocating(decompressLz4, LZ4_MAX_RATIO),
  LZ4_RAW: preallocating(decompressLz4Raw, LZ4_MAX_RATIO),
  GZIP: (stored, length) => gunzipSync(stored, { maxOutputLength: length }),
  BROTLI: (stored, length) => brotliDecompressSync(stored, { maxOutputLength: length }),
  ZSTD: (stored) => decompressZstd(stored, FILE_LIMITS.parquetPageBytes),
};

export function decompressPage(codec: CompressionCodec, stored: Buffer, length: number): Uint8Array {
  const decompress = CODECS[codec];
  if (!decompress) throw new Error(`the codec ${codec ?? 'that it names'} is not supported`);
  // A page with no values may have no bytes, which no codec takes.
  const bytes = length === 0 ? new Uint8Array() : decompress(stored, length);
  if (bytes.length !== length) throw new Error(`a page has ${bytes.length} of its ${length} bytes`);
  return bytes;
}

export function readerOf(bytes: Uint8Array): DataReader {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}

/** Reads a column chunk from the file, as a header and then its body, in turn. */
export class PageReader {
  readonly #file: DataFile;
  readonly #end: number;
  #at: number;
  /** Bytes from `#at` on that have been read already. */
  #ahead: Buffer = Buffer.alloc(0);

  constructor(file: DataFile, { start, end }: ColumnChunk) {
    this.#file = file;
    this.#at = start;
    this.#end = end;
  }

  async header(): Promise<PageHeader> {
    let length = measureStruct(this.#ahead);
    for (; length === undefined; length = measureStruct(this.#ahead)) {
      const known = this.#ahead.length;
      await this.#readAhead(2 * known);
      if (this.#ahead.length === known) throw new Error('its pages end too soon');
    }
    const header = parquetHeader(readerOf(this.#take(length)));
    requireCount(header.compressed_page_size, "a page's size", this.#end - this.#at);
    requireCount(header.uncompressed_page_size, "a page's size");
    return header;
  }

  async body({ compressed_page_size: length, crc }: PageHeader): Promise<Buffer> {
    if (this.#ahead.length < length) await this.#readAhead(length);
    const stored = this.#take(length);
    if (crc !== undefined && crc32(stored) !== crc >>> 0) throw new Error('a page fails its checksum');
    return stored;
  }

  async #readAhead(length: number): Promise<void> {
    this.#ahead = await readRange(this.#file, this.#at, Math.min(this.#end, this.#at + length + READ_AHEAD_BYTES));
  }

  #take(length: number): Buffer {
    const taken = this.#ahead.subarray(0, length);
    this.#ahead = this.#ahead.subarray(length);
    this.#at += length;
    return taken;
  }
}
