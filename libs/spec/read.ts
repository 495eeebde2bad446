import { createReadStream } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { z } from 'zod';
import { enforceLimit, messageOf, ScorelineError } from '../core/index.ts';
import { parseSpec, type SpecDocument } from './document.ts';
import { SPEC_LIMITS } from './limits.ts';

export interface SpecFile<T> extends SpecDocument<T> {
  readonly text: string;
  /** The absolute folder that the spec's paths are relative to. */
  readonly baseDir: string;
}

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

/** Bytes of a non-Latin script, or of damaged UTF-8. Decoding them as Windows-1252 would silently change a literal. */
const NOT_WESTERN = /[\x80-\xff]{3}|(?:[\x81-\x9f][@-~\x80-\xff]){2}|[\xc2-\xdf][\x80-\xbf]/;

/** Decodes a spec as editors and shells save it: UTF-8, UTF-16 in either byte order, or else Windows-1252. */
export async function decodeSpec(bytes: Buffer, source = 'text'): Promise<string> {
  // A spec starts with a byte-order mark or an ASCII character, so its first two bytes tell the encoding.
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || second === 0) return new TextDecoder('utf-16le').decode(bytes);
  if ((first === 0xfe && second === 0xff) || first === 0) return new TextDecoder('utf-16be').decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    const line =
      bytes
        .toString('latin1')
        .split('\n')
        .findIndex((text) => NOT_WESTERN.test(text)) + 1;
    if (line > 0)
      throw new ScorelineError(
        'BAD_SPEC',
        `${source}:${line}: This is not valid UTF-8, and its code page is unclear. Save it as UTF-8`,
      );
    // Some releases of Node decode this label as Latin-1, which has no euro sign.
    return (await import('iconv-lite')).default.decode(bytes, 'windows-1252');
  }
}

/** Reads a YAML or JSON file, and validates it. */
export async function readSpec<T>(path: string, schema: z.ZodType<T>): Promise<SpecFile<T>> {
  const bytes = await buffer(createReadStream(path, { end: SPEC_LIMITS.bytes.max })).catch((cause) => {
    const reason = REASONS[cause.code] ?? messageOf(cause);
    throw new ScorelineError('FILE_NOT_FOUND', `Cannot read the spec ${path}: ${reason}`, { cause });
  });
  enforceLimit(SPEC_LIMITS.bytes, bytes.length, path);
  const text = await decodeSpec(bytes, path);
  return { ...parseSpec(text, schema, path), text, baseDir: dirname(resolve(path)) };
}
