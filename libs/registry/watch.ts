import { pause } from '../core/index.ts';
import type { Store } from './store.ts';

const POLL_MS = 400;

export interface WatchOptions {
  /** Ends the watch, as closing the registry also does. */
  readonly signal?: AbortSignal;
  /** Told when the registry or the listener fails, once for each run of the same failure. The watch goes on. */
  readonly onError?: (error: unknown) => void;
}

export interface Watch {
  /** Resolves when the listener is no longer running. */
  stop(): Promise<void>;
}

/** Runs a check at once, on every hint from the store, and on a timer in case a hint was lost. Never two at a time. */
export class Poller {
  readonly #store: Store;
  readonly #running = new Set<Watch>();

  constructor(store: Store) {
    this.#store = store;
  }

  start(check: () => Promise<void>, { signal, onError }: WatchOptions): Watch {
    let stopped = false;
    let wake = new AbortController();
    const unsubscribe = this.#store.subscribe(() => wake.abort());
    const loop = async (): Promise<void> => {
      let lastFailure: string | undefined;
      while (!stopped && !signal?.aborted) {
        wake = new AbortController();
        try {
          await check();
          lastFailure = undefined;
        } catch (error) {
          if (!stopped && String(error) !== lastFailure) onError?.(error);
          lastFailure = String(error);
        }
        await pause(POLL_MS, wake.signal);
      }
    };
    const watch: Watch = {
      stop: () => {
        stopped = true;
        wake.abort();
        return finished;
      },
    };
    const finished = loop().finally(() => {
      unsubscribe();
      signal?.removeEventListener('abort', watch.stop);
      this.#running.delete(watch);
    });
    signal?.addEventListener('abort', watch.stop);
    this.#running.add(watch);
    return watch;
  }

  async stopAll(): Promise<void> {
    await Promise.all([...this.#running].map((watch) => watch.stop()));
  }
}
