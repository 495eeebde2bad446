import { type Logger, pause } from '../core/index.ts';
import type { Registry } from '../registry/index.ts';
import type { Job } from './job.ts';
import { type Consumer, type JobQueue, LEASE_TTL_MS, leaseName } from './queue.ts';
import type { JobStore } from './store.ts';

const POLL_MS = 250;

/** With a folder for a registry, the unfinished jobs are the queue: a trainer takes any whose lease is free. */
export class EmbeddedQueue implements JobQueue {
  readonly #registry: Registry;
  readonly #store: JobStore;
  readonly #logger: Logger;

  constructor(registry: Registry, store: JobStore, logger: Logger) {
    this.#registry = registry;
    this.#store = store;
    this.#logger = logger;
  }

  async add(): Promise<void> {}

  async consume({ slots, signal, run }: Consumer): Promise<void> {
    const running = { train: new Map<string, Promise<void>>(), learn: new Map<string, Promise<void>>() };
    const offer = async ({ id, kind }: Job): Promise<void> => {
      if (signal.aborted || running[kind].has(id) || running[kind].size >= slots[kind]) return;
      const lease = await this.#registry.tryLease(leaseName(id), { ttlMs: LEASE_TTL_MS });
      if (!lease) return;
      const work = run(id, lease)
        .catch((error) => this.#logger.warn({ job: id, error }, 'A job was interrupted, and will be taken again'))
        .then(() => lease.release())
        .then(() => void running[kind].delete(id));
      running[kind].set(id, work);
    };

    let lastFault: string | undefined;
    while (!signal.aborted) {
      try {
        for (const job of await this.#store.unfinished()) await offer(job);
        lastFault = undefined;
      } catch (error) {
        if (String(error) !== lastFault) this.#logger.warn({ error }, 'Cannot look for jobs');
        lastFault = String(error);
      }
      await pause(POLL_MS, signal);
    }
    await Promise.all([...running.train.values(), ...running.learn.values()]);
  }

  async close(): Promise<void> {}
}
