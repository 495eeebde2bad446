import { counted, ScorelineError } from '../../core/index.ts';
import { CODES, check, isFault, type KafkaFault } from '../errors.ts';
import { groupBy, originOf, type Position, type TopicPartition } from '../partition.ts';
import { Chunk, type Run, scanLog } from '../repairs/log.ts';
import { type FetchedPartition, fetchRequest } from '../repairs/requests.ts';
import type { Cluster } from './cluster.ts';
import { listOffsets } from './offsets.ts';
import { Outage } from './retry.ts';

export interface FetcherOptions {
  readonly failOnDataLoss: boolean;
  /** For a run that ends: where to stop, by origin. A partition that is not listed is not read. */
  readonly until?: ReadonlyMap<string, number>;
  readonly signal: AbortSignal;
  /** There may be something to take. */
  onChange(): void;
  onError(error: unknown): void;
}

const MB = 2 ** 20;
const FETCH_LIMITS = { waitMs: 500, bytes: 3 * MB, partitionBytes: MB };
/** Fetching pauses at this, so memory does not grow with the backlog. */
const PREFETCH_BYTES = 4 * MB;
const MAX_BATCH_BYTES = 4 * MB;
/** A reply this large is a batch by itself, which saves copying it to join the next. */
const LONE_REPLY_BYTES = 1.5 * MB;

interface Cursor {
  readonly from: TopicPartition;
  readonly origin: string;
  readonly limit: number;
  readonly outage: Outage;
  /** Where the next fetch starts. */
  offset: number;
  stableOffset: number;
  /** In a fetch, or waiting after a fault. */
  busy: boolean;
}

/** Reads partitions ahead of the stream into one queue, with a fetch always waiting on each of their leaders. */
export class Fetcher {
  readonly #cluster: Cluster;
  readonly #options: FetcherOptions;
  readonly #signal: AbortSignal;
  /** In the order in which to ask: a broker fills its reply from the first, so those just served go to the back. */
  readonly #cursors = new Map<string, Cursor>();
  readonly #busyLeaders = new Set<number>();
  readonly #queue: Chunk[] = [];
  #queuedBytes = 0;

  constructor(cluster: Cluster, options: FetcherOptions) {
    this.#cluster = cluster;
    this.#options = options;
    this.#signal = options.signal;
  }

  /** Starts reading at these positions. With `announce`, the first batch holds them even if there are no records. */
  add(positions: readonly Position[], announce = false): void {
    const { until, onChange } = this.#options;
    for (const { topic, partition, offset } of positions) {
      const from = { topic, partition };
      const origin = originOf(from);
      const limit = until ? (until.get(origin) ?? 0) : Number.POSITIVE_INFINITY;
      const outage = new Outage(this.#cluster.logger);
      // It is fetched once even if it is past its limit, so that an offset beyond the log's end is noticed.
      this.#cursors.set(origin, { from, origin, limit, outage, offset, stableOffset: -1, busy: false });
      if (announce) this.#enqueue([Chunk.gap(from, offset, offset)]);
    }
    this.#dispatch();
    onChange();
  }

  has(partition: TopicPartition): boolean {
    return this.#cursors.has(originOf(partition));
  }

  get empty(): boolean {
    return this.#queue.length === 0;
  }

  get drained(): boolean {
    return this.empty && [...this.#cursors.values()].every(isFinished);
  }

  /** The last offset that can be read, as last seen. */
  stableOffset(origin: string): number {
    const cursor = this.#cursors.get(origin);
    return cursor ? Math.min(cursor.stableOffset, cursor.limit) : -1;
  }

  /** Everything that has arrived, up to a limit, so that batches grow with the backlog and shrink when it is gone. */
  take(maxRecords: number): Run[] {
    const runs: Run[] = [];
    let [records, bytes, spent] = [0, 0, 0];
    // What holds every run so far, if one thing does.
    let reply: ArrayBufferLike | undefined;
    for (const chunk of this.#queue) {
      const full = records >= maxRecords || bytes >= MAX_BATCH_BYTES;
      if (chunk.count > 0 && (full || (bytes >= LONE_REPLY_BYTES && reply && chunk.memory !== reply))) break;
      const run = chunk.take(maxRecords - records);
      if (run.count > 0) reply = records === 0 || run.bytes.buffer === reply ? run.bytes.buffer : undefined;
      runs.push(run);
      records += run.count;
      bytes += run.bytes.length;
      if (chunk.count > 0) break;
      this.#queuedBytes -= chunk.size;
      spent++;
    }
    this.#queue.splice(0, spent);
    this.#dispatch();
    return runs;
  }

  #dispatch(): void {
    if (this.#signal.aborted || this.#queuedBytes >= PREFETCH_BYTES) return;
    const waiting = [...this.#cursors.values()].filter((cursor) => !cursor.busy && !isFinished(cursor));
    for (const [leader, cursors] of groupBy(waiting, ({ from }) => this.#cluster.leaderOf(from))) {
      if (this.#busyLeaders.has(leader)) continue;
      this.#busyLeaders.add(leader);
      for (const cursor of cursors) cursor.busy = true;
      this.#guard(this.#fetch(leader, cursors));
    }
  }

  async #fetch(leader: number, cursors: readonly Cursor[]): Promise<void> {
    const positions = cursors.map(({ from, offset }) => ({ ...from, offset }));
    // A first fetch does not wait, so that the lag is known at once and a drained run ends at once.
    const limits = cursors.some(({ stableOffset }) => stableOffset < 0) ? { ...FETCH_LIMITS, waitMs: 0 } : FETCH_LIMITS;
    const faults = new Map<Cursor, KafkaFault>();
    const blame = (error: unknown, blamed: readonly Cursor[]): [] => {
      if (!isFault(error)) throw error;
      for (const cursor of blamed) faults.set(cursor, error);
      return [];
    };

    const replies = await this.#cluster
      .callLeader(leader, positions[0], 'fetch', fetchRequest(positions, limits))
      .catch((error: unknown) => blame(error, cursors));
    for (const reply of replies) {
      const cursor = this.#cursors.get(originOf(reply));
      if (cursor && !this.#signal.aborted) await this.#accept(cursor, reply).catch((error) => blame(error, [cursor]));
    }

    for (const cursor of cursors) {
      const fault = faults.get(cursor);
      if (fault) this.#guard(this.#recover(cursor, fault));
      else cursor.busy = false;
    }
    this.#busyLeaders.delete(leader);
  }

  async #accept(cursor: Cursor, reply: FetchedPartition): Promise<void> {
    if (reply.code === CODES.offsetOutOfRange) return this.#skipLostRecords(cursor);
    check(reply.code, `read ${cursor.origin}`);
    cursor.stableOffset = Math.max(0, reply.stableOffset);
    if (reply.log.length > 0) {
      const { chunks, end } = await scanLog(cursor.from, reply, cursor.offset, cursor.limit);
      this.#enqueue(chunks);
      cursor.offset = end;
      this.#cursors.delete(cursor.origin);
      this.#cursors.set(cursor.origin, cursor);
    }
    cursor.outage.end();
  }

  async #skipLostRecords(cursor: Cursor): Promise<void> {
    const { from, origin, offset } = cursor;
    const [{ offset: earliest }] = await listOffsets(this.#cluster, [from], 'earliest');
    const loss =
      offset < earliest
        ? `${counted(earliest - offset, 'offset')} of ${origin} (${offset} to ${earliest - 1}) were removed before the stream read them.`
        : `The stream is at offset ${offset} of ${origin}, past the partition's end: the topic was truncated or made again.`;
    if (this.#options.failOnDataLoss)
      throw new ScorelineError(
        'DATA_LOSS',
        `${loss} To go on from the oldest record, set source.failOnDataLoss: false.`,
      );
    this.#cluster.logger.warn({ origin }, `${loss} Going on from offset ${earliest}.`);
    this.#enqueue([Chunk.gap(from, Math.min(offset, earliest), earliest)]);
    cursor.offset = earliest;
  }

  /** A partition waits out its own trouble, while the others are read. */
  async #recover(cursor: Cursor, fault: KafkaFault): Promise<void> {
    if (this.#signal.aborted) return;
    await cursor.outage.endure(fault, this.#signal);
    await this.#cluster.refreshIfPossible();
    cursor.busy = false;
  }

  #enqueue(chunks: readonly Chunk[]): void {
    for (const chunk of chunks) {
      this.#queue.push(chunk);
      this.#queuedBytes += chunk.size;
    }
  }

  #guard(task: Promise<void>): void {
    task
      .then(() => {
        this.#dispatch();
        this.#options.onChange();
      })
      .catch((error: unknown) => {
        if (!this.#signal.aborted) this.#options.onError(error);
      });
  }
}

function isFinished({ offset, limit, stableOffset }: Cursor): boolean {
  return offset >= limit && stableOffset >= 0;
}
