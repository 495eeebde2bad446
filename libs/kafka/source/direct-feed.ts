import type { Positions } from '../../connectors/index.ts';
import { listOffsets } from '../client/offsets.ts';
import { originOf, type Position } from '../partition.ts';
import { type Feed, type FeedOptions, Session } from './feed.ts';
import { fromStored, toStored } from './stored-positions.ts';

/** Reads every partition, with no group, for a stream that stores its own positions. It never rewinds. */
export class DirectFeed implements Feed {
  readonly session: Session;
  readonly #options: FeedOptions;
  /** By origin, after the last batch that was read. */
  readonly #positions = new Map<string, Position>();
  #adding = false;

  constructor(options: FeedOptions) {
    this.#options = options;
    this.session = new Session(options, options.cluster.closed);
  }

  async open(stored: Positions): Promise<void> {
    const { cluster, topics, latest = [] } = this.#options;
    const known = fromStored(stored);
    this.#note(known);
    const fresh = latest.filter(({ topic }) => !known.some((at) => at.topic === topic));
    // The caller must store these before any record comes, or a restart would take a later `latest` and skip some.
    this.session.start(fresh, true);
    this.session.start(known.filter(({ topic }) => topics.includes(topic)));
    await this.#addNewPartitions();
    cluster.onRefresh(() => this.#addNewPartitions().catch(this.#options.onError), this.session.ended);
  }

  /** What to store with the batch that ends at these positions. Call it for every batch, in order. */
  positionsAfter(ends: readonly Position[]): Positions {
    this.#note(ends);
    return toStored(this.#positions.values());
  }

  async commit(): Promise<boolean> {
    return true;
  }

  async close(): Promise<void> {
    this.session.end();
  }

  #note(positions: readonly Position[]): void {
    for (const position of positions) this.#positions.set(originOf(position), position);
  }

  async #addNewPartitions(): Promise<void> {
    const { cluster, topics } = this.#options;
    const added = cluster.partitionsOf(topics).filter((at) => !this.session.fetcher.has(at));
    if (added.length === 0 || this.#adding) return;
    this.#adding = true;
    this.session.start(await cluster.persist(() => listOffsets(cluster, added, 'earliest')));
    this.#adding = false;
  }
}
