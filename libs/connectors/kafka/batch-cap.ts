import { type BatchSize, KAFKA_LIMITS } from '../../kafka/index.ts';

const CHECK_EVERY_MS = 500;
const MAX_BYTES = KAFKA_LIMITS.microBatch.max;
const FIRST_BYTES = MAX_BYTES / 32;
const MIN_BYTES = 1024;
/** Batches shrink until a quota's throttle time is no longer than this. */
const TOLERATED_THROTTLE_MS = 1000;

/**
 * Keeps the batches of a group's member small enough to commit.
 *
 * Heartbeats share a thread with scoring. If a batch held that thread for the whole session timeout, as a large model
 * on a throttled processor can, the member would be evicted from its group at every batch and never commit one. So a
 * late timer makes batches smaller, and they grow back while it is on time.
 *
 * A produce quota lets a request through and then imposes a wait in proportion to it, which could outlast a transaction.
 * A quota shows only once it is exceeded, so transactions start small, and grow while there is no such wait.
 */
export class BatchCap implements BatchSize {
  records = Number.POSITIVE_INFINITY;
  bytes: number;
  #lastRecords = 0;

  constructor(sessionTimeoutMs: number, transactional: boolean, closed: AbortSignal) {
    this.bytes = transactional ? FIRST_BYTES : MAX_BYTES;
    const allowedMs = sessionTimeoutMs / 4;
    let due = performance.now() + CHECK_EVERY_MS;
    const timer = setInterval(() => {
      const lateMs = performance.now() - due;
      due += lateMs + CHECK_EVERY_MS;
      if (lateMs > allowedMs && this.#lastRecords > 0)
        this.records = Math.ceil((this.#lastRecords * allowedMs) / lateMs / 2);
      else if (lateMs < allowedMs / 4 && this.#lastRecords >= this.records) this.records *= 2;
    }, CHECK_EVERY_MS).unref();
    closed.addEventListener('abort', () => clearInterval(timer));
  }

  onRead(records: number): void {
    this.#lastRecords = records;
  }

  /** A batch of `bytes` was committed, and a quota now delays the next by `throttledMs`. */
  onCommitted(bytes: number, throttledMs: number): void {
    if (throttledMs > TOLERATED_THROTTLE_MS) this.bytes = Math.max(MIN_BYTES, Math.min(this.bytes, bytes) / 2);
    else if (throttledMs === 0) this.bytes = Math.min(MAX_BYTES, Math.max(this.bytes, 2 * bytes));
  }
}
