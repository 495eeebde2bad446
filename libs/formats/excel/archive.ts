import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import { type Entry, fromBuffer, type ZipFile } from 'yauzl';
import { enforceLimit } from '../../core/index.ts';
import { readRange, throwIfAborted } from '../shared/files/bytes.ts';
import type { FileContext } from '../shared/files/contract.ts';
import { FREE_XML_BYTES, WORKBOOK_LIMITS } from './limits.ts';
import { parseXml, type XmlVisitor } from './xml.ts';

const PIECE_BYTES = 2 ** 16;

/** The ZIP archive that a workbook is. Its parts are named without regard to case. */
export class Archive {
  readonly #context: FileContext;
  readonly #zip: ZipFile;
  readonly #entries = new Map<string, Entry>();
  #unpacked = 0;

  private constructor(context: FileContext, zip: ZipFile) {
    this.#context = context;
    this.#zip = zip;
  }

  static async open(context: FileContext): Promise<Archive> {
    const { file } = context;
    enforceLimit(WORKBOOK_LIMITS.fileBytes, file.size, file.name);
    const bytes = await readRange(file, 0, file.size);
    const zip = await promisify<Buffer, object, ZipFile>(fromBuffer)(bytes, { lazyEntries: true });
    enforceLimit(WORKBOOK_LIMITS.parts, zip.entryCount, file.name);
    const archive = new Archive(context, zip);
    for (let count = 0; count < zip.entryCount; count++) {
      const next = once(zip, 'entry');
      zip.readEntry();
      const [entry]: Entry[] = await next;
      archive.#entries.set(entry.fileName.toLowerCase(), entry);
    }
    return archive;
  }

  has(part: string): boolean {
    return this.#entries.has(part.toLowerCase());
  }

  /** The limits are checked on the size that the part states, before it is unpacked. yauzl holds the part to that size. */
  async visit(part: string, visitor: XmlVisitor): Promise<void> {
    const { file } = this.#context;
    const entry = this.#entries.get(part.toLowerCase());
    if (!entry) throw new Error(`its part ${part} is missing`);
    this.#unpacked += entry.uncompressedSize;
    enforceLimit(WORKBOOK_LIMITS.xmlBytes, this.#unpacked, file.name);
    enforceLimit(WORKBOOK_LIMITS.ratio, (this.#unpacked - FREE_XML_BYTES) / file.size, file.name);
    await parseXml(this.#content(entry), visitor, file.name);
  }

  async *#content(entry: Entry): AsyncGenerator<Buffer> {
    const stream = await promisify<Entry, Readable>(this.#zip.openReadStream.bind(this.#zip))(entry);
    // yauzl emits an error without ending the stream, and leaves checksums to its caller.
    stream.on('error', (error) => stream.destroy(error));
    let checksum = 0;
    for await (const bytes of stream) {
      throwIfAborted(this.#context.signal);
      checksum = crc32(bytes, checksum);
      // A part that is stored without compression comes in one piece.
      for (let at = 0; at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES);
    }
    if (checksum !== entry.crc32) throw new Error(`its part ${entry.fileName} fails its checksum`);
  }
}
