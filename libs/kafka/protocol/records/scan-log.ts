import { ScorelineError } from '../../../core/index.ts';
import { KafkaFault } from '../errors.ts';
import { partitionName, type TopicPartition } from '../partition.ts';
import type { FetchedPartition } from '../requests/fetch.ts';
import { knownEpoch, readInt64 } from '../wire.ts';
import { AbortFilter } from './abort-filter.ts';
import { ATTRIBUTES, checksumOf, HEADER, MAGIC, VarintCursor } from './batch-format.ts';
import { type Codec, codecWithId } from './compression.ts';
import { FetchedBatch } from './fetched-batch.ts';

/** Enough of a batch's header to recognise the batch when it is fetched again. */
export interface BatchFingerprint {
  readonly baseOffset: number;
  readonly lastOffset: number;
  readonly maxTimestamp: number;
}

export interface Scan {
  readonly batches: FetchedBatch[];
  /** The position after the batches, and the leader epoch of the record before that position. */
  readonly end: number;
  readonly epoch: number | undefined;
  /** The first and the last whole batch before the limit, committed or not. */
  readonly first: BatchFingerprint | undefined;
  readonly last: BatchFingerprint | undefined;
}

/**
 * The committed records in a fetch, from `position` up to `limit`. Only batch headers are read. Unlike kafkajs, this
 * moves past markers and past batches that compaction has emptied.
 */
export async function scanLog(
  from: TopicPartition,
  { log, aborted }: Pick<FetchedPartition, 'log' | 'aborted'>,
  position: number,
  limit = Number.POSITIVE_INFINITY,
): Promise<Scan> {
  const filter = new AbortFilter(aborted);
  const batches: FetchedBatch[] = [];
  let codec: Codec | undefined;
  let [start, end] = [position, position];
  let epoch: number | undefined;
  let first: BatchFingerprint | undefined;
  let last: BatchFingerprint | undefined;

  for (const batch of wholeBatches(log)) {
    const baseOffset = readInt64(batch, HEADER.baseOffset);
    if (baseOffset >= limit) {
      // Compaction may have removed everything between here and the limit, and the epochs with it.
      if (end < limit) [end, epoch] = [limit, undefined];
      break;
    }
    verify(batch, from, baseOffset);
    const attributes = batch.readInt16BE(HEADER.attributes);
    const lastOffset = baseOffset + batch.readInt32BE(HEADER.lastOffsetDelta);
    const maxTimestamp = readInt64(batch, HEADER.maxTimestamp);
    const producerId = readInt64(batch, HEADER.producerId);
    const count = batch.readInt32BE(HEADER.count);
    end = Math.max(end, lastOffset + 1);
    epoch = knownEpoch(batch.readInt32BE(HEADER.leaderEpoch));
    last = { baseOffset, lastOffset, maxTimestamp };
    first ??= last;

    if (attributes & ATTRIBUTES.control) {
      if (count > 0 && isAbortMarker(batch)) filter.abortMarker(producerId, lastOffset);
      continue;
    }
    if (attributes & ATTRIBUTES.transactional && filter.isAborted(producerId, lastOffset)) continue;
    if (count === 0 || lastOffset < start) continue;

    const codecId = attributes & ATTRIBUTES.codec;
    if (codecId !== (codec?.id ?? 0)) codec = codecId === 0 ? undefined : await codecWithId(codecId);
    const baseTimestamp = readInt64(batch, HEADER.baseTimestamp);
    const appendTime = attributes & ATTRIBUTES.logAppendTime ? maxTimestamp : undefined;
    const bytes = batch.subarray(HEADER.size);
    batches.push(
      new FetchedBatch({ from, bytes, count, baseOffset, baseTimestamp, appendTime, start, end, epoch }, codec),
    );
    start = end;
  }
  if (start < end) batches.push(FetchedBatch.gap(from, start, end, epoch));
  return { batches, end, epoch, first, last };
}

function* wholeBatches(log: Buffer): Generator<Buffer> {
  for (let at = 0; at + HEADER.leaderEpoch <= log.length; ) {
    const end = at + HEADER.leaderEpoch + log.readUInt32BE(at + HEADER.length);
    if (end > log.length) return;
    yield log.subarray(at, end);
    at = end;
  }
}

function verify(batch: Buffer, from: TopicPartition, offset: number): void {
  if (batch[HEADER.magic] < MAGIC) {
    throw new ScorelineError(
      'UNSUPPORTED',
      `${partitionName(from)}:${offset} is in a message format from before Kafka 0.11. Copy the records to a new topic.`,
    );
  }
  // A retriable fault: the damage may have happened in transit, and the next fetch then succeeds.
  if (batch.length < HEADER.size || checksumOf(batch) !== batch.readUInt32BE(HEADER.crc))
    throw new KafkaFault(`the batch at ${partitionName(from)}:${offset} fails its checksum`);
}

/** A marker's key is a version and then a type, of two bytes each. Type 0 is an abort. */
function isAbortMarker(batch: Buffer): boolean {
  const cursor = new VarintCursor(batch, HEADER.size);
  cursor.int();
  cursor.at++;
  cursor.long();
  cursor.int();
  cursor.int();
  return batch[cursor.at + 2] === 0 && batch[cursor.at + 3] === 0;
}
