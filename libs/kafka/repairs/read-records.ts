import { ScorelineError } from '../../core/index.ts';
import type { ByteSlices } from '../../frame/index.ts';
import { originOf } from '../partition.ts';
import { VarintCursor } from './batch-format.ts';
import type { Run } from './log.ts';

/** Kafka records as columns. The three sets of slices share one buffer. */
export interface Records {
  readonly length: number;
  readonly offsets: Float64Array;
  readonly timestamps: Float64Array;
  readonly keys: ByteSlices;
  readonly values: ByteSlices;
  /** As on the wire, count first, so that passing them on is one copy. */
  readonly headers: ByteSlices;
}

/** Finds each record's fields in one pass, and makes no object for it. */
export function readRecords(runs: readonly Run[]): Records {
  const length = runs.reduce((sum, run) => sum + run.count, 0);
  const filled = runs.filter(({ count }) => count > 0);
  const shared = sharedMemory(filled);
  const bytes = shared ?? Buffer.concat(filled.map((run) => run.bytes));
  const slices = (): ByteSlices => ({ bytes, starts: new Int32Array(length), ends: new Int32Array(length) });
  const records = {
    length,
    offsets: new Float64Array(length),
    timestamps: new Float64Array(length),
    keys: slices(),
    values: slices(),
    headers: slices(),
  };
  const cursor = new VarintCursor(bytes);
  let row = 0;
  for (const run of filled) {
    if (shared) cursor.at = run.bytes.byteOffset;
    const end = cursor.at + run.bytes.length;
    readRun(run, cursor, records, row);
    // Brokers validate what they store, so this is all but impossible. But a misread must never be silent.
    if (cursor.at !== end)
      throw new ScorelineError('DATA_LOSS', `The batch at ${originOf(run.from)}:${run.baseOffset} is damaged.`);
    row += run.count;
  }
  return records;
}

/** Runs from one reply are read where they lie. */
function sharedMemory(runs: readonly Run[]): Buffer | undefined {
  const memory = runs[0]?.bytes.buffer;
  return memory && runs.every(({ bytes }) => bytes.buffer === memory) ? Buffer.from(memory) : undefined;
}

function readRun(run: Run, cursor: VarintCursor, records: Records, firstRow: number): void {
  const { offsets, timestamps, keys, values, headers } = records;
  const { baseOffset, baseTimestamp, appendTime } = run;
  const endRow = firstRow + run.count;
  for (let row = firstRow; row < endRow; row++) {
    const end = cursor.int() + cursor.at;
    cursor.at++; // Attributes, which are unused.
    timestamps[row] = baseTimestamp + cursor.long();
    offsets[row] = baseOffset + cursor.int();
    readSlice(cursor, keys, row);
    readSlice(cursor, values, row);
    headers.starts[row] = cursor.at;
    headers.ends[row] = cursor.at = end;
  }
  if (appendTime !== undefined) timestamps.fill(appendTime, firstRow, endRow);
}

function readSlice(cursor: VarintCursor, slices: ByteSlices, row: number): void {
  const length = cursor.int();
  slices.starts[row] = length < 0 ? -1 : cursor.at;
  if (length > 0) cursor.at += length;
  slices.ends[row] = length < 0 ? -1 : cursor.at;
}

export function headersAt(headers: ByteSlices, row: number): [name: string, value: Buffer | null][] {
  const cursor = new VarintCursor(headers.bytes, headers.starts[row]);
  const next = (): Buffer | null => {
    const length = cursor.int();
    if (length < 0) return null;
    cursor.at += length;
    return cursor.bytes.subarray(cursor.at - length, cursor.at);
  };
  return Array.from({ length: cursor.int() }, () => [String(next()), next()]);
}
