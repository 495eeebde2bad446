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
  /** It is a step towards freeing room, so a store that is full takes it all the same. */
  readonly frees?: boolean;
  readonly vital?: Vital;
}

/** Told of what succeeded, but not as well as the caller would assume. */
export type Warn = (message: string) => void;

/** Marks a write that no later one would make good. It waits for a replica where there is one, or warns that it did not. */
export interface Vital {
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
  /** Hints that something was announced. A hint may be lost, so subscribers also poll. Returns the way to stop. */
  subscribe(hint: () => void): () => void;
  /** Ways in which the store is set up to lose data. */
  risks(): Promise<string[]>;
  close(): Promise<void>;
}

export function newRevision(): string {
  return randomBytes(10).toString('hex');
}
