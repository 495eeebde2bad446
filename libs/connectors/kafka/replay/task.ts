import { Notifier } from '../../../core/index.ts';
import type { RecordDecoder } from '../../../formats/index.ts';
import { type Cluster, childController } from '../../../kafka/index.ts';

/** What a replay reads from. */
export interface ReplaySource {
  readonly cluster: Cluster;
  readonly topics: readonly string[];
  readonly decoder: RecordDecoder;
}

/** Some reading for a replay, which ends when it fails, when the caller gives up, or when the source is closed. */
export class ReplayTask {
  /** Aborted when the task has ended, for any reason. */
  readonly signal: AbortSignal;
  readonly #ending: AbortController;
  readonly #caller: AbortSignal;
  readonly #changed = new Notifier();
  #failure: { error: unknown } | undefined;

  constructor(cluster: Cluster, caller: AbortSignal) {
    this.#caller = caller;
    this.#ending = childController(cluster.closed);
    this.signal = this.#ending.signal;
    if (caller.aborted) this.end();
    else caller.addEventListener('abort', () => this.end(), { signal: this.signal });
  }

  readonly onChange = (): void => this.#changed.notify();

  readonly onError = (error: unknown): void => {
    this.#failure ??= { error };
    this.end();
  };

  end(): void {
    this.#ending.abort();
  }

  throwIfEnded(): void {
    this.#caller.throwIfAborted();
    if (this.#failure) throw this.#failure.error;
    if (this.signal.aborted) throw new Error('The source was closed during a replay');
  }

  /** Waits for `onChange`. */
  async changed(): Promise<void> {
    await this.#changed.wait(this.signal);
    this.throwIfEnded();
  }

  /** Makes the work the whole of the task. If the task ends first, the work is not waited for. */
  async run<T>(work: Promise<T>): Promise<T> {
    work.then(this.onChange, this.onError);
    await this.changed();
    this.end();
    return work;
  }
}
