import { pause } from '../../core/index.ts';
import {
  type ConsumerOptions,
  type GroupConsumer,
  isFault,
  offsetsByPartition,
  type Position,
  partitionName,
} from '../../kafka/index.ts';

const POLL_MS = 200;
/** An owner that commits nothing for this long is restoring its state, or waiting for a trigger or a sink. */
const PATIENCE_MS = 30_000;

/**
 * Keeps the `once` run of a standby from ending before the sole owner has committed the records that the run was to
 * read. The owner may die, or may be a `once` run that began earlier and stops sooner. The standby then takes over.
 */
export class OwnerWatch {
  readonly #group: GroupConsumer;
  readonly #ends: readonly Position[];
  readonly #options: ConsumerOptions;
  #watching = false;
  #done = false;

  constructor(group: GroupConsumer, ends: readonly Position[], options: ConsumerOptions) {
    this.#group = group;
    this.#ends = ends;
    this.#options = options;
  }

  /** For a run that has drained its own partitions. The consumer's `onChange` says when to ask again. */
  mustWait(): boolean {
    if (this.#done || !this.#group.standsBy) return false;
    if (!this.#watching) this.#watch().then(this.#options.onChange, this.#options.onError);
    return true;
  }

  async #watch(): Promise<void> {
    const { closed, logger } = this.#options.cluster;
    this.#watching = true;
    let [fewest, progressAt] = [Number.POSITIVE_INFINITY, performance.now()];
    for (; this.#group.standsBy && !closed.aborted; await pause(POLL_MS, closed)) {
      const unread = await this.#countUnread();
      if (unread < fewest) [fewest, progressAt] = [unread, performance.now()];
      this.#done = unread === 0 || performance.now() - progressAt > PATIENCE_MS;
      if (!this.#done) continue;
      if (unread > 0)
        logger.warn(
          {},
          `The scorer that reads every partition has committed nothing for ${PATIENCE_MS / 1000} s. This run ends, and leaves the unread records to that scorer.`,
        );
      break;
    }
    this.#watching = false;
  }

  /** Infinity if Kafka cannot say now. */
  async #countUnread(): Promise<number> {
    try {
      const committed = offsetsByPartition(await this.#group.groupPositions(this.#ends));
      return this.#ends.reduce(
        (sum, end) => sum + Math.max(0, end.offset - (committed.get(partitionName(end)) ?? 0)),
        0,
      );
    } catch (error) {
      if (isFault(error)) return Number.POSITIVE_INFINITY;
      throw error;
    }
  }
}
