import { type Position, partitionName, type TopicPartition } from '../../protocol/partition.ts';
import type { PartitionBatch } from '../../protocol/requests/produce.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { Fetcher } from '../fetch/fetcher.ts';
import { childController } from '../signals.ts';

export interface ConsumerOptions {
  readonly cluster: Cluster;
  readonly topics: readonly string[];
  readonly failOnDataLoss: boolean;
  /** For a run that ends: the offset at which to stop, by partition name. */
  readonly stopAt: ReadonlyMap<string, number> | undefined;
  /** With `startingOffsets: latest`: the ends of the partitions when the stream started. */
  readonly latestOffsets: readonly Position[] | undefined;
  /**
   * Reading has started at these positions, and none of their records has been taken yet. A group consumer calls this
   * at the start of each session, with all its partitions, even if it has none. A standalone consumer calls it from
   * `open`, and again with each set of partitions that is added to its topics.
   */
  onAssigned(positions: readonly Position[]): void;
  /**
   * A group consumer's session has ended by a rebalance or a failed commit, so its uncommitted batches are void. Called
   * once `awaitCommitInFlight` has resolved, and before the next `onAssigned`. Not called on `close`.
   */
  onRevoked(partitions: readonly TopicPartition[]): void;
  /** There may be records to take, or the session may have been drained. */
  onChange(): void;
  /** An input topic was deleted and made again. */
  onRecreated(topic: string): void;
  /** The stream cannot go on. */
  onError(error: unknown): void;
}

/**
 * An unbroken run of reading from known positions. Its batches commit in order, and are void once the session has
 * ended.
 */
export class ConsumerSession {
  readonly fetcher: Fetcher;
  readonly ended: AbortSignal;
  /** The committed offsets, by partition name. */
  readonly committed = new Map<string, number>();
  batchesRead = 0;
  batchesCommitted = 0;
  /** False once the partitions are to be given up. A commit that has begun may still finish. */
  active = true;
  readonly #ending: AbortController;

  constructor({ cluster, ...options }: ConsumerOptions, parent: AbortSignal) {
    this.#ending = childController(parent);
    this.ended = this.#ending.signal;
    this.fetcher = new Fetcher(cluster, { ...options, signal: this.ended });
  }

  start(positions: readonly Position[], emitPositions = false): void {
    this.advance(positions);
    this.fetcher.add(positions, emitPositions);
  }

  advance(positions: readonly Position[]): void {
    for (const position of positions) this.committed.set(partitionName(position), position.offset);
  }

  end(): void {
    this.active = false;
    this.#ending.abort();
  }
}

/** Decides which partitions are read and from where, and keeps the position. */
export interface Consumer {
  /** How many times the consumer has joined its group, the first included. */
  readonly rebalances: number;
  /** The latest session. Absent until the first starts. */
  readonly session: ConsumerSession | undefined;
  /** Commits the positions and the record batches together. False means that the session has ended instead. */
  commit(positions: readonly Position[], recordBatches: readonly PartitionBatch[]): Promise<boolean>;
  close(): Promise<void>;
}
