import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { ScorelineError } from '../../../core/index.ts';
import type { CodecContext } from './options.ts';

/** The text of a source's or a sink's `schemaFile`. */
export async function readSchemaFile(
  file: string,
  { baseDir = '.' }: CodecContext,
): Promise<{ path: string; text: string }> {
  const path = resolve(baseDir, file);
  const bytes = await readFile(path).catch((error: NodeJS.ErrnoException) => {
    throw new ScorelineError('FILE_NOT_FOUND', `Cannot read the schemaFile ${path} (${error.code}).`);
  });
  // Windows editors save text with a byte-order mark, and sometimes as UTF-16.
  const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
  return { path, text: new TextDecoder(encoding).decode(bytes) };
}
