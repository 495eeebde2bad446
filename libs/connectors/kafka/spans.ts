import { type Position, partitionName } from '../../kafka/index.ts';
import type { Offset, Offsets } from '../log.ts';
import type { KafkaBatch } from './batch.ts';

/** A chain may always grow this long, so that few partitions do not mean a copy at every batch. */
const MIN_CHAIN_POSITIONS = 256;

/**
 * The positions of all partitions at one point of reading. A batch moves only a few of what may be thousands, and most
 * streams never ask for them all. So a bookmark holds what changed since the one before, and adds up on request.
 */
export class Bookmark {
  #previous: Bookmark | undefined;
  #changes: readonly Position[];
  #offsets: Offsets | undefined;
  /** The number of partitions when they were last added up, and of changes since. */
  #origins: number;
  #chained: number;

  constructor(changes: readonly Position[], previous?: Bookmark) {
    this.#previous = previous;
    this.#changes = changes;
    this.#origins = previous ? previous.#origins : 0;
    this.#chained = changes.length + (previous ? previous.#chained : 0);
    // Adding up lets go of the chain, at a cost that is spread over as many changes as there are partitions.
    if (this.#chained > MIN_CHAIN_POSITIONS + this.#origins) this.offsets();
  }

  offsets(): Offsets {
    if (this.#offsets) return this.#offsets;
    const chain: (readonly Position[])[] = [];
    let link: Bookmark | undefined = this;
    for (; link && !link.#offsets; link = link.#previous) chain.push(link.#changes);
    const offsets: Record<string, Offset> = link ? { ...link.#offsets } : {};
    for (const changes of chain.reverse()) for (const at of changes) offsets[partitionName(at)] = offsetOf(at);
    [this.#offsets, this.#previous, this.#changes] = [offsets, undefined, []];
    [this.#origins, this.#chained] = [Object.keys(offsets).length, 0];
    return offsets;
  }
}

function offsetOf({ offset, topicId }: Position): Offset {
  return topicId === undefined ? { offset } : { offset, identity: topicId };
}

export interface Bookmarks {
  readonly before: Bookmark;
  readonly after: Bookmark;
}

/** Gives each batch with records its bookmarks, so that one batch's `after` is the next one's `before`. */
export class SpanTracker {
  readonly start: Bookmark;
  #lastAfter: Bookmark;
  #latest: Bookmark;

  constructor(positions: readonly Position[]) {
    this.start = this.#lastAfter = this.#latest = new Bookmark(positions);
  }

  /** Positions have moved with no records, as past a transaction's marker. That shows in the next `after`. */
  skip(positions: readonly Position[]): void {
    this.#latest = new Bookmark(positions, this.#latest);
  }

  /** Undefined for a batch with no records. */
  advance({ length, endPositions }: Pick<KafkaBatch, 'length' | 'endPositions'>): Bookmarks | undefined {
    this.skip(endPositions);
    if (length === 0) return undefined;
    const before = this.#lastAfter;
    this.#lastAfter = this.#latest;
    return { before, after: this.#latest };
  }
}
