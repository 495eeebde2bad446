import { groupBy } from '../../../core/index.ts';
import { CODES } from '../../protocol/error-codes.ts';
import { check, isFault, KafkaFault } from '../../protocol/errors.ts';
import { type Position, partitionName, type TopicPartition } from '../../protocol/partition.ts';
import { FetchedBatch, type RecordRun } from '../../protocol/records/fetched-batch.ts';
import { scanLog } from '../../protocol/records/scan-log.ts';
import { type FetchedPartition, fetchRequest } from '../../protocol/requests/fetch.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { epochEnds } from '../cluster/log-offsets.ts';
import { isSameTopic } from '../cluster/topology.ts';
import { Cursor } from './cursor.ts';
import { dataLossError, findLoss, type Loss, type SuspectedLoss } from './data-loss.ts';
import { PartitionQueues } from './partition-queues.ts';
import { asJump, type BatchSize, Prefetch } from './prefetch.ts';

export interface FetcherOptions {
  readonly failOnDataLoss: boolean;
  /** For a run that ends: the offset to stop at, by partition name. A partition that is not listed is not read. */
  readonly stopAt?: ReadonlyMap<string, number>;
  /** The most to ask of one partition in a fetch, where only a few records are wanted. */
  readonly partitionBytes?: number;
  readonly signal: AbortSignal;
  /** Takes the place of the warning about records lost at `at`. Gives where to go on, or undefined to read no more. */
  onLoss?(at: Position, loss: Loss): Position | undefined;
  /** There may be records to take, or the fetcher may have been drained. */
  onChange(): void;
  onError(error: unknown): void;
}

const MB = 2 ** 20;
const FETCH_LIMITS = { waitMs: 500, bytes: 3 * MB, partitionBytes: MB };

/** Why a partition is left out of the next fetches, while the others are read. */
type Problem = KafkaFault | SuspectedLoss;

/**
 * Reads partitions ahead of the stream, with a fetch always waiting on each of their leaders. The records wait in one
 * queue or, for a merge, in a queue for each partition.
 */
export class Fetcher {
  readonly #cluster: Cluster;
  readonly #options: FetcherOptions;
  readonly #signal: AbortSignal;
  /** By partition name, in fetch order. A broker fills its reply from the first, so partitions just served go last. */
  readonly #cursors = new Map<string, Cursor>();
  readonly #busyLeaders = new Set<number>();
  #prefetch = new Prefetch();
  /** While this is set, `#prefetch` is empty. */
  #queues: PartitionQueues | undefined;
  #leaderOnly = false;

  constructor(cluster: Cluster, options: FetcherOptions) {
    this.#cluster = cluster;
    this.#options = options;
    this.#signal = options.signal;
  }

  /** Starts reading. With `emitPositions`, the first batch holds the positions even if there are no records. */
  add(positions: readonly Position[], emitPositions = false): void {
    const { stopAt, onChange } = this.#options;
    const { topology, logger } = this.#cluster;
    for (const position of positions) {
      const limit = stopAt ? (stopAt.get(partitionName(position)) ?? 0) : Number.POSITIVE_INFINITY;
      const topicId = position.topicId ?? topology.idOf(position.topic);
      // A partition is fetched once even if it is past its limit, so that an offset beyond the log's end is noticed.
      const cursor = new Cursor({ ...position, topicId }, limit, logger);
      this.#cursors.set(cursor.name, cursor);
      if (emitPositions) this.#enqueue([FetchedBatch.gap(cursor.from, cursor.offset, cursor.offset)]);
    }
    this.#dispatch();
    onChange();
  }

  has(partition: TopicPartition): boolean {
    return this.#cursors.has(partitionName(partition));
  }

  get partitions(): TopicPartition[] {
    return [...this.#cursors.values()].map(({ from }) => from);
  }

  get empty(): boolean {
    return (this.#queues ?? this.#prefetch).empty;
  }

  get drained(): boolean {
    return this.empty && [...this.#cursors.values()].every(({ finished, busy }) => finished && !busy);
  }

  /** The partition's last stable offset in the latest reply, but no more than `stopAt`. -1 until it is known. */
  stableOffset(name: string): number {
    const cursor = this.#cursors.get(name);
    return cursor ? Math.min(cursor.stableOffset, cursor.limit) : -1;
  }

  take(limits: BatchSize): RecordRun[] {
    const runs = this.#prefetch.take(limits);
    this.#dispatch();
    return runs;
  }

  /** From now on, records are taken from the returned queues, and not with `take`. */
  queueByPartition(): PartitionQueues {
    this.#queues = new PartitionQueues(this.#cursors, () => this.#dispatch());
    for (const fetched of this.#prefetch.batches) this.#queues.add([fetched]);
    this.#prefetch = new Prefetch();
    this.#dispatch();
    return this.#queues;
  }

  /** Undoes `queueByPartition`. */
  queueTogether(): void {
    this.#prefetch.add(this.#queues?.batches ?? []);
    this.#queues = undefined;
    this.#dispatch();
  }

  #enqueue(batches: readonly FetchedBatch[]): void {
    (this.#queues ?? this.#prefetch).add(batches);
  }

  #dispatch(): void {
    if (this.#signal.aborted || this.#prefetch.full) return;
    this.#queues?.divideMemory();
    const waiting = [...this.#cursors.values()].filter(({ busy, finished }) => !busy && !finished);
    for (const [leader, ofLeader] of groupBy(waiting, ({ from }) => this.#cluster.leaderOf(from))) {
      if (this.#busyLeaders.has(leader)) continue;
      const cursors = this.#queues?.toFetch(ofLeader) ?? ofLeader;
      if (cursors.length === 0) continue;
      this.#busyLeaders.add(leader);
      for (const cursor of cursors) cursor.busy = true;
      this.#runInBackground(this.#pollLeader(leader, cursors));
    }
  }

  async #pollLeader(leader: number, cursors: readonly Cursor[]): Promise<void> {
    const { topology } = this.#cluster;
    const problems = new Map<Cursor, Problem>();
    const recreated = cursors.filter(
      ({ from }) => !isSameTopic({ id: from.topicId }, { id: topology.idOf(from.topic) }),
    );
    const unvalidated = cursors.filter((cursor) => cursor.needsValidation(topology.leaderOf(cursor.from).epoch));
    try {
      if (recreated.length > 0) for (const cursor of recreated) problems.set(cursor, 'bad position');
      else if (unvalidated.length > 0) await this.#validatePositions(unvalidated, problems);
      else await this.#fetch(leader, cursors, problems);
    } catch (error) {
      if (!isFault(error)) throw error;
      for (const cursor of unvalidated.length > 0 ? unvalidated : cursors) problems.set(cursor, error);
    }
    for (const cursor of cursors) {
      const problem = problems.get(cursor);
      if (problem) this.#runInBackground(this.#recover(cursor, problem));
      else cursor.busy = false;
    }
    this.#busyLeaders.delete(leader);
  }

  /** A new leader may lack records that were read from the old one, and have others at their offsets. */
  async #validatePositions(cursors: readonly Cursor[], problems: Map<Cursor, Problem>): Promise<void> {
    const leaderEpochs = cursors.map(({ from }) => this.#cluster.topology.leaderOf(from).epoch);
    const positions = cursors.map(({ from, offset, epoch }) => ({ ...from, offset, epoch }));
    const ends = new Map((await epochEnds(this.#cluster, positions)).map((end) => [partitionName(end), end.offset]));
    for (const [index, cursor] of cursors.entries()) {
      const end = ends.get(cursor.name) ?? -1;
      if (end >= 0 && end < cursor.offset) problems.set(cursor, 'bad position');
      else cursor.validatedAt = leaderEpochs[index];
    }
  }

  async #fetch(leader: number, cursors: readonly Cursor[], problems: Map<Cursor, Problem>): Promise<void> {
    const positions = cursors.map((cursor) =>
      this.#cluster.withLeaderEpoch({ ...cursor.from, offset: cursor.beginFetch() }),
    );
    // A first fetch does not wait, so that the lag is known at once and a drained run ends at once.
    const waitMs = cursors.some(({ stableOffset }) => stableOffset < 0) ? 0 : FETCH_LIMITS.waitMs;
    const partitionBytes = Math.min(
      FETCH_LIMITS.partitionBytes,
      this.#options.partitionBytes ?? this.#queues?.share ?? MB,
    );
    const request = fetchRequest(positions, { ...FETCH_LIMITS, waitMs, partitionBytes, leaderOnly: this.#leaderOnly });
    const replies = await this.#cluster.callLeader(leader, positions[0], 'fetch', request);
    const replyHasRecords = replies.some(({ log }) => log.length > 0);
    for (const reply of replies) {
      const cursor = this.#cursors.get(partitionName(reply));
      if (!cursor || this.#signal.aborted) continue;
      const problem = await this.#accept(cursor, reply, replyHasRecords).catch(returnFault);
      if (problem) problems.set(cursor, problem);
    }
  }

  /** With `replyHasRecords`, the reply may have had no room for this partition's records. */
  async #accept(cursor: Cursor, reply: FetchedPartition, replyHasRecords: boolean): Promise<SuspectedLoss | undefined> {
    if (reply.code === CODES.OFFSET_OUT_OF_RANGE) {
      if (!cursor.lookingBack) return 'bad position';
      // Retention may have removed just the record that was looked back for. The next fetch tells.
      cursor.endFetch(reply.byId);
      return undefined;
    }
    check(reply.code, `read ${cursor.name}`, cursor.from);
    this.#leaderOnly ||= reply.redirected;
    const { batches, end, epoch, first, last } = await scanLog(cursor.from, reply, cursor.offset, cursor.limit);
    if (cursor.lookingBack && !first && replyHasRecords) return undefined;
    if (cursor.lookingBack && cursor.contradicts(first)) return 'different batch';
    this.#enqueue(batches);
    if (end > cursor.offset) [cursor.offset, cursor.epoch] = [end, epoch];
    if (last) {
      cursor.lastBatch = last;
      this.#cursors.delete(cursor.name);
      this.#cursors.set(cursor.name, cursor);
    }
    cursor.endFetch(reply.byId);
    cursor.stableOffset = Math.max(0, reply.stableOffset);
    cursor.outage.end();
    return undefined;
  }

  /** Handles one partition's problem, while the other partitions are still read. */
  async #recover(cursor: Cursor, problem: Problem): Promise<void> {
    if (this.#signal.aborted) return;
    const { topic, partition } = cursor.from;
    const isGone = partition >= this.#cluster.partitionCount(topic);
    const fault =
      isFault(problem) && !isGone
        ? problem
        : await this.#handleLoss(cursor, isFault(problem) ? 'bad position' : problem);
    if (fault) {
      cursor.markInterrupted();
      await cursor.outage.backOff(fault, this.#signal);
      await this.#cluster.refresh();
    }
    cursor.busy = false;
  }

  /** Stops the stream or moves the cursor, if records were lost. Otherwise returns the fault to retry. */
  async #handleLoss(cursor: Cursor, suspected: SuspectedLoss): Promise<KafkaFault | undefined> {
    const { name, offset } = cursor;
    const loss = await findLoss(this.#cluster, cursor, suspected).catch(returnFault);
    if (!loss) return new KafkaFault(`a broker that no longer leads ${name} was asked for it`);
    if (isFault(loss)) return loss;
    const { failOnDataLoss, onLoss = (_at, found) => this.#warnOfLoss(name, found) } = this.#options;
    if (failOnDataLoss) throw dataLossError(loss.description);
    const resume = onLoss({ ...cursor.from, offset }, loss);
    if (resume) {
      cursor.moveTo(resume);
      this.#enqueue([asJump(FetchedBatch.gap(cursor.from, Math.min(offset, resume.offset), resume.offset))]);
    } else this.#cursors.delete(name);
    return undefined;
  }

  #warnOfLoss(origin: string, { description, resume }: Loss): Position | undefined {
    this.#cluster.logger.warn(
      { origin },
      resume ? `${description} Going on from offset ${resume.offset}.` : description,
    );
    return resume;
  }

  #runInBackground(task: Promise<void>): void {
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

function returnFault(error: unknown): KafkaFault {
  if (isFault(error)) return error;
  throw error;
}
