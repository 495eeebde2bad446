export interface Timed {
  readonly time: number;
  readonly timestamp: number;
}

/** The earlier of the record's time and the upper median of the next seven times among the next 128 records. */
function keyOf(records: readonly Timed[], at: number): number {
  const { time } = records[at];
  if (Number.isNaN(time)) return Number.NEGATIVE_INFINITY;
  const next = records.slice(at + 1, at + 129).map((record) => record.time);
  const followers = Float64Array.from(next.filter((other) => !Number.isNaN(other)).slice(0, 7)).sort();
  return Math.min(time, followers[Math.floor(followers.length / 2)] ?? time);
}

/** The merge as docs/kafka.md states it, of whole partitions. Gives the partition of each record in turn. */
export function referenceOrder(partitions: readonly (readonly Timed[])[]): number[] {
  const next = partitions.map(() => 0);
  return partitions.flat().map(() => {
    const heads = partitions.flatMap((records, partition) => {
      const at = next[partition];
      return at < records.length ? { partition, key: keyOf(records, at), timestamp: records[at].timestamp } : [];
    });
    const [{ partition }] = heads.sort(
      (a, b) => a.key - b.key || a.timestamp - b.timestamp || a.partition - b.partition,
    );
    next[partition]++;
    return partition;
  });
}
