import type { Failure } from '../../../core/index.ts';
import { partitionName, type RecordColumns, type RecordRun, type TopicPartition } from '../../../kafka/index.ts';
import type { BatchContents, PartitionRange } from '../batch-contents.ts';
import { firstByteOf, type Piece, type Taken } from './gather.ts';
import { TimeQueue } from './order.ts';

/** About what a record takes before its key: its length, attributes, time and offset. */
const RECORD_PREFIX_BYTES = 8;
/** Each segment keeps a whole chunk alive, so a partition that the merge holds back must not collect many. */
const MAX_SEGMENTS = 4;

/** Consecutive records of the partition, in consecutive rows of one chunk. With no rows, it only moves the position. */
interface Segment {
  readonly from: TopicPartition;
  readonly epoch: number | undefined;
  readonly failure: Failure | undefined;
  /** Absent if the segment never had rows. */
  readonly chunk: BatchContents | undefined;
  /** What to add to a row of the chunk for the record's number in the `TimeQueue`. */
  readonly shift: number;
  row: number;
  endRow: number;
  start: number;
  end: number;
}

/** One partition's parsed records, while they wait to be merged. They lie in chunks, which many partitions share. */
export class PartitionBuffer {
  readonly partition: TopicPartition;
  readonly name: string;
  readonly times = new TimeQueue();
  /** The partition has a backlog until it has been read to this offset. */
  awaited = Number.NEGATIVE_INFINITY;
  /** Records from this offset on are not handed out. */
  readonly #until: number;
  readonly #segments: Segment[] = [];

  constructor(partition: TopicPartition, until = Number.POSITIVE_INFINITY) {
    this.partition = partition;
    this.name = partitionName(partition);
    this.#until = until;
  }

  /** Whether every record before `until` has been handed out. */
  get finished(): boolean {
    return this.times.taken >= this.times.end;
  }

  get empty(): boolean {
    return this.#segments.length === 0;
  }

  get chunks(): BatchContents[] {
    return this.#segments.flatMap(({ chunk }) => chunk ?? []);
  }

  /** Whether the merge cannot place this partition's next record without more of them. */
  get starved(): boolean {
    this.times.headKey();
    return !this.times.settled;
  }

  hasRoom(bytes: number): boolean {
    return this.times.bytes < bytes && this.#segments.length < MAX_SEGMENTS;
  }

  /** Adds consecutive runs, whose records are the rows of the chunk from `firstRow` on. Gives the row after them. */
  add(runs: readonly RecordRun[], chunk: BatchContents, firstRow: number): number {
    const { times } = this;
    const shift = times.added - firstRow;
    let row = firstRow;
    for (const { from, epoch, failure, start, end, count } of runs) {
      const last = this.#segments.at(-1);
      const follows = last?.from === from && last.epoch === epoch && !failure && !last.failure;
      if (follows && (count === 0 || last.chunk === chunk)) {
        last.end = end;
        last.endRow += count;
      } else {
        const rows = { chunk: count > 0 ? chunk : undefined, shift, row, endRow: row + count };
        this.#segments.push({ from, epoch, failure, start, end, ...rows });
      }
      row += count;
    }
    const { records } = chunk;
    times.add(records.timestamps.subarray(firstRow, row), sizesOf(records, firstRow, row));
    if (times.end === Number.POSITIVE_INFINITY && runs[runs.length - 1].end >= this.#until) {
      const wanted = records.offsets.subarray(firstRow, row).findLastIndex((offset) => offset < this.#until) + 1;
      times.end = shift + firstRow + wanted;
    }
    return row;
  }

  /** Takes the times of this partition's rows from those of a whole chunk. */
  setTimes(timed: BatchContents, times: Float64Array): void {
    for (const { chunk, shift, row, endRow } of this.#segments)
      if (chunk === timed) this.times.setTimes(shift + row, times.subarray(row, endRow));
  }

  /** A jump in the position, after a loss of data, ends the batch, so that no range spans it. It has a new `from`. */
  markNextJump(): void {
    const jump = this.#segments.find(({ from }) => from !== this.#segments[0].from);
    this.times.barrier = jump ? jump.shift + jump.row : Number.POSITIVE_INFINITY;
  }

  /** Removes the records that the merge has taken, and moves past any markers behind them. */
  take(): Taken | undefined {
    const segments = this.#segments;
    if (segments.length === 0) return undefined;
    const [{ from, start, epoch }] = segments;
    const range: PartitionRange = { from, start, end: start, epoch };
    const pieces: Piece[] = [];
    let emptied = 0;
    for (const segment of segments) {
      const { chunk, row, endRow, shift, failure } = segment;
      const count = Math.min(endRow - row, Math.max(0, this.times.taken - shift - row));
      if (segment.from !== from || (count === 0 && row < endRow)) break;
      if (chunk && count > 0) pieces.push({ records: chunk.records, row, count, failure });
      segment.row += count;
      segment.start = chunk && segment.row < endRow ? chunk.records.offsets[segment.row - 1] + 1 : segment.end;
      [range.end, range.epoch] = [Math.min(segment.start, this.#until), segment.epoch];
      if (segment.row < endRow) break;
      emptied++;
    }
    segments.splice(0, emptied);
    return (emptied > 0 || pieces.length > 0) && start < this.#until ? { range, pieces } : undefined;
  }
}

function sizesOf(records: RecordColumns, firstRow: number, endRow: number): Float64Array {
  const sizes = new Float64Array(endRow - firstRow);
  const { ends } = records.headers;
  for (let row = firstRow; row < endRow; row++)
    sizes[row - firstRow] = RECORD_PREFIX_BYTES + ends[row] - firstByteOf(records, row);
  return sizes;
}
