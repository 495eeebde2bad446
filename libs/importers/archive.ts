import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import { type Entry, fromBuffer, type ZipFile } from 'yauzl';
import { enforceLimit, messageOf, ScorelineError } from '../core/index.ts';
import { IMPORT_LIMITS } from './limits.ts';

/** yauzl leaves checksums to its caller, and a changed digit in a model would go unnoticed. */
async function* checked(chunks: AsyncIterable<Buffer>, entry: Entry): AsyncGenerator<Buffer> {
  let checksum = 0;
  for await (const chunk of chunks) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw new Error(`${entry.fileName} fails its checksum`);
}

type Visit = (name: string, content: AsyncIterable<Buffer>) => Promise<void>;

/** yauzl refuses a path that leaves the archive, and an entry that is larger than it says. */
async function eachFile(bytes: Buffer, visit: Visit, reserve?: (bytes: number) => void): Promise<void> {
  try {
    const zip = await promisify<Buffer, object, ZipFile>(fromBuffer)(bytes, { lazyEntries: true });
    enforceLimit(IMPORT_LIMITS.entries, zip.entryCount, 'The archive');
    const entries: Entry[] = [];
    while (entries.length < zip.entryCount) {
      const read = once(zip, 'entry');
      zip.readEntry();
      entries.push((await read)[0]);
    }
    const size = entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0);
    enforceLimit(IMPORT_LIMITS.unpackedBytes, size, 'The archive');
    reserve?.(size);

    for (const entry of entries.filter(({ fileName }) => !fileName.endsWith('/'))) {
      const content = await promisify<Entry, Readable>(zip.openReadStream.bind(zip))(entry);
      // yauzl emits an error without ending the stream, so a reader that came later would wait for ever. With no reader at
      // all, as when the file cannot be created, the error would end the process.
      content.on('error', (error) => content.destroy(error));
      await visit(entry.fileName, checked(content, entry));
    }
  } catch (cause) {
    if (cause instanceof ScorelineError) throw cause;
    const escapes = /^(?:absolute|invalid relative) path/.test(messageOf(cause));
    const problem = escapes ? 'has a path that leaves its folder' : 'is damaged or cut short';
    throw new ScorelineError('BAD_FILE', `The archive ${problem} (${messageOf(cause)})`, { cause });
  }
}

/** Unpacks into an empty folder. */
export function unzip(bytes: Buffer, folder: string): Promise<void> {
  // A symbolic link is written as a plain file that holds its target's name, so no link can be followed.
  return eachFile(bytes, async (name, content) => {
    const path = join(folder, name);
    await mkdir(dirname(path), { recursive: true });
    await pipeline(content, createWriteStream(path));
  });
}

/** Unpacks into memory. `reserve` is told the whole size first, and may refuse it. */
export async function readZip(bytes: Buffer, reserve: (bytes: number) => void): Promise<Map<string, Buffer>> {
  const files = new Map<string, Buffer>();
  const keep: Visit = async (name, content) => {
    const chunks: Buffer[] = [];
    for await (const chunk of content) chunks.push(chunk);
    files.set(name, Buffer.concat(chunks));
  };
  await eachFile(bytes, keep, reserve);
  return files;
}
