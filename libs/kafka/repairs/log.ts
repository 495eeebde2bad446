import { describeLimit, messageOf, ScorelineError } from '../../core/index.ts';
import { KafkaFault } from '../errors.ts';
import { KAFKA_LIMITS } from '../limits.ts';
import { originOf, type TopicPartition } from '../partition.ts';
import { AbortFilter } from './abort-filter.ts';
import { ATTRIBUTES, checksumOf, HEADER, MAGIC, VarintCursor } from './batch-format.ts';
import { type Codec, codecWithId } from './compression.ts';
import type { FetchedPartition } from './requests.ts';
import { readInt64 } from './wire.ts';

/** Consecutive records of one partition, uncompressed but not yet parsed. */
export interface Run {
  readonly from: TopicPartition;
  readonly bytes: Buffer;
  readonly count: number;
  /** What each record's own offset and time are added to. */
  readonly baseOffset: number;
  readonly baseTimestamp: number;
  /** Set where the topic stamps records with the broker's time. */
  readonly appendTime: number | undefined;
  /** The positions before and after. They also span markers, aborted records and the gaps that compaction leaves. */
  readonly start: number;
  readonly end: number;
}

const NO_BYTES = Buffer.alloc(0);

/** One fetched record batch. It stays compressed until its records are taken, so that a prefetch stays small. */
export class Chunk {
  /** Its size as fetched. */
  readonly size: number;
  #rest: Run;
  #codec: Codec | undefined;
  #trimmed = false;

  constructor(run: Run, codec?: Codec) {
    this.size = HEADER.size + run.bytes.length;
    this.#rest = run;
    this.#codec = codec;
  }

  /** No records, only a step in position. */
  static gap(from: TopicPartition, start: number, end: number): Chunk {
    return new Chunk({ from, bytes: NO_BYTES, count: 0, baseOffset: end, baseTimestamp: 0, appendTime: 0, start, end });
  }

  /** The records not yet taken. */
  get count(): number {
    return this.#rest.count;
  }

  /** What holds its bytes: the reply that it came in, until it is expanded. */
  get memory(): ArrayBufferLike {
    return this.#rest.bytes.buffer;
  }

  /** Takes up to `limit` records. The chunk is spent once `count` is 0. */
  take(limit: number): Run {
    if (this.#codec) this.#expand(this.#codec);
    // A fetch returns whole batches, and the first may begin before the position.
    if (!this.#trimmed && this.#rest.baseOffset < this.#rest.start) this.#split(this.count, this.#rest.start);
    this.#trimmed = true;
    const run = this.#rest;
    if (limit < run.count) return this.#split(limit, run.end);
    this.#rest = { ...run, count: 0 };
    return run;
  }

  #expand(codec: Codec): void {
    const { from, bytes, baseOffset } = this.#rest;
    try {
      this.#rest = { ...this.#rest, bytes: codec.expand(bytes) };
      this.#codec = undefined;
    } catch (error) {
      throw new ScorelineError(
        'LIMIT_EXCEEDED',
        `The batch at ${originOf(from)}:${baseOffset} cannot be expanded (${messageOf(error)}). The limit is ${describeLimit(KAFKA_LIMITS.expandedBatch)}. To skip it, move the group's offset past it.`,
      );
    }
  }

  /** Removes the first records, up to `limit` of them and all below `offset`. */
  #split(limit: number, offset: number): Run {
    const run = this.#rest;
    const cursor = new VarintCursor(run.bytes);
    let [count, size, end] = [0, 0, run.start];
    for (; count < limit; count++) {
      const next = cursor.int() + cursor.at;
      cursor.at++;
      cursor.long();
      const recordOffset = run.baseOffset + cursor.int();
      if (recordOffset >= offset) break;
      end = Math.max(end, recordOffset + 1);
      size = cursor.at = next;
    }
    this.#rest = { ...run, bytes: run.bytes.subarray(size), count: run.count - count, start: end };
    return { ...run, bytes: run.bytes.subarray(0, size), count, end };
  }
}

/**
 * The committed records in a fetch, from `position` up to `limit`, and the position after them. Only batch headers are
 * read. Unlike kafkajs, this moves past markers and past batches that compaction has emptied.
 */
export async function scanLog(
  from: TopicPartition,
  { log, aborted }: Pick<FetchedPartition, 'log' | 'aborted'>,
  position: number,
  limit = Number.POSITIVE_INFINITY,
): Promise<{ chunks: Chunk[]; end: number }> {
  const filter = new AbortFilter(aborted);
  const chunks: Chunk[] = [];
  let codec: Codec | undefined;
  let start = position;
  let end = position;

  for (const batch of wholeBatches(log)) {
    const baseOffset = readInt64(batch, HEADER.baseOffset);
    if (baseOffset >= limit) {
      // Compaction may have removed everything between here and the limit.
      end = Math.max(end, limit);
      break;
    }
    verify(batch, from, baseOffset);
    const attributes = batch.readInt16BE(HEADER.attributes);
    const lastOffset = baseOffset + batch.readInt32BE(HEADER.lastOffsetDelta);
    const producerId = readInt64(batch, HEADER.producerId);
    const count = batch.readInt32BE(HEADER.count);
    end = Math.max(end, lastOffset + 1);

    if (attributes & ATTRIBUTES.control) {
      if (count > 0 && isAbortMarker(batch)) filter.abortMarker(producerId, lastOffset);
      continue;
    }
    if (attributes & ATTRIBUTES.transactional && filter.isAborted(producerId, lastOffset)) continue;
    if (count === 0 || lastOffset < start) continue;

    const codecId = attributes & ATTRIBUTES.codec;
    if (codecId !== (codec?.id ?? 0)) codec = codecId === 0 ? undefined : await codecWithId(codecId);
    const baseTimestamp = readInt64(batch, HEADER.baseTimestamp);
    const appendTime = attributes & ATTRIBUTES.logAppendTime ? readInt64(batch, HEADER.maxTimestamp) : undefined;
    const bytes = batch.subarray(HEADER.size);
    chunks.push(new Chunk({ from, bytes, count, baseOffset, baseTimestamp, appendTime, start, end }, codec));
    start = end;
  }
  if (start < end) chunks.push(Chunk.gap(from, start, end));
  return { chunks, end };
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
      `${originOf(from)}:${offset} is in a message format from before Kafka 0.11. Copy the records to a new topic.`,
    );
  }
  // A fault and not a refusal: the damage may have happened in transit, and the next fetch then succeeds.
  if (batch.length < HEADER.size || checksumOf(batch) !== batch.readUInt32BE(HEADER.crc))
    throw new KafkaFault(`the batch at ${originOf(from)}:${offset} fails its checksum`);
}

/** A marker's key is a version and then a type, of two bytes each. Type 0 is an abort. */
function isAbortMarker(batch: Buffer): boolean {
  const cursor = new VarintCursor(batch, HEADER.size);
  cursor.int();
  cursor.at++;
  cursor.long();
  cursor.int();
  cursor.int();
  return batch.readInt16BE(cursor.at + 2) === 0;
}
