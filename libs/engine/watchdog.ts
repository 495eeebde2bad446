import { messageOf, ScorelineError } from '../core/index.ts';

const CHECKS_PER_TIMEOUT = 20;
const MAX_CHECK_INTERVAL_MS = 1000;

/** Fails a stream that has records waiting and commits none. */
export class Watchdog {
  /** Rejects with STALLED. Work that hangs cannot be interrupted, so the caller races it against this promise. */
  readonly stalled: Promise<never>;
  readonly #timer: NodeJS.Timeout;
  #waitedMs = 0;
  #timeoutMs: number;
  #cause: unknown;

  constructor(timeoutMs: number, hasWork: () => boolean) {
    this.#timeoutMs = timeoutMs;
    const interval = Math.min(MAX_CHECK_INTERVAL_MS, timeoutMs / CHECKS_PER_TIMEOUT);
    let fail: (error: Error) => void;
    this.stalled = new Promise((_, reject) => {
      fail = reject;
    });
    // Counting ticks, and not reading the clock, means that a process waking from suspension is not taken for stuck.
    this.#timer = setInterval(() => {
      this.#waitedMs = hasWork() ? this.#waitedMs + interval : 0;
      if (this.#waitedMs >= this.#timeoutMs) fail(this.#error());
    }, interval);
  }

  progress(): void {
    this.#waitedMs = 0;
    this.#cause = undefined;
  }

  /** Remembers why nothing advances, for the message. */
  recordCause(cause: unknown): void {
    this.#cause = cause;
  }

  /** Allows the work in progress at most this much longer. */
  shortenDeadline(timeoutMs: number): void {
    this.#waitedMs = 0;
    this.#timeoutMs = Math.min(this.#timeoutMs, timeoutMs);
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #error(): ScorelineError {
    const cause = this.#cause === undefined ? '' : ` The last error was: ${messageOf(this.#cause)}`;
    const message = `Records are waiting, but none was committed for ${this.#timeoutMs / 1000} s.${cause}`;
    return new ScorelineError('STALLED', message, { cause: this.#cause });
  }
}
