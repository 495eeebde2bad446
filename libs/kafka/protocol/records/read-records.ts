import type { ByteSlices } from '../../../frame/index.ts';
import { VarintCursor } from './batch-format.ts';
import { damagedBatchError, type RecordRun } from './fetched-batch.ts';

/** Kafka records as columns. The three sets of slices share one buffer. */
export interface RecordColumns {
  readonly length: number;
  readonly offsets: Float64Array;
  readonly timestamps: Float64Array;
  readonly keys: ByteSlices;
  readonly values: ByteSlices;
  /** As on the wire, count first, so that passing the headers on takes one copy. */
  readonly headers: ByteSlices;
}

export function emptyColumns(length: number, bytes: Buffer): RecordColumns {
  const slices = (): ByteSlices => ({ bytes, starts: new Int32Array(length), ends: new Int32Array(length) });
  const [offsets, timestamps] = [new Float64Array(length), new Float64Array(length)];
  return { length, offsets, timestamps, keys: slices(), values: slices(), headers: slices() };
}

/** Finds each record's fields in one pass, and makes no object for a record. */
export function readRecords(runs: readonly RecordRun[]): RecordColumns {
  const length = runs.reduce((sum, run) => sum + run.count, 0);
  const filled = runs.filter(({ count }) => count > 0);
  const shared = sharedMemory(filled);
  const bytes = shared ?? Buffer.concat(filled.map((run) => run.bytes));
  const records = emptyColumns(length, bytes);
  const cursor = new VarintCursor(bytes);
  let row = 0;
  for (const run of filled) {
    if (shared) cursor.at = run.bytes.byteOffset;
    const end = cursor.at + run.bytes.length;
    // Brokers validate what they store, so a damaged batch is all but impossible. But a misread must never be silent.
    if (!readRun(run, cursor, records, row) || cursor.at !== end) throw damagedBatchError(run);
    row += run.count;
  }
  return records;
}

/** The buffer that all the runs lie in, if they share one. They are then read in place, with no copy. */
function sharedMemory(runs: readonly RecordRun[]): Buffer | undefined {
  const memory = runs[0]?.bytes.buffer;
  return memory && runs.every(({ bytes }) => bytes.buffer === memory) ? Buffer.from(memory) : undefined;
}

/** False if a record's fields do not lie within it. */
function readRun(run: RecordRun, cursor: VarintCursor, records: RecordColumns, firstRow: number): boolean {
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
    if (cursor.at >= end) return false;
    headers.starts[row] = cursor.at;
    headers.ends[row] = cursor.at = end;
  }
  if (appendTime !== undefined) timestamps.fill(appendTime, firstRow, endRow);
  return true;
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
  const found: [string, Buffer | null][] = [];
  for (let left = cursor.int(); left > 0 && cursor.at < headers.ends[row]; left--) found.push([String(next()), next()]);
  return found;
}
