import { createRequire } from 'node:module';
import { gunzipSync, gzipSync } from 'node:zlib';
import { decompressSnappy } from '../../../formats/index.ts';
import { KAFKA_LIMITS } from '../../limits.ts';
import { lz4FrameSize } from './lz4-size.ts';

/** In the order of their ids in a batch's attributes. */
export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;
export type Compression = (typeof COMPRESSIONS)[number];

/** kafkajs has only gzip, and adding to its table of codecs would change the user's copy too. */
export interface Codec {
  /** The codec's number in a batch's attributes. */
  readonly id: number;
  compress(bytes: Buffer): Buffer;
  decompress(bytes: Buffer): Buffer;
}

type Methods = Omit<Codec, 'id'>;

const load = createRequire(import.meta.url);

const MAX_BYTES = KAFKA_LIMITS.expandedBatch.max;
const LZ4_MAX_RATIO = 255;
const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;

export const UNCOMPRESSED: Codec = { id: 0, compress: (bytes) => bytes, decompress: (bytes) => bytes };

const LOADERS: Record<Compression, () => Methods | Promise<Methods>> = {
  none: () => UNCOMPRESSED,

  gzip: () => ({
    compress: (bytes) => gzipSync(bytes, { level: 1 }),
    decompress: (bytes) => gunzipSync(bytes, { maxOutputLength: MAX_BYTES }),
  }),

  snappy() {
    const snappy: { compress(bytes: Buffer): Buffer } = load('snappyjs');
    return {
      compress: snappy.compress,
      // librdkafka writes one raw block, and the Java client a header and then blocks with their lengths.
      decompress(bytes) {
        if (!bytes.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return decompressSnappy(bytes, MAX_BYTES);
        const blocks: Buffer[] = [];
        for (let at = XERIAL_HEADER_BYTES, room = MAX_BYTES; at < bytes.length; ) {
          const end = at + 4 + bytes.readUInt32BE(at);
          const block = decompressSnappy(bytes.subarray(at + 4, end), room);
          blocks.push(block);
          room -= block.length;
          at = end;
        }
        return Buffer.concat(blocks);
      },
    };
  },

  lz4() {
    const lz4: typeof import('lz4-napi') = load('lz4-napi');
    return {
      compress: (bytes) => lz4.compressFrameSync(bytes),
      decompress(bytes) {
        // The library takes no limit, so a frame that could exceed `MAX_BYTES` is measured first.
        if (bytes.length * LZ4_MAX_RATIO > MAX_BYTES) checkSize(lz4FrameSize(bytes));
        return lz4.decompressFrameSync(bytes);
      },
    };
  },

  async zstd() {
    const zstd: typeof import('@bokuweb/zstd-wasm') = load('@bokuweb/zstd-wasm');
    await zstd.init();
    return {
      compress: (bytes) => asBuffer(zstd.compress(bytes, 3)),
      decompress(bytes) {
        checkSize(declaredZstdSize(bytes));
        // Java's frames declare no size. Room that is reserved for them but not written to takes no memory.
        return asBuffer(zstd.decompress(bytes, { defaultHeapSize: MAX_BYTES }));
      },
    };
  },
};

const loaded = new Map<number, Promise<Codec>>();

/** Each codec is loaded on first use, since most streams need one at most. */
export function codecWithId(id: number): Promise<Codec> {
  let codec = loaded.get(id);
  if (!codec) {
    const methods = id < COMPRESSIONS.length ? LOADERS[COMPRESSIONS[id]]() : unknown(id);
    codec = Promise.resolve(methods).then((ready) => ({ id, ...ready }));
    loaded.set(id, codec);
  }
  return codec;
}

export function codecNamed(name: Compression): Promise<Codec> {
  return codecWithId(COMPRESSIONS.indexOf(name));
}

function unknown(id: number): Methods {
  const refuse = (): never => {
    throw new RangeError(`compression type ${id} is unknown`);
  };
  return { compress: refuse, decompress: refuse };
}

/** The content size in a frame's header (RFC 8878), where it is given in four or eight bytes. */
function declaredZstdSize(frame: Buffer): number {
  const descriptor = frame[4];
  const at = 5 + (descriptor & 0x20 ? 0 : 1) + [0, 1, 2, 4][descriptor & 3];
  if (descriptor >> 6 === 2) return frame.readUInt32LE(at);
  return descriptor >> 6 === 3 ? Number(frame.readBigUInt64LE(at)) : 0;
}

function checkSize(size: number): void {
  if (size > MAX_BYTES) throw new RangeError(`it expands to ${size} bytes`);
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
