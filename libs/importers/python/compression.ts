import { createRequire } from 'node:module';
import { createGunzip, createInflate, type Gunzip, type Inflate } from 'node:zlib';
import { enforceLimit, messageOf, ScorelineError } from '../../core/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';
import { Cursor, cutShort, damaged } from './cursor.ts';

/** The rarer codecs are loaded when a file needs one. */
const load = createRequire(import.meta.url);

/** Any file may unpack to this, however small it is. */
const ALWAYS_ALLOWED = 2 ** 26;

/** Twice what LZMA's highest preset uses. A decoder allocates what the header asks for. */
const LARGEST_DICTIONARY = 2 ** 27;

/** Gathers what a codec writes, and stops it at the limits. */
class Output {
  readonly #packedSize: number;
  readonly #chunks: Uint8Array[] = [];
  #size = 0;
  #open = Buffer.alloc(0);
  #used = 0;

  constructor(packedSize: number) {
    this.#packedSize = packedSize;
  }

  check(size: number): void {
    enforceLimit(IMPORT_LIMITS.unpackedBytes, size, 'The file');
    if (size > ALWAYS_ALLOWED) enforceLimit(IMPORT_LIMITS.expansion, size / this.#packedSize, 'The file');
  }

  write(chunk: Uint8Array): void {
    this.#size += chunk.length;
    this.check(this.#size);
    this.#chunks.push(chunk);
  }

  writeByte(byte: number): void {
    if (this.#used === this.#open.length) {
      this.write(this.#open);
      this.#open = Buffer.allocUnsafe(2 ** 16);
      this.#used = 0;
    }
    this.#open[this.#used++] = byte;
  }

  end(): Buffer {
    this.write(this.#open.subarray(0, this.#used));
    return Buffer.concat(this.#chunks);
  }
}

/** What seek-bzip and lzma-purejs read from. On a plain buffer, both would read on past its end. */
interface ByteSource {
  readByte(): number;
  read(target: Buffer, at: number, length: number): number;
}

type Decode = (source: ByteSource, output: Output) => void;

function byteSource(bytes: Buffer): ByteSource {
  const input = new Cursor(bytes);
  return { readByte: () => input.u8(), read: (target, at, length) => input.take(length).copy(target, at) };
}

async function throughZlib(stream: Gunzip | Inflate, bytes: Buffer, output: Output): Promise<void> {
  for await (const chunk of stream.end(bytes)) output.write(chunk);
}

/** The most that LZ4 frames can unpack to, as no block is larger than its frame allows. */
function lz4Bound(bytes: Buffer): number {
  const input = new Cursor(bytes);
  let bound = 0;
  while (input.offset < bytes.length) {
    input.skip(4);
    const [flags, largest] = [input.u8(), 4 ** (4 + ((input.u8() >> 4) & 7))];
    // The content's size and the dictionary's id if they are there, and the header's checksum.
    input.skip((flags & 0x08 ? 8 : 0) + (flags & 0x01 ? 4 : 0) + 1);
    for (let header = input.u32(); header !== 0; header = input.u32()) {
      const size = header & 0x7fffffff;
      input.skip(size + (flags & 0x10 ? 4 : 0));
      bound += Math.min(largest, 255 * size);
    }
    input.skip(flags & 0x04 ? 4 : 0);
  }
  return bound;
}

export interface Codec {
  readonly name: string;
  /** How a file starts, in hexadecimal. */
  readonly magic: RegExp;
  unpack(bytes: Buffer, output: Output): void | Promise<void>;
}

const ZLIB_OPTIONS = { chunkSize: 2 ** 20 };

/** Every compressor that joblib has. */
const CODECS: readonly Codec[] = [
  {
    name: 'zlib',
    magic: /^78(?:01|5e|9c|da)/,
    unpack: (bytes, output) => throughZlib(createInflate(ZLIB_OPTIONS), bytes, output),
  },
  { name: 'gzip', magic: /^1f8b/, unpack: (bytes, output) => throughZlib(createGunzip(ZLIB_OPTIONS), bytes, output) },
  {
    name: 'bzip2',
    magic: /^425a683[1-9]/,
    unpack(bytes, output) {
      const bzip: { decode: Decode } = load('seek-bzip');
      bzip.decode(byteSource(bytes), output);
    },
  },
  {
    name: 'LZMA',
    magic: /^5d0000/,
    unpack(bytes, output) {
      if (new Cursor(bytes.subarray(1)).u32() > LARGEST_DICTIONARY) throw damaged('its LZMA dictionary is too large');
      const lzma: { decompressFile: Decode } = load('lzma-purejs');
      lzma.decompressFile(byteSource(bytes), output);
    },
  },
  {
    name: 'xz',
    magic: /^fd377a585a00/,
    async unpack(bytes, output) {
      if (!bytes.subarray(-2).equals(Buffer.from('YZ'))) throw cutShort();
      const xz: { XzReadableStream: new (packed: ReadableStream) => ReadableStream<Uint8Array> } =
        load('xz-decompress');
      const reader = new xz.XzReadableStream(new Blob([new Uint8Array(bytes)]).stream()).getReader();
      try {
        for (let next = await reader.read(); !next.done; next = await reader.read()) output.write(next.value);
      } finally {
        // The library unpacks one file at a time, and holds its lock until the stream ends or is cancelled.
        await reader.cancel().catch(() => {});
      }
    },
  },
  {
    name: 'LZ4',
    magic: /^04224d18/,
    async unpack(bytes, output) {
      output.check(lz4Bound(bytes));
      const lz4: typeof import('lz4-napi') = load('lz4-napi');
      output.write(await lz4.decompressFrame(bytes));
    },
  },
];

export function codecOf(bytes: Buffer): Codec | undefined {
  const start = bytes.toString('hex', 0, 6);
  return CODECS.find(({ magic }) => magic.test(start));
}

export async function decompress(bytes: Buffer, codec: Codec): Promise<Buffer> {
  const output = new Output(bytes.length);
  try {
    await codec.unpack(bytes, output);
    return output.end();
  } catch (cause) {
    if (cause instanceof ScorelineError) throw cause;
    if (/unexpected end/i.test(messageOf(cause))) throw cutShort();
    throw damaged(`its ${codec.name} data cannot be unpacked (${messageOf(cause)})`, cause);
  }
}
