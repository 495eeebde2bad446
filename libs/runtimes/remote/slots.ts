/** Bounds how many requests are under way. Callers take their turns in order. */
export class Slots {
  readonly #waiting = new Set<() => void>();
  #free: number;

  constructor(count: number) {
    this.#free = count;
  }

  /** Gives false if none came free in time. After true, call `release`. */
  acquire(timeoutMs: number): boolean | Promise<boolean> {
    if (this.#free > 0) {
      this.#free--;
      return true;
    }
    return new Promise((resolve) => {
      const end = (acquired: boolean): void => {
        this.#waiting.delete(take);
        clearTimeout(timer);
        resolve(acquired);
      };
      const take = (): void => end(true);
      const timer = setTimeout(end, timeoutMs, false);
      this.#waiting.add(take);
    });
  }

  release(): void {
    const [next] = this.#waiting;
    if (next) next();
    else this.#free++;
  }
}
