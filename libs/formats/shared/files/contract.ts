import type { Conventions, FieldRequest, Frame, ScalarType, Verdicts } from '../../../frame/index.ts';
import type { Survey } from '../values/evidence.ts';
import type { DataFile } from './list.ts';
import type { DataOptions } from './options.ts';

/** What every format's reader is given. */
export interface FileContext {
  readonly file: DataFile;
  readonly options: DataOptions;
  /** Columns that a headerless file may leave out of `options.columns`: the label, when scoring. */
  readonly optionalColumns?: readonly string[];
  readonly signal?: AbortSignal;
  warn(message: string): void;
}

/** The Parquet and Avro readers cut their rows into chunks of about this many decoded bytes. */
export const CHUNK_BYTES = 4 * 2 ** 20;

/** What a decoded value is taken to cost, apart from its text. */
export const VALUE_BYTES = 8;

/** A megabyte of very short rows is cut into several chunks, since each row that fails costs far more than its text. */
export const TEXT_CHUNK_ROWS = 2 ** 17;

/** Rows that have been found in a file, but not yet converted. */
export interface Chunk {
  readonly length: number;
  /** How far into the stored file the chunk ends, in bytes. */
  readonly position: number;
  /** The bytes of the chunk's rows once decompressed. A stream's batches are bounded by the sum of these. */
  readonly bytes?: number;
  /**
   * A field that the file lacks is null, and so is a value that fails its row. `overall` is the survey of these fields
   * across all the files that are read together.
   */
  decode(fields: readonly FieldRequest[] | undefined, verdicts: Verdicts, overall: Survey): Frame | Promise<Frame>;
  /** Text formats only: the row as it was written, and the line on which it starts. */
  readonly text?: { original(row: number): Buffer; line(row: number): number };
  /** Names a row for a message. By default it is named by its file, and its line or number. */
  place?(row: number): string;
  /** The rows that have too few or too many fields. */
  readonly misfits?: ReadonlySet<number>;
}

/** One file in one format. It holds no descriptor between calls, and can be read any number of times. */
export interface FileReader {
  /** The columns. Absent where each record names its own fields. */
  readonly names?: readonly string[];
  /** Further columns that only label the rows, such as pandas's index. They are read only when asked for by name. */
  readonly indexNames?: readonly string[];
  /** The file holds nothing, not even a header. */
  readonly empty?: true;
  chunks(): AsyncIterable<Chunk>;
  /** The number of rows, malformed ones included. */
  count(): Promise<number>;
  /** For a format with no types of its own: reads the whole file, to see how these columns are written. */
  survey?(names: readonly string[], progress: (position: number) => void): Promise<Survey>;
  /** After a survey: the type that holds every value of the column, or undefined if the column has no values. */
  typeOf?(name: string, overall: Survey): ScalarType | undefined;
  /** After a survey: how the file writes the column's numbers or times, for a model to remember. */
  conventionsOf?(name: string, type: ScalarType, overall: Survey): Conventions;
}

export async function countRows(chunks: AsyncIterable<{ readonly length: number }>): Promise<number> {
  let rows = 0;
  for await (const chunk of chunks) rows += chunk.length;
  return rows;
}
