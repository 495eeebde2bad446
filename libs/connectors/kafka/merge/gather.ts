/* Puts the records that a merge has taken into one set of columns, in the merged order. */
import type { Failure } from '../../../core/index.ts';
import type { ByteSlices } from '../../../frame/index.ts';
import { emptyColumns, type RecordColumns } from '../../../kafka/index.ts';
import type { BatchContents, PartitionRange } from '../batch-contents.ts';
import type { Merged } from './order.ts';

/** Consecutive rows of a chunk. With a failure there is one row, which stands for a batch that cannot be read. */
export interface Piece {
  readonly records: RecordColumns;
  readonly row: number;
  readonly count: number;
  readonly failure: Failure | undefined;
}

/** What one partition gives to a batch. */
export interface Taken {
  readonly range: PartitionRange;
  readonly pieces: readonly Piece[];
}

/** A record's key, value and headers lie in that order, and only the headers are never null. */
export function firstByteOf({ keys, values, headers }: RecordColumns, row: number): number {
  return keys.starts[row] >= 0 ? keys.starts[row] : values.starts[row] >= 0 ? values.starts[row] : headers.starts[row];
}

/** `taken` has an entry for each queue of the merge. */
export function gather({ sources, bytes }: Merged, taken: readonly (Taken | undefined)[]): BatchContents {
  const ranges: PartitionRange[] = [];
  const pieces: Piece[] = [];
  const [rangeOfQueue, nextOfQueue] = [new Int32Array(taken.length), new Int32Array(taken.length)];
  let placed = 0;
  for (const [queue, part] of taken.entries()) {
    if (!part) continue;
    rangeOfQueue[queue] = ranges.push(part.range) - 1;
    nextOfQueue[queue] = placed;
    pieces.push(...part.pieces);
    for (const { count } of part.pieces) placed += count;
  }
  /** The batch's row for each record, in the order of the pieces. */
  const targets = new Int32Array(sources.length);
  const rangeOf = new Int32Array(sources.length);
  for (let row = 0; row < sources.length; row++) {
    targets[nextOfQueue[sources[row]]++] = row;
    rangeOf[row] = rangeOfQueue[sources[row]];
  }

  const { joined, shifts } = joinBytes(pieces);
  const records = emptyColumns(sources.length, joined);
  const unreadable = new Map<number, Failure>();
  let first = 0;
  for (const [index, { records: from, row, count, failure }] of pieces.entries()) {
    const rows = targets.subarray(first, first + count);
    first += count;
    if (failure) unreadable.set(rows[0], failure);
    scatter(from.offsets, row, records.offsets, rows);
    scatter(from.timestamps, row, records.timestamps, rows);
    scatterSlices(from.keys, row, records.keys, rows, shifts[index]);
    scatterSlices(from.values, row, records.values, rows, shifts[index]);
    scatterSlices(from.headers, row, records.headers, rows, shifts[index]);
  }
  return { records, ranges, rangeOf, unreadable, bytes };
}

/** One buffer with the bytes of all the pieces, and how far each piece's have moved. Within one chunk, none is copied. */
function joinBytes(pieces: readonly Piece[]): { joined: Buffer; shifts: number[] } {
  const shared = pieces[0]?.records.values.bytes;
  if (shared && pieces.every(({ records }) => records.values.bytes === shared))
    return { joined: shared, shifts: pieces.map(() => 0) };
  const shifts: number[] = [];
  let size = 0;
  const parts = pieces.map(({ records, row, count }) => {
    // Runs that were read in place need not lie in the order of their offsets.
    let start = records.values.bytes.length;
    let end = 0;
    for (let at = row; at < row + count; at++) {
      start = Math.min(start, firstByteOf(records, at));
      end = Math.max(end, records.headers.ends[at]);
    }
    shifts.push(size - start);
    size += end - start;
    return records.values.bytes.subarray(start, end);
  });
  return { joined: Buffer.concat(parts), shifts };
}

function scatter(from: Float64Array, first: number, to: Float64Array, rows: Int32Array): void {
  for (let index = 0; index < rows.length; index++) to[rows[index]] = from[first + index];
}

function scatterSlices(from: ByteSlices, first: number, to: ByteSlices, rows: Int32Array, shift: number): void {
  const { starts, ends } = from;
  for (let index = 0; index < rows.length; index++) {
    const start = starts[first + index];
    to.starts[rows[index]] = start < 0 ? -1 : start + shift;
    to.ends[rows[index]] = start < 0 ? -1 : ends[first + index] + shift;
  }
}
