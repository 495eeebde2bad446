import { createHash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, ScorelineError } from '../../../core/index.ts';
import type { FileContext } from './contract.ts';
import type { DataFile } from './list.ts';

const PIECE_BYTES = 1 << 20;
const DIGEST_BYTES = 16;

/** A stretch of a file's content. */
export interface Piece {
  readonly bytes: Buffer;
  /** How far into the stored file it ends. */
  readonly position: number;
  readonly last: boolean;
}

export function damaged(file: DataFile, problem: string): ScorelineError {
  return new ScorelineError('BAD_FILE', `${file.name} ${problem}`);
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new ScorelineError('CANCELLED', 'The work was cancelled');
}

/** These errors come from the machine and not from the file, so a stream must not set the file aside for them. */
const MACHINE_FAULTS = ['EMFILE', 'ENFILE', 'ENOMEM', 'EIO', 'ESTALE', 'ENOTCONN', 'ETIMEDOUT'];

async function openFile(file: DataFile): Promise<FileHandle> {
  try {
    return await open(file.path);
  } catch (error) {
    const code = MACHINE_FAULTS.includes((error as NodeJS.ErrnoException).code ?? '') ? 'IO_FAILED' : 'FILE_NOT_FOUND';
    throw new ScorelineError(code, `${file.name} cannot be opened: ${messageOf(error)}`);
  }
}

async function readAt(file: DataFile, handle: FileHandle, start: number, end: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafeSlow(Math.max(0, end - start));
  let filled = 0;
  while (filled < bytes.length) {
    const { bytesRead } = await handle
      .read(bytes, filled, bytes.length - filled, start + filled)
      .catch((cause: unknown) => {
        throw new ScorelineError('IO_FAILED', `${file.name} cannot be read: ${messageOf(cause)}`, { cause });
      });
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return bytes.subarray(0, filled);
}

/** A range of the file as it is stored, without decompression, in a new buffer. */
export async function readRange(file: DataFile, start: number, end: number): Promise<Buffer> {
  const handle = await openFile(file);
  try {
    return await readAt(file, handle, Math.max(0, start), Math.min(end, file.size));
  } finally {
    await handle.close();
  }
}

/** Reads no further than the size that was listed, so that every pass over a growing file sees the same bytes. */
async function* storedBytes(file: DataFile, tally: { position: number }): AsyncGenerator<Buffer> {
  const handle = await openFile(file);
  try {
    while (tally.position < file.size) {
      const bytes = await readAt(file, handle, tally.position, Math.min(file.size, tally.position + PIECE_BYTES));
      if (bytes.length === 0) throw damaged(file, 'became shorter while it was being read');
      tally.position += bytes.length;
      yield bytes;
    }
  } finally {
    await handle.close();
  }
}

/** A hash of the stored bytes, in Base64 for URLs. */
export async function digestOf(file: DataFile, signal?: AbortSignal): Promise<string> {
  const hash = createHash('sha256');
  for await (const bytes of storedBytes(file, { position: 0 })) {
    throwIfAborted(signal);
    hash.update(bytes);
  }
  return hash.digest().toString('base64url', 0, DIGEST_BYTES);
}

async function* inflatedBytes(file: DataFile, tally: { position: number }): AsyncGenerator<Buffer> {
  const gunzip = createGunzip({ chunkSize: PIECE_BYTES / 4 });
  pipeline(Readable.from(storedBytes(file, { position: 0 }), { objectMode: false }), gunzip, () => {});
  // Detection looks at whole pieces, so they must not depend on how the output happens to be buffered.
  let held = Buffer.alloc(0);
  try {
    for await (const bytes of gunzip) {
      tally.position = gunzip.bytesWritten;
      held = Buffer.concat([held, bytes]);
      for (; held.length >= PIECE_BYTES; held = held.subarray(PIECE_BYTES)) yield held.subarray(0, PIECE_BYTES);
    }
  } catch (error) {
    throw error instanceof ScorelineError ? error : damaged(file, `is damaged gzip: ${messageOf(error)}`);
  }
  tally.position = file.size;
  if (held.length > 0) yield held;
}

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** A file's content, unzipped if need be. An empty file gives one empty piece. */
export async function* readPieces({ file, signal }: FileContext): AsyncGenerator<Piece> {
  const tally = { position: 0 };
  const source = isGzip(await readRange(file, 0, 2)) ? inflatedBytes(file, tally) : storedBytes(file, tally);
  let held: Omit<Piece, 'last'> | undefined;
  for await (const bytes of source) {
    throwIfAborted(signal);
    if (held) yield { ...held, last: false };
    held = { bytes, position: tally.position };
  }
  yield { bytes: held?.bytes ?? Buffer.alloc(0), position: file.size, last: true };
}

export async function firstOf<T>(items: AsyncIterable<T>): Promise<T | undefined> {
  for await (const item of items) return item;
  return undefined;
}
