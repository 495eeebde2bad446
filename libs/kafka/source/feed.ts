import type { Cluster } from '../client/cluster.ts';
import { Fetcher } from '../client/fetcher.ts';
import { childController } from '../client/signals.ts';
import { originOf, type Position } from '../partition.ts';
import type { Parcel } from '../repairs/requests/produce.ts';

/** What a source and the keeper of its positions share. */
export interface FeedOptions {
  readonly cluster: Cluster;
  readonly topics: readonly string[];
  readonly failOnDataLoss: boolean;
  /** For a run that ends: where to stop, by origin. */
  readonly until: ReadonlyMap<string, number> | undefined;
  /** With `startingOffsets: latest`: the ends of the partitions when the source opened. */
  readonly latest: readonly Position[] | undefined;
  onChange(): void;
  /** An input was deleted and made again. */
  onRecreated(topic: string): void;
  /** The stream cannot go on. */
  onError(error: unknown): void;
}

/** An unbroken run of reading from known positions. Its batches commit in order, and are void once it has ended. */
export class Session {
  readonly fetcher: Fetcher;
  readonly ended: AbortSignal;
  /** By origin. */
  readonly committed = new Map<string, number>();
  batchesRead = 0;
  batchesCommitted = 0;
  /** False once the partitions are to be given up. A commit that has begun may still finish. */
  current = true;
  readonly #ending: AbortController;

  constructor({ cluster, ...options }: FeedOptions, parent: AbortSignal) {
    this.#ending = childController(parent);
    this.ended = this.#ending.signal;
    this.fetcher = new Fetcher(cluster, { ...options, signal: this.ended });
  }

  start(positions: readonly Position[], announce = false): void {
    this.advance(positions);
    this.fetcher.add(positions, announce);
  }

  advance(positions: readonly Position[]): void {
    for (const position of positions) this.committed.set(originOf(position), position.offset);
  }

  end(): void {
    this.current = false;
    this.#ending.abort();
  }
}

/** Decides which partitions are read and from where, and keeps the position. */
export interface Feed {
  /** Absent until the first one starts. */
  readonly session: Session | undefined;
  /** Makes the current session's positions durable, with the parcels. False means that the session has ended instead. */
  commit(positions: readonly Position[], parcels: readonly Parcel[]): Promise<boolean>;
  close(): Promise<void>;
}
