import type { Positions } from '../../stream/index.ts';
import { listOffsets } from '../client/offsets.ts';
import { originOf, type Position } from '../partition.ts';
import { type Feed, type FeedOptions, Session } from './feed.ts';

/** Reads every partition, with no group, for a stream that stores its own positions. It never rewinds. */
export class DirectFeed implements Feed {
  readonly session: Session;
  readonly #options: FeedOptions;
  #adding = false;

  constructor(options: FeedOptions) {
    this.#options = options;
    this.session = new Session(options, options.cluster.closed);
  }

  async open(stored: Positions): Promise<void> {
    const { cluster, topics, latest = [] } = this.#options;
    const known = new Map(Object.entries(stored));
    const isNew = (topic: string): boolean => ![...known.keys()].some((origin) => origin.startsWith(`${topic}:`));
    const fresh = latest.filter(({ topic }) => isNew(topic));
    // The caller must store these before any record comes, or a restart would take a later `latest` and skip some.
    this.session.start(fresh, true);

    const partitions = cluster.partitionsOf(topics);
    this.session.start(
      partitions.flatMap((at): Position[] => {
        const offset = known.get(originOf(at));
        return offset === undefined ? [] : [{ ...at, offset }];
      }),
    );
    await this.#addNewPartitions();
    cluster.onRefresh(() => this.#addNewPartitions().catch(this.#options.onError), this.session.ended);
  }

  async commit(): Promise<boolean> {
    return true;
  }

  async close(): Promise<void> {
    this.session.end();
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
