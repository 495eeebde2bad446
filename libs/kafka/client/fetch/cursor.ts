import type { Logger } from '../../../core/index.ts';
import { type Position, partitionName, type TopicPartition } from '../../protocol/partition.ts';
import type { BatchFingerprint } from '../../protocol/records/scan-log.ts';
import { Outage } from '../retry.ts';

/**
 * Longer than a fetch waits. After such a gap between fetches, the topic may have been deleted and made again unseen.
 */
const MAX_FETCH_GAP_MS = 1000;
/** A large batch can fill the reply to a look back. A partition that a quota always makes late must still advance. */
const MAX_STALLED_LOOKBACKS = 2;

/**
 * Where one partition is read next, with the evidence that its log has not been replaced or truncated.
 *
 * From Kafka 3.1 a fetch names its topic by id, and that is proof enough. Older brokers fetch by name, and before 2.8
 * there are no ids at all. With those, the first fetch after any interruption looks back one offset, and must find the
 * same batch again.
 */
export class Cursor {
  /** As `partitionName` gives it. */
  readonly name: string;
  /** For a run that ends: where to stop. */
  readonly limit: number;
  readonly outage: Outage;
  from: TopicPartition;
  offset: number;
  /** The leader epoch of the record before `offset`. */
  epoch: number | undefined;
  /** The leader epoch at which the leader last confirmed that it has the record before `offset`. */
  validatedAt: number | undefined;
  /** The batch that holds the record before `offset`. */
  lastBatch: BatchFingerprint | undefined;
  /** -1 until the first reply. */
  stableOffset = -1;
  /** The last stable offset that the leader gave outside a fetch. */
  listedOffset = -1;
  /** In a fetch, or waiting after a fault. */
  busy = false;
  #fetchedById: boolean | undefined;
  #askedAt = Number.NEGATIVE_INFINITY;
  #askedFor = -1;
  #stalledLookbacks = 0;
  #interrupted = true;
  #lookingBack = false;

  constructor({ offset, epoch, ...from }: Position, limit: number, logger: Logger) {
    this.name = partitionName(from);
    this.limit = limit;
    this.outage = new Outage(logger);
    this.from = from;
    this.offset = offset;
    this.epoch = epoch;
  }

  get finished(): boolean {
    return this.offset >= this.limit && this.stableOffset >= 0;
  }

  /** Whether there may be records to fetch at once. */
  get behind(): boolean {
    return this.stableOffset < 0 || this.offset < Math.max(this.stableOffset, this.listedOffset);
  }

  /** Whether the fetch under way started one offset back. */
  get lookingBack(): boolean {
    return this.#lookingBack;
  }

  /** The offset to ask for now. A look back is repeated until `endFetch` says that it was answered. */
  beginFetch(): number {
    const now = performance.now();
    this.#stalledLookbacks = this.#lookingBack && this.offset === this.#askedFor ? this.#stalledLookbacks + 1 : 0;
    if (now - this.#askedAt > MAX_FETCH_GAP_MS && this.#stalledLookbacks < MAX_STALLED_LOOKBACKS)
      this.#interrupted = true;
    [this.#askedAt, this.#askedFor] = [now, this.offset];
    this.#lookingBack = this.#interrupted && this.#fetchedById === false && this.offset > 0;
    return this.offset - (this.#lookingBack ? 1 : 0);
  }

  endFetch(byId: boolean): void {
    // After a first fetch that found nothing, the cursor looks back once, to have a batch to compare with.
    this.#interrupted = this.#fetchedById === undefined && !this.lastBatch;
    this.#fetchedById = byId;
  }

  markInterrupted(): void {
    this.#interrupted = true;
  }

  /** Whether a leader of this epoch must first be asked if it still has what was read (KIP-320). */
  needsValidation(leaderEpoch: number | undefined): boolean {
    if (leaderEpoch === undefined || this.epoch === undefined) return false;
    return leaderEpoch > this.epoch && leaderEpoch !== this.validatedAt;
  }

  /**
   * Whether the batch found by a look back differs from the batch last read. Compaction keeps a batch's bounds and can
   * only lower its newest time. If compaction has removed the batch, nothing is known.
   */
  contradicts(found: BatchFingerprint | undefined): boolean {
    const known = this.lastBatch;
    if (!known || !found || known.lastOffset !== this.offset - 1 || found.baseOffset > known.lastOffset) return false;
    const sameBounds = found.baseOffset === known.baseOffset && found.lastOffset === known.lastOffset;
    return !sameBounds || found.maxTimestamp > known.maxTimestamp;
  }

  /** Starts again at another place, or in another topic of the same name. */
  moveTo({ offset, topicId }: Position): void {
    this.from = { ...this.from, topicId };
    this.offset = offset;
    this.listedOffset = -1;
    [this.epoch, this.validatedAt, this.lastBatch] = [undefined, undefined, undefined];
  }
}
