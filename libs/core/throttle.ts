/** Keeps a condition that recurs from flooding the log. */
export class Throttle {
  readonly #intervalMs: number;
  #allowedAt = Number.NEGATIVE_INFINITY;

  constructor(intervalMs: number) {
    this.#intervalMs = intervalMs;
  }

  /** True the first time, and after that at most once in each interval. */
  allows(): boolean {
    const now = performance.now();
    if (now - this.#allowedAt < this.#intervalMs) return false;
    this.#allowedAt = now;
    return true;
  }
}
