import { backoff, type Logger, pause, ScorelineError, Throttle } from '../../core/index.ts';
import { KAFKA_LIMITS } from '../limits.ts';
import { isFault, type KafkaFault } from '../protocol/errors.ts';

const STALL_MS = KAFKA_LIMITS.stall.max * 1000;

const FIRST_WAIT_MS = 10;
const MAX_WAIT_MS = 500;
/** Leaders and coordinators move in less than this, normally. */
const WARN_AFTER_MS = 3000;
const WARN_EVERY_MS = 15_000;

/** A run of faults with no success between them. Paces the retries, logs warnings, and gives up at a timeout. */
export class Outage {
  readonly #logger: Logger;
  readonly #timeoutMs: number;
  #since = 0;
  #attempts = 0;
  /** Set once the outage has lasted long enough to be warned of. */
  #warnings: Throttle | undefined;

  constructor(logger: Logger, timeoutMs = STALL_MS) {
    this.#logger = logger;
    this.#timeoutMs = timeoutMs;
  }

  /** Waits before the next attempt, or throws once the outage has lasted `timeoutMs`. */
  async backOff(fault: KafkaFault, signal?: AbortSignal): Promise<void> {
    const now = performance.now();
    if (this.#attempts === 0) this.#since = now;
    const lasted = now - this.#since;
    if (lasted >= this.#timeoutMs) {
      const message = `Kafka has been unavailable for ${Math.round(lasted / 1000)} s: ${fault.message}`;
      throw new ScorelineError('KAFKA_UNAVAILABLE', message, { cause: fault });
    }
    if (lasted >= WARN_AFTER_MS) {
      this.#warnings ??= new Throttle(WARN_EVERY_MS);
      if (this.#warnings.allows()) this.#logger.warn({}, `Waiting for Kafka: ${fault.message}`);
    }
    await pause(backoff(this.#attempts++, FIRST_WAIT_MS, MAX_WAIT_MS), signal);
  }

  end(): void {
    if (this.#warnings) this.#logger.info({}, 'Kafka is answering again');
    this.#attempts = 0;
    this.#warnings = undefined;
  }
}

export interface RetryOptions {
  readonly logger: Logger;
  /** After this long, `KAFKA_UNAVAILABLE` is thrown. `KAFKA_LIMITS.stall` by default. */
  readonly timeoutMs?: number;
  /** Ends the retries: the last fault is then thrown. */
  readonly signal?: AbortSignal;
}

/** Repeats an action for as long as it ends in a fault. */
export async function retry<T>({ logger, timeoutMs, signal }: RetryOptions, action: () => Promise<T>): Promise<T> {
  const outage = new Outage(logger, timeoutMs);
  for (;;) {
    try {
      const result = await action();
      outage.end();
      return result;
    } catch (error) {
      if (!isFault(error)) throw error;
      if (!signal?.aborted) await outage.backOff(error, signal);
      if (signal?.aborted) throw error;
    }
  }
}

/**
 * Like `Promise.all`, but nothing is still under way when it rejects, and a fatal error is thrown in preference to a
 * fault.
 */
export async function awaitAll<T>(tasks: readonly Promise<T>[]): Promise<T[]> {
  const results = await Promise.allSettled(tasks);
  const errors: unknown[] = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
  if (errors.length > 0) throw errors.find((error) => !isFault(error)) ?? errors[0];
  return results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
}

/**
 * Hedged requests: starts each attempt when the last has ended in a fault or has taken `slowMs`, and returns the first
 * result.
 */
export function hedge<T>(attempts: readonly (() => Promise<T>)[], slowMs: number): Promise<T> {
  let [started, failed, settled] = [0, 0, false];
  let timer: NodeJS.Timeout | undefined;
  return new Promise<T>((resolve, reject) => {
    const startNext = (): void => {
      clearTimeout(timer);
      if (settled || started === attempts.length) return;
      timer = setTimeout(startNext, slowMs);
      attempts[started++]().then(resolve, (error: unknown) => {
        if (!isFault(error) || ++failed === attempts.length) reject(error);
        else startNext();
      });
    };
    startNext();
  }).finally(() => {
    settled = true;
    clearTimeout(timer);
  });
}
