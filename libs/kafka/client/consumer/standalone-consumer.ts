import { type Position, partitionName } from '../../protocol/partition.ts';
import { listOffsets } from '../cluster/log-offsets.ts';
import { type Consumer, type ConsumerOptions, ConsumerSession } from './consumer.ts';

/** Reads every partition, with no group, for a stream that stores its own positions. It never rewinds. */
export class StandaloneConsumer implements Consumer {
  readonly session: ConsumerSession;
  readonly rebalances = 0;
  readonly #options: ConsumerOptions;
  /** The positions after the last batch that was read, by partition name. */
  readonly #positions = new Map<string, Position>();
  #adding = false;

  constructor(options: ConsumerOptions) {
    this.#options = options;
    this.session = new ConsumerSession(options, options.cluster.closed);
  }

  /** Starts from the positions that the caller stored. */
  async open(known: readonly Position[]): Promise<void> {
    const { cluster, topics, latestOffsets = [], onAssigned, onError } = this.#options;
    this.#remember(known);
    const fresh = latestOffsets.filter(({ topic }) => !known.some((at) => at.topic === topic));
    // The caller must store these positions before any record comes, or a restart would take a later `latest` and skip
    // some.
    this.session.start(fresh, true);
    const resumed = known.filter(({ topic }) => topics.includes(topic));
    this.session.start(resumed);
    const added = await this.#startOfNewPartitions();
    this.session.start(added);
    onAssigned([...fresh, ...resumed, ...added]);
    cluster.onRefresh(() => this.#addNewPartitions().catch(onError), this.session.ended);
  }

  /**
   * The positions of all partitions, to store with the batch that ends at `ends`. Call it for every batch, in order.
   */
  positionsAfter(ends: readonly Position[]): Position[] {
    this.#remember(ends);
    return [...this.#positions.values()];
  }

  async commit(): Promise<boolean> {
    return true;
  }

  async close(): Promise<void> {
    this.session.end();
  }

  #remember(positions: readonly Position[]): void {
    for (const position of positions) this.#positions.set(partitionName(position), position);
  }

  async #addNewPartitions(): Promise<void> {
    if (this.#adding) return;
    this.#adding = true;
    const added = await this.#startOfNewPartitions();
    this.#adding = false;
    if (added.length === 0) return;
    this.session.start(added);
    this.#options.onAssigned(added);
  }

  /** The earliest position of each partition that is not being read yet. */
  async #startOfNewPartitions(): Promise<Position[]> {
    const { cluster, topics } = this.#options;
    const added = cluster.partitionsOf(topics).filter((at) => !this.session.fetcher.has(at));
    return added.length === 0 ? [] : cluster.retry(() => listOffsets(cluster, added, 'earliest'));
  }
}
