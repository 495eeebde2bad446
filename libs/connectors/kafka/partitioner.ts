import type { ByteSlices } from '../../frame/index.ts';
import { partitionOfKey } from '../../kafka/index.ts';
import type { SourceBatch } from '../contract.ts';
import { KafkaBatch } from './batch.ts';
import type { TopicWriter } from './topic-writer.ts';

/** The slices of some rows, sharing the same bytes. */
export function pickSlices({ bytes, starts, ends }: ByteSlices, rows: Int32Array): ByteSlices {
  const picked = { bytes, starts: new Int32Array(rows.length), ends: new Int32Array(rows.length) };
  for (let index = 0; index < rows.length; index++) {
    picked.starts[index] = starts[rows[index]];
    picked.ends[index] = ends[rows[index]];
  }
  return picked;
}

export function keysOf(source: SourceBatch, rows: Int32Array): ByteSlices | undefined {
  return source.keys && pickSlices(source.keys, rows);
}

/**
 * The partition of each result that came from a source's row. A record keeps its partition number where the topics have
 * equally many, and otherwise goes by its key. With no key it goes by where it came from, so that the records of one
 * partition or file stay in order.
 */
export function partitionsBySource(
  topicWriter: TopicWriter,
  { source, rows, keys }: { source: SourceBatch; rows: Int32Array; keys: ByteSlices | undefined },
  partitionBy: 'partition' | 'key',
): Int32Array {
  const count = topicWriter.partitionCount;
  const { prefixes, prefixOf } = source.ids;
  const inputs = source instanceof KafkaBatch ? source.endPositions : undefined;
  const fallbacks =
    inputs?.map(({ partition }) => partition % count) ?? prefixes.map((text) => partitionOfText(text, count));
  const keepsPartition = prefixes.map(
    (_, index) =>
      partitionBy === 'partition' && inputs && topicWriter.cluster.partitionCount(inputs[index].topic) === count,
  );
  const targets = new Int32Array(rows.length);
  for (let index = 0; index < rows.length; index++) {
    const origin = prefixOf[rows[index]];
    targets[index] =
      keepsPartition[origin] || !keys || keys.starts[index] < 0
        ? fallbacks[origin]
        : partitionOfKey(keys.bytes, keys.starts[index], keys.ends[index], count);
  }
  return targets;
}

/** The partition of each record that has only its key to go by. `keyless` places the records that have no key. */
export function partitionsByKey(
  length: number,
  keys: ByteSlices | undefined,
  count: number,
  keyless: (row: number) => number,
): Int32Array {
  return new Int32Array(length).map((_, row) =>
    keys && keys.starts[row] >= 0 ? partitionOfKey(keys.bytes, keys.starts[row], keys.ends[row], count) : keyless(row),
  );
}

function partitionOfText(text: string, count: number): number {
  const bytes = Buffer.from(text);
  return partitionOfKey(bytes, 0, bytes.length, count);
}
