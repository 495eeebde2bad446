import type { ScorelineError } from '../../core/index.ts';
import type { RedisClient, RedisPurpose } from '../../redis/index.ts';
import { HOW_TO_FREE } from '../store.ts';

export const AS_REGISTRY: RedisPurpose = {
  subject: "The registry's URL",
  settings: 'SCORELINE_REDIS',
  logField: 'registry',
  unavailable: 'REGISTRY_UNAVAILABLE',
  howToFree: HOW_TO_FREE,
};

/** The registry's Redis, for a job queue that lives beside it. */
export interface RedisAccess {
  /** For the queue's keys. It is a hash tag, so they work on Redis Cluster too. */
  readonly prefix: string;
  /**
   * A new connection, which the caller must give an `error` listener and close. With `retryForever`, commands wait
   * for as long as Redis is away, as a BullMQ worker requires. Otherwise they fail promptly.
   */
  connect(options?: { retryForever?: boolean }): RedisClient;
  /** The failure of a command on such a connection, as the registry would report it. */
  explain(error: unknown): ScorelineError;
}
