const CHECK_EVERY_MS = 500;

/**
 * Heartbeats share a thread with scoring. If a batch held that thread for the whole session timeout, as a large model
 * on a throttled processor can, the member would be put out of its group at every batch and never commit one. So a
 * late timer makes batches smaller, and they grow back while it is on time.
 */
export class BatchCap {
  #records = Number.POSITIVE_INFINITY;
  #lastBatch = 0;

  constructor(sessionTimeoutMs: number, closed: AbortSignal) {
    const allowedMs = sessionTimeoutMs / 4;
    let due = performance.now() + CHECK_EVERY_MS;
    const timer = setInterval(() => {
      const lateMs = performance.now() - due;
      due += lateMs + CHECK_EVERY_MS;
      if (lateMs > allowedMs && this.#lastBatch > 0)
        this.#records = Math.ceil((this.#lastBatch * allowedMs) / lateMs / 2);
      else if (lateMs < allowedMs / 4 && this.#lastBatch >= this.#records) this.#records *= 2;
    }, CHECK_EVERY_MS).unref();
    closed.addEventListener('abort', () => clearInterval(timer));
  }

  /** The most records for the next batch. */
  get records(): number {
    return this.#records;
  }

  took(records: number): void {
    this.#lastBatch = records;
  }
}
