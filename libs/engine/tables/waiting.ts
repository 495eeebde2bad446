import { type Logger, quote, unlessAborted } from '../../core/index.ts';
import { Abandoned, ifRetriable, Retrier } from '../retry.ts';
import type { Patience } from './live-tables.ts';

/**
 * How a stream waits for a table. The wait is inside the lookup, and no retriable error leaves it: the engine would run the whole
 * step again, and windows before the lookup have already taken the batch into their history.
 */
export class Waiting implements Patience {
  readonly #retrier: Retrier;
  readonly #openTimeoutMs: number;
  readonly #stopping = new AbortController();

  /** The stream's watchdog ends a batch's wait. No batch waits for a version to load, so that has `openTimeoutMs`. */
  constructor(logger: Logger, onRetry: () => void, openTimeoutMs: number) {
    this.#retrier = new Retrier(logger, onRetry);
    this.#openTimeoutMs = openTimeoutMs;
  }

  toOpen<T>(table: string, attempt: () => Promise<T>): Promise<T> {
    const deadline = performance.now() + this.#openTimeoutMs;
    const shouldRetry = (error: unknown): boolean => ifRetriable(error) && performance.now() < deadline;
    const opening = this.#retrier.run(`Opening the table ${quote(table)}`, shouldRetry, attempt);
    return unlessAborted(opening, this.#stopping.signal);
  }

  toFind<T>(table: string, attempt: () => Promise<T>): Promise<T> {
    return this.#retrier.run(`A lookup in ${quote(table)}`, ifRetriable, attempt);
  }

  /** From now on, whatever would have to wait is abandoned. */
  stop(): void {
    this.#retrier.stopRetrying();
    this.#stopping.abort(new Abandoned());
  }
}
