import type { Logger } from '../../../core/index.ts';
import { type Position, partitionName, type TopicPartition } from '../../protocol/partition.ts';
import type { BatchStamp } from '../../protocol/records/scan-log.ts';
import { Outage } from '../retry.ts';

/** Longer than a fetch waits. After this much, the partition may have been deleted and made again unseen. */
const UNWATCHED_MS = 1000;
/** A large batch can fill the reply to a look back. A partition that a quota makes late every time must still advance. */
const MAX_FRUITLESS_LOOKS = 2;

/**
 * Where one partition is read next, with what shows that the log is still the one that was being read.
 *
 * From Kafka 3.1 a fetch names its topic by id, and that is proof enough. Before that it cannot, and before 2.8 there
 * are no ids at all. There, the first fetch after any break looks back one offset, and must find the same batch again.
 */
export class Cursor {
  readonly origin: string;
  /** For a run that ends: where to stop. */
  readonly limit: number;
  readonly outage: Outage;
  from: TopicPartition;
  offset: number;
  /** The leader epoch of the record before `offset`. */
  epoch: number | undefined;
  /** The leader epoch at which the leader last confirmed that it has that record. */
  confirmedAt: number | undefined;
  /** The batch that holds that record. */
  lastBatch: BatchStamp | undefined;
  /** -1 until the first reply. */
  stableOffset = -1;
  /** In a fetch, or waiting after a fault. */
  busy = false;
  #fetchedById: boolean | undefined;
  #askedAt = Number.NEGATIVE_INFINITY;
  #askedFor = -1;
  #fruitlessLooks = 0;
  #broken = true;
  #lookingBack = false;

  constructor({ offset, epoch, ...from }: Position, limit: number, logger: Logger) {
    this.origin = partitionName(from);
    this.limit = limit;
    this.outage = new Outage(logger);
    this.from = from;
    this.offset = offset;
    this.epoch = epoch;
  }

  get finished(): boolean {
    return this.offset >= this.limit && this.stableOffset >= 0;
  }

  /** Whether the fetch under way started one offset back. */
  get lookingBack(): boolean {
    return this.#lookingBack;
  }

  /** The offset to ask for now. A look back is repeated until `endFetch` says that it was answered. */
  beginFetch(): number {
    const now = performance.now();
    this.#fruitlessLooks = this.#lookingBack && this.offset === this.#askedFor ? this.#fruitlessLooks + 1 : 0;
    if (now - this.#askedAt > UNWATCHED_MS && this.#fruitlessLooks < MAX_FRUITLESS_LOOKS) this.#broken = true;
    [this.#askedAt, this.#askedFor] = [now, this.offset];
    this.#lookingBack = this.#broken && this.#fetchedById === false && this.offset > 0;
    return this.offset - (this.#lookingBack ? 1 : 0);
  }

  endFetch(byId: boolean): void {
    // After a first fetch that found nothing, it looks back once, to have a batch to compare with.
    this.#broken = this.#fetchedById === undefined && !this.lastBatch;
    this.#fetchedById = byId;
  }

  markBroken(): void {
    this.#broken = true;
  }

  /** Whether a leader of this epoch must first be asked if it still has what was read (KIP-320). */
  needsConfirming(leaderEpoch: number | undefined): boolean {
    if (leaderEpoch === undefined || this.epoch === undefined) return false;
    return leaderEpoch > this.epoch && leaderEpoch !== this.confirmedAt;
  }

  /** Compaction keeps a batch's bounds and can only lower its newest time. A batch that it removed tells nothing. */
  contradicts(found: BatchStamp | undefined): boolean {
    const known = this.lastBatch;
    if (!known || !found || known.lastOffset !== this.offset - 1 || found.baseOffset > known.lastOffset) return false;
    const sameBounds = found.baseOffset === known.baseOffset && found.lastOffset === known.lastOffset;
    return !sameBounds || found.maxTimestamp > known.maxTimestamp;
  }

  /** Starts again at another place, or in another topic of the same name. */
  moveTo({ offset, topicId }: Position): void {
    this.from = { ...this.from, topicId };
    this.offset = offset;
    [this.epoch, this.confirmedAt, this.lastBatch] = [undefined, undefined, undefined];
  }
}
