import { setMaxListeners } from 'node:events';

/** Wakes whoever waits for something to change. A waiter checks its own condition again. */
export class Bell {
  readonly #waiters = new Set<() => void>();

  ring(): void {
    for (const wake of [...this.#waiters]) wake();
  }

  /** Resolves at the next ring, or when the signal is raised. */
  wait(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        this.#waiters.delete(wake);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      this.#waiters.add(wake);
      signal.addEventListener('abort', wake);
      if (signal.aborted) wake();
    });
  }
}

/** A controller that many may wait on at once, and that is also aborted with its parent. */
export function childController(parent?: AbortSignal): AbortController {
  const child = new AbortController();
  setMaxListeners(0, child.signal);
  const abort = (): void => child.abort();
  parent?.addEventListener('abort', abort);
  child.signal.addEventListener('abort', () => parent?.removeEventListener('abort', abort));
  if (parent?.aborted) abort();
  return child;
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Bell().wait(signal);
}
