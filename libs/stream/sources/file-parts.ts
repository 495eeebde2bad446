import { ERRORS, ScorelineError } from '../../core/index.ts';
import { type DataContext, type DataFile, type DataOptions, type FileBatch, openData } from '../../formats/index.ts';
import { concatFrames, type FieldRequest, type Frame, fromRows, Verdicts } from '../../frame/index.ts';
import type { SourceBatch } from '../contract.ts';
import type { Content } from './file-positions.ts';

/** Where reading begins. */
export interface FileStart {
  readonly file: DataFile;
  readonly content: Content;
  readonly skipRows: number;
}

/** Consecutive rows of one file. */
export interface FilePart extends Pick<FileBatch, 'file' | 'start' | 'length' | 'decode' | 'original'> {
  readonly content: Content;
  /** Nothing follows these in the file. */
  readonly final: boolean;
}

type Fields = readonly FieldRequest[] | undefined;

/** A file's own fault, which would be the same after any restart. To stop for it would block every later file. */
function isFileFault(error: unknown, { mode }: DataOptions): error is ScorelineError {
  return mode !== 'failFast' && error instanceof ScorelineError && ERRORS[error.code].blame === 'input';
}

function failAll({ code, message }: ScorelineError, fields: Fields, verdicts: Verdicts): Frame {
  for (let row = 0; row < verdicts.length; row++) verdicts.fail(row, code, message);
  return fromRows(new Array(verdicts.length).fill({}), fields, verdicts);
}

/** A file's rows from `skipRows` on. What cannot be read as rows at all ends it as one record that fails. */
export async function* partsOf(
  { file, content, skipRows }: FileStart,
  options: DataOptions,
  context: DataContext,
  maxRows: number,
): AsyncGenerator<FilePart> {
  const rowless = { file, content, start: skipRows, length: 0, final: true, original: () => null };
  const partOf = (batch: FileBatch, final: boolean): FilePart => ({
    ...batch,
    content,
    final,
    decode: (fields, verdicts) =>
      batch.decode(fields, verdicts).catch((error: unknown) => {
        if (isFileFault(error, options)) return failAll(error, fields, verdicts);
        throw error;
      }),
  });
  // One is held back, since only the next shows whether it was the last.
  let held: FileBatch | undefined;
  try {
    const data = await openData(options, { ...context, files: [file] });
    for await (const batch of data.batches({ skipRows, maxRows })) {
      if (held) yield partOf(held, false);
      held = batch;
    }
    yield held ? partOf(held, true) : { ...rowless, decode: async (fields) => fromRows([], fields) };
  } catch (error) {
    if (!isFileFault(error, options)) throw error;
    if (held) yield partOf(held, false);
    const start = held ? held.start + held.length : skipRows;
    yield { ...rowless, start, length: 1, decode: async (fields, verdicts) => failAll(error, fields, verdicts) };
  }
}

/** Parts end to end, as one batch. Rows are numbered from 1, as in every message about a file. */
export function joinParts(parts: readonly FilePart[]): SourceBatch {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const prefixOf = new Int32Array(length);
  const numbers = new Float64Array(length);
  let offset = 0;
  for (const [index, part] of parts.entries()) {
    for (let row = 0; row < part.length; row++, offset++) {
      prefixOf[offset] = index;
      numbers[offset] = part.start + row + 1;
    }
  }
  return {
    length,
    ids: { prefixes: parts.map(({ file }) => `${file.name}:`), prefixOf, numbers },
    ranges: parts.map(({ file, content, start, length, final }) => ({
      origin: file.name,
      identity: content.digest,
      start: start + 1,
      end: start + length + 1,
      final,
    })),
    original: (row) => parts[prefixOf[row]].original(numbers[row] - parts[prefixOf[row]].start - 1),
    decode: (fields, verdicts) => decodeParts(parts, fields, verdicts),
  };
}

async function decodeParts(parts: readonly FilePart[], fields: Fields, verdicts: Verdicts): Promise<Frame> {
  if (parts.length === 1) return parts[0].decode(fields, verdicts);
  const frames: Frame[] = [];
  let offset = 0;
  for (const part of parts.filter(({ length }) => length > 0)) {
    const own = new Verdicts(part.length);
    frames.push(await part.decode(fields, own));
    verdicts.adopt(own, (row) => offset + row);
    offset += part.length;
  }
  return concatFrames(frames);
}
