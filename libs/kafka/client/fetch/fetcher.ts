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
import { dataLossError, findLoss, type Suspicion } from './data-loss.ts';
import { type BatchSize, Prefetch } from './prefetch.ts';

export interface FetcherOptions {
  readonly failOnDataLoss: boolean;
  /** For a run that ends: where to stop, by origin. A partition that is not listed is not read. */
  readonly stopAt?: ReadonlyMap<string, number>;
  readonly signal: AbortSignal;
  /** There may be something to take. */
  onChange(): void;
  onError(error: unknown): void;
}

const MB = 2 ** 20;
const FETCH_LIMITS = { waitMs: 500, bytes: 3 * MB, partitionBytes: MB };

/** Why a partition is left out of the next fetches, while the others are read. */
type Trouble = KafkaFault | Suspicion;

/** Reads partitions ahead of the stream into one queue, with a fetch always waiting on each of their leaders. */
export class Fetcher {
  readonly #cluster: Cluster;
  readonly #options: FetcherOptions;
  readonly #signal: AbortSignal;
  /** In the order in which to ask: a broker fills its reply from the first, so those just served go to the back. */
  readonly #cursors = new Map<string, Cursor>();
  readonly #busyLeaders = new Set<number>();
  readonly #prefetch = new Prefetch();
  #leaderOnly = false;

  constructor(cluster: Cluster, options: FetcherOptions) {
    this.#cluster = cluster;
    this.#options = options;
    this.#signal = options.signal;
  }

  /** Starts reading at these positions. With `announce`, the first batch holds them even if there are no records. */
  add(positions: readonly Position[], announce = false): void {
    const { stopAt, onChange } = this.#options;
    const { topology, logger } = this.#cluster;
    for (const position of positions) {
      const limit = stopAt ? (stopAt.get(partitionName(position)) ?? 0) : Number.POSITIVE_INFINITY;
      const topicId = position.topicId ?? topology.idOf(position.topic);
      // It is fetched once even if it is past its limit, so that an offset beyond the log's end is noticed.
      const cursor = new Cursor({ ...position, topicId }, limit, logger);
      this.#cursors.set(cursor.origin, cursor);
      if (announce) this.#prefetch.add([FetchedBatch.gap(cursor.from, cursor.offset, cursor.offset)]);
    }
    this.#dispatch();
    onChange();
  }

  has(partition: TopicPartition): boolean {
    return this.#cursors.has(partitionName(partition));
  }

  get empty(): boolean {
    return this.#prefetch.empty;
  }

  get drained(): boolean {
    return this.empty && [...this.#cursors.values()].every(({ finished, busy }) => finished && !busy);
  }

  /** The last offset that can be read, as last seen. */
  stableOffset(origin: string): number {
    const cursor = this.#cursors.get(origin);
    return cursor ? Math.min(cursor.stableOffset, cursor.limit) : -1;
  }

  take(most: BatchSize): RecordRun[] {
    const runs = this.#prefetch.take(most);
    this.#dispatch();
    return runs;
  }

  #dispatch(): void {
    if (this.#signal.aborted || this.#prefetch.full) return;
    const waiting = [...this.#cursors.values()].filter(({ busy, finished }) => !busy && !finished);
    for (const [leader, cursors] of groupBy(waiting, ({ from }) => this.#cluster.leaderOf(from))) {
      if (this.#busyLeaders.has(leader)) continue;
      this.#busyLeaders.add(leader);
      for (const cursor of cursors) cursor.busy = true;
      this.#guard(this.#visit(leader, cursors));
    }
  }

  async #visit(leader: number, cursors: readonly Cursor[]): Promise<void> {
    const { topology } = this.#cluster;
    const troubles = new Map<Cursor, Trouble>();
    const replaced = cursors.filter(
      ({ from }) => !isSameTopic({ id: from.topicId }, { id: topology.idOf(from.topic) }),
    );
    const unconfirmed = cursors.filter((cursor) => cursor.needsConfirming(topology.leaderOf(cursor.from).epoch));
    try {
      if (replaced.length > 0) for (const cursor of replaced) troubles.set(cursor, 'position');
      else if (unconfirmed.length > 0) await this.#confirm(unconfirmed, troubles);
      else await this.#fetch(leader, cursors, troubles);
    } catch (error) {
      if (!isFault(error)) throw error;
      for (const cursor of unconfirmed.length > 0 ? unconfirmed : cursors) troubles.set(cursor, error);
    }
    for (const cursor of cursors) {
      const trouble = troubles.get(cursor);
      if (trouble) this.#guard(this.#recover(cursor, trouble));
      else cursor.busy = false;
    }
    this.#busyLeaders.delete(leader);
  }

  /** A new leader may lack records that were read from the old one, and have others at their offsets. */
  async #confirm(cursors: readonly Cursor[], troubles: Map<Cursor, Trouble>): Promise<void> {
    const leaderEpochs = cursors.map(({ from }) => this.#cluster.topology.leaderOf(from).epoch);
    const positions = cursors.map(({ from, offset, epoch }) => ({ ...from, offset, epoch }));
    const ends = new Map((await epochEnds(this.#cluster, positions)).map((end) => [partitionName(end), end.offset]));
    for (const [index, cursor] of cursors.entries()) {
      const end = ends.get(cursor.origin) ?? -1;
      if (end >= 0 && end < cursor.offset) troubles.set(cursor, 'position');
      else cursor.confirmedAt = leaderEpochs[index];
    }
  }

  async #fetch(leader: number, cursors: readonly Cursor[], troubles: Map<Cursor, Trouble>): Promise<void> {
    const positions = cursors.map((cursor) =>
      this.#cluster.withLeaderEpoch({ ...cursor.from, offset: cursor.beginFetch() }),
    );
    // A first fetch does not wait, so that the lag is known at once and a drained run ends at once.
    const waitMs = cursors.some(({ stableOffset }) => stableOffset < 0) ? 0 : FETCH_LIMITS.waitMs;
    const request = fetchRequest(positions, { ...FETCH_LIMITS, waitMs, leaderOnly: this.#leaderOnly });
    const replies = await this.#cluster.callLeader(leader, positions[0], 'fetch', request);
    const crowded = replies.some(({ log }) => log.length > 0);
    for (const reply of replies) {
      const cursor = this.#cursors.get(partitionName(reply));
      if (!cursor || this.#signal.aborted) continue;
      const trouble = await this.#accept(cursor, reply, crowded).catch((error: unknown) => {
        if (isFault(error)) return error;
        throw error;
      });
      if (trouble) troubles.set(cursor, trouble);
    }
  }

  /** `crowded` means that the reply has records, and so may have had no room for this partition's. */
  async #accept(cursor: Cursor, reply: FetchedPartition, crowded: boolean): Promise<Suspicion | undefined> {
    if (reply.code === CODES.OFFSET_OUT_OF_RANGE) {
      if (!cursor.lookingBack) return 'position';
      // Retention may have removed just the record that was looked back for. The next fetch tells.
      cursor.endFetch(reply.byId);
      return undefined;
    }
    check(reply.code, `read ${cursor.origin}`, cursor.from);
    this.#leaderOnly ||= reply.redirected;
    const { chunks, end, epoch, first, last } = await scanLog(cursor.from, reply, cursor.offset, cursor.limit);
    if (cursor.lookingBack && !first && crowded) return undefined;
    if (cursor.lookingBack && cursor.contradicts(first)) return 'other data';
    this.#prefetch.add(chunks);
    if (end > cursor.offset) [cursor.offset, cursor.epoch] = [end, epoch];
    if (last) {
      cursor.lastBatch = last;
      this.#cursors.delete(cursor.origin);
      this.#cursors.set(cursor.origin, cursor);
    }
    cursor.endFetch(reply.byId);
    cursor.stableOffset = Math.max(0, reply.stableOffset);
    cursor.outage.end();
    return undefined;
  }

  /** A partition waits out its own trouble. */
  async #recover(cursor: Cursor, trouble: Trouble): Promise<void> {
    if (this.#signal.aborted) return;
    const { topic, partition } = cursor.from;
    const isGone = partition >= this.#cluster.partitionCount(topic);
    const fault =
      isFault(trouble) && !isGone ? trouble : await this.#settleLoss(cursor, isFault(trouble) ? 'position' : trouble);
    if (fault) {
      cursor.markBroken();
      await cursor.outage.backOff(fault, this.#signal);
      await this.#cluster.refresh();
    }
    cursor.busy = false;
  }

  /** Stops the stream or moves the cursor, if records were lost. Otherwise it gives the fault to wait out. */
  async #settleLoss(cursor: Cursor, suspicion: Suspicion): Promise<KafkaFault | undefined> {
    const { origin, offset } = cursor;
    const loss = await findLoss(this.#cluster, cursor, suspicion).catch((error: unknown) => {
      if (isFault(error)) return error;
      throw error;
    });
    if (!loss) return new KafkaFault(`a broker that no longer leads ${origin} was asked for it`);
    if (isFault(loss)) return loss;
    const { what, resume } = loss;
    if (this.#options.failOnDataLoss) throw dataLossError(what);
    this.#cluster.logger.warn({ origin }, resume ? `${what} Going on from offset ${resume.offset}.` : what);
    if (resume) {
      cursor.moveTo(resume);
      this.#prefetch.addJump(FetchedBatch.gap(cursor.from, Math.min(offset, resume.offset), resume.offset));
    } else this.#cursors.delete(origin);
    return undefined;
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
