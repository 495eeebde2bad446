import { describeLimit, ERRORS, messageOf, ScorelineError } from '../../core/index.ts';
import { type DataContext, type DataFile, type DataOptions, type FileBatch, openData } from '../../formats/index.ts';
import { concatFrames, type FieldRequest, type Frame, fromRows, Verdicts } from '../../frame/index.ts';
import type { SourceBatch } from '../contract.ts';
import { CONNECTOR_LIMITS } from '../limits.ts';
import type { Content } from './positions.ts';

/** Where reading begins. */
export interface FileStart {
  readonly file: DataFile;
  readonly content: Content;
  readonly skipRows: number;
}

/** Consecutive rows of one file. */
export interface FilePart extends Pick<FileBatch, 'file' | 'start' | 'length' | 'bytes' | 'decode' | 'original'> {
  readonly content: Content;
  /** The file's columns, where it has a header or a schema. */
  readonly columns: readonly string[];
  /** These are the file's last rows. */
  readonly final: boolean;
}

type Fields = readonly FieldRequest[] | undefined;

/**
 * Returns the error if the file itself is at fault: it would recur after any restart, so to stop for it would block every
 * later file. Any other error is thrown. The system's errors have a code, so an error with no code came from a reader.
 */
function fileFault(error: unknown, file: DataFile, { mode }: DataOptions): ScorelineError {
  const fault =
    error instanceof ScorelineError
      ? error
      : new ScorelineError('BAD_FILE', `${file.name} cannot be read: ${messageOf(error)}`, { cause: error });
  if (mode === 'failFast' || ERRORS[fault.code].origin !== 'input') throw fault;
  return fault;
}

function failAll({ code, message }: ScorelineError, fields: Fields, verdicts: Verdicts): Frame {
  for (let row = 0; row < verdicts.length; row++) verdicts.fail(row, code, message);
  return fromRows(new Array(verdicts.length).fill({}), fields, verdicts);
}

/** A file's rows from `skipRows` on. If the rest of the file cannot be read as rows, it becomes one failed record. */
export async function* partsOf(
  { file, content, skipRows }: FileStart,
  options: DataOptions,
  context: DataContext,
  maxRows: number,
): AsyncGenerator<FilePart> {
  let columns: readonly string[] = [];
  const rowless = { file, content, columns, start: skipRows, length: 0, bytes: 0, final: true, original: () => null };
  const partOf = (batch: FileBatch, final: boolean): FilePart => ({
    ...batch,
    content,
    columns,
    final,
    decode: (fields, verdicts) =>
      batch
        .decode(fields, verdicts)
        .catch((error: unknown) => failAll(fileFault(error, file, options), fields, verdicts)),
  });
  // One batch is held back, since only the next shows whether it was the last.
  let held: FileBatch | undefined;
  try {
    const data = await openData(options, { ...context, files: [file] });
    columns = data.names ?? [];
    for await (const batch of data.batches({ skipRows, maxRows })) {
      if (held) yield partOf(held, false);
      held = batch;
    }
    yield held ? partOf(held, true) : { ...rowless, decode: async (fields) => fromRows([], fields) };
  } catch (error) {
    const fault = fileFault(error, file, options);
    if (held) yield partOf(held, false);
    const start = held ? held.start + held.length : skipRows;
    yield { ...rowless, start, length: 1, decode: async (fields, verdicts) => failAll(fault, fields, verdicts) };
  }
}

/** The part without its rows after the first `length`. */
export function firstRows(part: FilePart, length: number): FilePart {
  if (length >= part.length) return part;
  const decode = async (fields: Fields, verdicts: Verdicts): Promise<Frame> => {
    const all = new Verdicts(part.length);
    const frame = await part.decode(fields, all);
    verdicts.adopt(all.take(Int32Array.from({ length }, (_, row) => row)), (row) => row);
    verdicts.adoptAbsent(all, 0);
    return frame.slice(0, length);
  };
  return { ...part, length, final: false, decode };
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

function tooManyFields({ name }: DataFile): ScorelineError {
  const advice = 'Select the columns that you need, or lower trigger.maxRecords.';
  return new ScorelineError(
    'LIMIT_EXCEEDED',
    `${name}: over the limit of ${describeLimit(CONNECTOR_LIMITS.batchCells)}. ${advice}`,
  );
}

async function decodeParts(parts: readonly FilePart[], fields: Fields, verdicts: Verdicts): Promise<Frame> {
  if (parts.length === 1) return parts[0].decode(fields, verdicts);
  const frames: Frame[] = [];
  let names = new Set<string>();
  let offset = 0;
  for (const part of parts.filter(({ length }) => length > 0)) {
    const own = new Verdicts(part.length);
    const frame = await part.decode(fields, own);
    // Every row gets every part's fields, and those of JSON are not known until it is decoded.
    const joined = new Set([...names, ...frame.names]);
    const fits = fields !== undefined || joined.size * verdicts.length <= CONNECTOR_LIMITS.batchCells.max;
    if (fits) names = joined;
    frames.push(fits ? frame : failAll(tooManyFields(part.file), fields, own));
    verdicts.adopt(own, (row) => offset + row);
    verdicts.adoptAbsent(own, offset);
    offset += part.length;
  }
  return concatFrames(frames);
}
