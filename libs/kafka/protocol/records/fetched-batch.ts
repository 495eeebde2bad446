import { counted, describeLimit, type Failure, messageOf, ScorelineError } from '../../../core/index.ts';
import { slicesOf } from '../../../frame/index.ts';
import { KAFKA_LIMITS } from '../../limits.ts';
import { partitionName, type TopicPartition } from '../partition.ts';
import { HEADER, VarintCursor } from './batch-format.ts';
import { type Codec, UNCOMPRESSED } from './compression.ts';
import { RecordWriter } from './write-records.ts';

/** Consecutive records of one partition, uncompressed but not yet parsed. */
export interface RecordRun {
  readonly from: TopicPartition;
  readonly bytes: Buffer;
  readonly count: number;
  /** What each record's own offset and time are added to. */
  readonly baseOffset: number;
  readonly baseTimestamp: number;
  /** Set where the topic stamps records with the broker's time. */
  readonly appendTime: number | undefined;
  /**
   * The positions before and after the run. They also span markers, aborted records and the gaps that compaction
   * leaves.
   */
  readonly start: number;
  readonly end: number;
  /** The leader epoch of the record before `end`. */
  readonly epoch: number | undefined;
  /** Set on the one record that stands for a batch which cannot be decompressed. Its value is that batch's records. */
  readonly failure?: Failure;
}

const NO_BYTES = Buffer.alloc(0);
/** A length, attributes, a time, an offset, and the lengths of the key, value and headers. */
const SMALLEST_RECORD_BYTES = 7;

export function damagedBatchError({ from, baseOffset }: RecordRun): ScorelineError {
  return new ScorelineError('DATA_LOSS', `The batch at ${partitionName(from)}:${baseOffset} is damaged.`);
}

/** One fetched record batch. It stays compressed until its records are taken, so that a prefetch stays small. */
export class FetchedBatch {
  /** Its size as fetched. */
  readonly size: number;
  #rest: RecordRun;
  #codec: Codec | undefined;
  #opened = false;

  constructor(run: RecordRun, codec?: Codec) {
    this.size = HEADER.size + run.bytes.length;
    this.#rest = run;
    this.#codec = codec;
  }

  /** No records, only a step in position. */
  static gap(from: TopicPartition, start: number, end: number, epoch?: number): FetchedBatch {
    const times = { baseTimestamp: 0, appendTime: 0 };
    return new FetchedBatch({ from, bytes: NO_BYTES, count: 0, baseOffset: end, ...times, start, end, epoch });
  }

  get from(): TopicPartition {
    return this.#rest.from;
  }

  /** The position before the records not yet taken. */
  get start(): number {
    return this.#rest.start;
  }

  /** The number of records not yet taken. */
  get count(): number {
    return this.#rest.count;
  }

  /** The buffer that holds the batch's bytes: the fetch reply, until the batch is decompressed. */
  get memory(): ArrayBufferLike {
    return this.#rest.bytes.buffer;
  }

  /** Takes up to `records`, and none after `bytes` have been reached. The batch is used up once `count` is 0. */
  take(records: number, bytes = Number.POSITIVE_INFINITY): RecordRun {
    if (!this.#opened) this.#open();
    const run = this.#rest;
    if (records < run.count || bytes < run.bytes.length) {
      const taken = this.#split(records, bytes, Number.POSITIVE_INFINITY);
      if (this.count > 0) return taken;
    }
    this.#rest = { ...run, count: 0 };
    return run;
  }

  #open(): void {
    this.#opened = true;
    if (this.#codec) this.#decompress(this.#codec);
    const run = this.#rest;
    if (run.count < 0 || run.count * SMALLEST_RECORD_BYTES > run.bytes.length) throw damagedBatchError(run);
    // A fetch returns whole batches, and the first may begin before the position.
    if (run.baseOffset < run.start) this.#split(run.count, Number.POSITIVE_INFINITY, run.start);
  }

  /** Throwing would block the partition for good, so a batch that cannot be decompressed becomes one dead letter. */
  #decompress(codec: Codec): void {
    const run = this.#rest;
    try {
      this.#rest = { ...run, bytes: codec.decompress(run.bytes) };
    } catch (error) {
      const baseOffset = Math.max(run.baseOffset, run.start);
      const message = `The batch of ${counted(run.count, 'record')} at offsets ${run.baseOffset} to ${run.end - 1} cannot be expanded (${messageOf(error)}), so this letter holds them all, still compressed. The limit is ${describeLimit(KAFKA_LIMITS.expandedBatch)}: lower the producer's batch.size.`;
      const writer = new RecordWriter({ values: slicesOf([run.bytes]) });
      const [batch] = writer.batches(Int32Array.of(0), Number.POSITIVE_INFINITY, UNCOMPRESSED);
      const failure: Failure = { code: 'LIMIT_EXCEEDED', message };
      this.#rest = { ...run, bytes: batch.subarray(HEADER.size), count: 1, baseOffset, failure };
    }
  }

  /** Removes the first records: up to `records` of them, until `bytes` are reached, and all below `offset`. */
  #split(records: number, bytes: number, offset: number): RecordRun {
    const run = this.#rest;
    const cursor = new VarintCursor(run.bytes);
    let [count, size, end] = [0, 0, run.start];
    for (const most = Math.min(records, run.count); count < most && size < bytes; count++) {
      const next = cursor.int() + cursor.at;
      if (next <= cursor.at || next > run.bytes.length) throw damagedBatchError(run);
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
