import { backoff, type Logger, messageOf, pause, ScorelineError } from '../core/index.ts';

const FIRST_RETRY_MS = 50;
const MAX_RETRY_MS = 5000;

/** Ends the work on a batch when the stream stops. The position stays, so nothing is lost. */
export class Abandoned extends Error {}

export type RetryPolicy = (error: unknown) => boolean;

export const ifRetriable: RetryPolicy = (error) => error instanceof ScorelineError && error.retriable;
/** For sinks, which may be a user's code: an error with no code is retried too. */
export const unlessFatal: RetryPolicy = (error) => !(error instanceof ScorelineError) || error.retriable;

/** Retries the parts of a batch's work with back-off, for as long as the stream runs. */
export class Retrier {
  readonly #logger: Logger;
  readonly #onRetry: (error: unknown) => void;
  readonly #givingUp = new AbortController();
  #closed = false;

  constructor(logger: Logger, onRetry: (error: unknown) => void) {
    this.#logger = logger;
    this.#onRetry = onRetry;
  }

  /** `what` names the work in the log. */
  async run<T>(what: string, shouldRetry: RetryPolicy, action: () => Promise<T> | T): Promise<T> {
    const { signal } = this.#givingUp;
    for (let attempt = 0; ; attempt++) {
      this.throwIfClosed();
      try {
        return await action();
      } catch (error) {
        if (!shouldRetry(error)) throw error;
        this.#onRetry(error);
        this.#logger.warn({ attempt: attempt + 1 }, `${what} failed, and will be retried: ${messageOf(error)}`);
        await pause(backoff(attempt, FIRST_RETRY_MS, MAX_RETRY_MS), signal);
        if (signal.aborted) throw new Abandoned();
      }
    }
  }

  /** From now on, work that fails is abandoned. Work that succeeds at its first attempt goes on. */
  stopRetrying(): void {
    this.#givingUp.abort();
  }

  /** From now on no work starts. Work that stalled can end late, when the sinks are closed and another run has begun. */
  close(): void {
    this.#closed = true;
  }

  get closed(): boolean {
    return this.#closed;
  }

  throwIfClosed(): void {
    if (this.#closed) throw new Abandoned();
  }
}
