import type { Failure } from '../../core/index.ts';
import { type RecordColumns, type RecordRun, readRecords, type TopicPartition } from '../../kafka/index.ts';

/** The positions in one partition before and after some of its records. */
export interface PartitionRange {
  readonly from: TopicPartition;
  readonly start: number;
  end: number;
  /** The leader epoch of the record before `end`. */
  epoch: number | undefined;
}

/** The records of a batch, and where they came from. */
export interface BatchContents {
  readonly records: RecordColumns;
  readonly ranges: readonly PartitionRange[];
  /** For each row, its index in `ranges`. */
  readonly rangeOf: Int32Array;
  /** By row, the records that stand for a Kafka batch which cannot be decompressed. */
  readonly unreadable: ReadonlyMap<number, Failure>;
  /** The size of the records, after decompression. */
  readonly bytes: number;
}

/** The records in the order of the runs. */
export function contentsOf(runs: readonly RecordRun[]): BatchContents {
  const records = readRecords(runs);
  const ranges = new Map<TopicPartition, PartitionRange & { index: number }>();
  const rangeOf = new Int32Array(records.length);
  const unreadable = new Map<number, Failure>();
  let row = 0;
  for (const { from, start, end, epoch, count, failure } of runs) {
    const range = ranges.get(from) ?? { index: ranges.size, from, start, end, epoch };
    ranges.set(from, range);
    [range.end, range.epoch] = [end, epoch];
    if (failure) unreadable.set(row, failure);
    rangeOf.fill(range.index, row, row + count);
    row += count;
  }
  const bytes = runs.reduce((sum, run) => sum + run.bytes.length, 0);
  return { records, ranges: [...ranges.values()], rangeOf, unreadable, bytes };
}
