import { randomBytes } from 'node:crypto';

/** The collection is ours, and holds no `/` or `:`. The name may be any text. */
export type Key = readonly [collection: string, name: string];

export interface Entry {
  readonly value: Buffer;
  /** Differs after every write, even of the same value. */
  readonly revision: string;
}

export interface Write {
  readonly key: Key;
  /** Null removes the key. */
  readonly value: Buffer | null;
  readonly ttlMs?: number;
}

/** A key must be at this revision, or absent if it is null. */
export type Condition = readonly [key: Key, revision: string | null];

export interface Transaction {
  readonly conditions?: readonly Condition[];
  readonly writes: readonly Write[];
  /** Tell subscribers. */
  readonly announce?: boolean;
  /** The transaction is a step towards freeing space, so even a full store accepts it. */
  readonly freesSpace?: boolean;
  readonly durable?: Durability;
}

/** Reports a success with a caveat, such as a write that no replica confirmed. */
export type Warn = (message: string) => void;

/** Marks a write that will not be repeated if it is lost. Its commit waits for a replica, if any, or warns. */
export interface Durability {
  /** For messages, such as `churn/3`. */
  readonly what: string;
  readonly warn: Warn;
}

export const HOW_TO_FREE = 'delete old versions (scoreline models delete NAME/VERSION), models, streams or jobs';

/**
 * All that the registry needs from Redis or a folder. Calls may overlap, from any number of processes.
 * A store that cannot be reached throws REGISTRY_UNAVAILABLE promptly, and says so if a `commit` may have been applied.
 */
export interface Store {
  /** For messages. It holds no secret. */
  readonly location: string;
  read(key: Key): Promise<Entry | undefined>;
  /** The names in a collection, in any order. */
  list(collection: string): Promise<string[]>;
  /** Applies all the writes or none. Gives their revision, or undefined if a condition does not hold. */
  commit(transaction: Transaction): Promise<string | undefined>;
  /** Hints that something was announced. A hint may be lost, so subscribers also poll. Returns the unsubscriber. */
  subscribe(hint: () => void): () => void;
  close(): Promise<void>;
}

export function newRevision(): string {
  return randomBytes(10).toString('hex');
}
