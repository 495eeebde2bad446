import { type Failure, ScorelineError } from '../../core/index.ts';
import {
  type FieldRequest,
  type Frame,
  type RowIds,
  rowAt,
  sequentialIds,
  toJson,
  Verdicts,
} from '../../frame/index.ts';
import type { Chunk } from '../shared/files/contract.ts';
import type { DataFile } from '../shared/files/list.ts';
import type { DataOptions } from '../shared/files/options.ts';

type Fields = readonly FieldRequest[] | undefined;

/** Rows of one file that have been found, but not yet converted. */
export interface FileBatch {
  readonly file: DataFile;
  /** How many of the file's rows come before these. */
  readonly start: number;
  readonly length: number;
  /** The decompressed bytes that stay in memory for as long as the batch does. */
  readonly bytes: number;
  /** `file:row`, counting rows of data from 1. */
  readonly ids: RowIds;
  /** The share of all the files' bytes that has been read with this batch. */
  readonly progress: number;

  /**
   * The given fields, or else all. A malformed row is treated as `mode` says, and with no mode it fails in `verdicts`.
   * Pass the same array for each batch: what is learned about the fields is cached by that array.
   */
  decode(fields: Fields, verdicts: Verdicts): Promise<Frame>;
  /** The row as it was written. For a binary format, the fields that were decoded, as JSON. */
  original(row: number): Buffer | null;
  /** The file and line, for a message. */
  place(row: number): string;
}

/** Counts the rows that `dropMalformed` has dropped or `permissive` has kept. */
export class MalformedRows {
  count = 0;
  /** Those with too few or too many fields. */
  misfits = 0;
  first: Failure | undefined;
}

interface Decoded {
  readonly fields: Fields;
  readonly frame: Frame;
  readonly faults: Verdicts;
}

interface ChunkOrigin {
  readonly file: DataFile;
  readonly start: number;
  readonly progress: number;
  readonly mode: DataOptions['mode'];
  readonly malformed: MalformedRows;
  decode(fields: Fields, verdicts: Verdicts): Promise<Frame>;
}

/** Cuts a chunk, from row `from`, into batches. The chunk is converted once for them all. */
export function* batchesOf(chunk: Chunk, origin: ChunkOrigin, from: number, maxRows: number): Generator<FileBatch> {
  const { file, mode, malformed } = origin;
  const decoded: Decoded[] = [];
  const counted = new Set<number>();

  const place = (row: number): string =>
    chunk.place?.(row) ??
    `${file.name}, ${chunk.text ? `line ${chunk.text.line(row)}` : `row ${origin.start + row + 1}`}`;

  async function decodeChunk(fields: Fields): Promise<Decoded> {
    const known = decoded.find((entry) => entry.fields === fields);
    if (known) return known;
    const faults = new Verdicts(chunk.length);
    const entry = { fields, frame: await origin.decode(fields, faults), faults };
    decoded.push(entry);
    return entry;
  }

  function applyMode(row: number, { code, message }: Failure, verdicts: Verdicts, offset: number): void {
    const located = `${place(row)}: ${message}`;
    if (mode === 'failFast')
      throw new ScorelineError(
        code,
        `${located}. To go on past such rows, set mode (--mode) to dropMalformed or permissive.`,
      );
    if (mode === undefined) {
      verdicts.fail(row - offset, code, located);
      return;
    }
    if (mode === 'dropMalformed') verdicts.drop(row - offset);
    if (counted.has(row)) return;
    counted.add(row);
    malformed.count++;
    if (chunk.misfits?.has(row)) malformed.misfits++;
    malformed.first ??= { code, message: located };
  }

  for (let offset = from; offset < chunk.length; offset += maxRows) {
    const length = Math.min(maxRows, chunk.length - offset);
    yield {
      file,
      start: origin.start + offset,
      length,
      bytes: chunk.bytes ?? 0,
      ids: sequentialIds(`${file.name}:`, origin.start + offset + 1, length),
      progress: origin.progress,
      async decode(fields, verdicts) {
        const { frame, faults } = await decodeChunk(fields);
        for (let row = offset; faults.live < faults.length && row < offset + length; row++) {
          const failure = faults.failure(row);
          if (failure) applyMode(row, failure, verdicts, offset);
          else if (!faults.isLive(row)) verdicts.drop(row - offset);
        }
        verdicts.adoptAbsent(faults, -offset);
        return length === chunk.length ? frame : frame.slice(offset, offset + length);
      },
      original: (row) =>
        chunk.text?.original(offset + row) ??
        (decoded[0] ? Buffer.from(toJson(rowAt(decoded[0].frame, offset + row))) : null),
      place: (row) => place(offset + row),
    };
  }
}
