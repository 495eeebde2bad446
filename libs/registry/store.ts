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
}

/**
 * All that the registry needs from Redis or a folder. Calls may overlap, from any number of processes.
 * A store that cannot be reached throws REGISTRY_UNAVAILABLE promptly; a `commit` may then have been applied or not.
 */
export interface Store {
  /** For messages. It holds no secret. */
  readonly location: string;
  read(key: Key): Promise<Entry | undefined>;
  /** The names in a collection, in any order. */
  list(collection: string): Promise<string[]>;
  /** Applies all the writes or none. Gives their revision, or undefined if a condition does not hold. */
  commit(transaction: Transaction): Promise<string | undefined>;
  /** Hints that something was announced. A hint may be lost, so subscribers also poll. Returns the way to stop. */
  subscribe(hint: () => void): () => void;
  /** Ways in which the store is set up to lose data. */
  risks(): Promise<string[]>;
  close(): Promise<void>;
}

export function newRevision(): string {
  return randomBytes(10).toString('hex');
}
