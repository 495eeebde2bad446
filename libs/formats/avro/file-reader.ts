import { crc32, inflateRawSync } from 'node:zlib';
import { enforceLimit, hasCode, messageOf, quote, ScorelineError } from '../../core/index.ts';
import { decompressSnappy } from '../shared/compression/snappy.ts';
import { decompressZstd } from '../shared/compression/zstd.ts';
import { damaged, type Piece, readPieces } from '../shared/files/bytes.ts';
import { type Chunk, countRows, type FileContext, type FileReader } from '../shared/files/contract.ts';
import { FILE_LIMITS } from '../shared/limits.ts';
import { cutBlock } from './file-block.ts';
import { parseAvroSchema } from './schema.ts';
import { branchesOf, describeType, fieldNames } from './types.ts';

const MAGIC = 'Obj\x01';
const SYNC_BYTES = 16;
const CHECKSUM_BYTES = 4;
const BLOCK_LIMIT = FILE_LIMITS.avroBlockBytes;

const CODECS = new Map<string, (block: Buffer) => Buffer>([
  ['null', (block) => block],
  ['deflate', (block) => inflateRawSync(block, { maxOutputLength: BLOCK_LIMIT.max })],
  ['zstandard', (block) => decompressZstd(block, BLOCK_LIMIT)],
  [
    'snappy',
    (block) => {
      const bytes = decompressSnappy(block.subarray(0, -CHECKSUM_BYTES), BLOCK_LIMIT.max);
      if (crc32(bytes) !== block.readUInt32BE(block.length - CHECKSUM_BYTES)) throw new Error('its checksum is wrong');
      return bytes;
    },
  ],
]);

/** Reads the framing of an object container file: its header, lengths, and the bytes that follow each length. */
class Container {
  position = 0;
  #held: Buffer = Buffer.alloc(0);
  readonly #context: FileContext;
  readonly #pieces: AsyncGenerator<Piece>;

  constructor(context: FileContext) {
    this.#context = context;
    this.#pieces = readPieces(context);
  }

  async has(count: number): Promise<boolean> {
    const parts = [this.#held];
    let size = this.#held.length;
    while (size < count) {
      const { done, value } = await this.#pieces.next();
      if (done) break;
      parts.push(value.bytes);
      size += value.bytes.length;
      this.position = value.position;
    }
    if (parts.length > 1) this.#held = Buffer.concat(parts);
    return size >= count;
  }

  async take(count: number): Promise<Buffer> {
    const { file } = this.#context;
    enforceLimit(BLOCK_LIMIT, count, file.name);
    if (count < 0 || !(await this.has(count))) throw damaged(file, 'is damaged Avro: it ends inside a block');
    const taken = this.#held.subarray(0, count);
    this.#held = this.#held.subarray(count);
    return taken;
  }

  async long(): Promise<number> {
    let zigzag = 0;
    for (let weight = 1; weight < 2 ** 53; weight *= 128) {
      const [byte] = await this.take(1);
      zigzag += (byte & 0x7f) * weight;
      if (byte < 0x80) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    }
    throw damaged(this.#context.file, 'is damaged Avro: a length is too long');
  }

  async header(): Promise<{ metadata: Map<string, string>; sync: Buffer }> {
    if (!(await this.has(MAGIC.length)) || String(await this.take(MAGIC.length)) !== MAGIC)
      throw damaged(this.#context.file, 'is not an Avro container file');
    const metadata = new Map<string, string>();
    const text = async (): Promise<string> => String(await this.take(await this.long()));
    for (let count = await this.long(); count !== 0; count = await this.long()) {
      // A negative count is followed by the entries' size in bytes.
      if (count < 0) await this.long();
      for (let entry = 0; entry < Math.abs(count); entry++) {
        const [key, value] = [await text(), await text()];
        if (key === 'avro.schema' || key === 'avro.codec') metadata.set(key, value);
      }
    }
    return { metadata, sync: await this.take(SYNC_BYTES) };
  }

  async close(): Promise<void> {
    await this.#pieces.return(undefined);
  }
}

export async function openAvro(context: FileContext): Promise<FileReader> {
  const { file } = context;
  const container = new Container(context);
  const { metadata } = await container.header().finally(() => container.close());
  const type = parseAvroSchema(metadata.get('avro.schema') ?? '', `The schema in ${file.name}`);
  if (branchesOf(type).some(({ kind }) => kind !== 'record'))
    throw damaged(file, `holds Avro values of type ${describeType(type)}, not records`);
  const codec = metadata.get('avro.codec') ?? 'null';
  if (!CODECS.has(codec)) {
    const known = [...CODECS.keys()].join(', ');
    throw new ScorelineError('UNSUPPORTED', `${file.name} uses the Avro codec ${quote(codec)}. Use one of: ${known}.`);
  }

  function decompress(block: Buffer): Buffer {
    try {
      return CODECS.get(codec)?.(block) ?? block;
    } catch (error) {
      if (hasCode(error, 'LIMIT_EXCEEDED') || (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE')
        enforceLimit(BLOCK_LIMIT, Number.POSITIVE_INFINITY, file.name);
      throw damaged(file, `has an Avro block that cannot be decompressed: ${messageOf(error)}`);
    }
  }

  async function* chunks(): AsyncGenerator<Chunk> {
    const container = new Container(context);
    try {
      const { sync } = await container.header();
      while (await container.has(1)) {
        const length = await container.long();
        const stored = await container.take(await container.long());
        if (!sync.equals(await container.take(SYNC_BYTES)))
          throw damaged(file, 'is damaged Avro: a block does not end with its marker');
        const block = decompress(stored);
        if (length < 0 || length > block.length) throw damaged(file, 'is damaged Avro: a block has a wrong count');
        for (const part of cutBlock(type, block, length, file.name)) yield { ...part, position: container.position };
      }
    } finally {
      await container.close();
    }
  }
  return { names: fieldNames(type), chunks, count: () => countRows(chunks()) };
}
