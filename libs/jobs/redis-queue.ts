import { Queue, type Job as QueueEntry, WaitingError, Worker } from 'bullmq';
import { type Logger, pause, Throttle } from '../core/index.ts';
import type { RedisAccess, RedisClient, Registry } from '../registry/index.ts';
import type { Job, JobKind } from './job.ts';
import { type Consumer, type JobQueue, LEASE_TTL_MS, leaseName } from './queue.ts';
import type { JobStore } from './store.ts';

const KINDS: readonly JobKind[] = ['train', 'learn'];
const RECONCILE_MS = 15_000;
const CLOSE_MS = 2000;
const WARN_EVERY_MS = 60_000;
const REFUSED_MS = 1000;

/** When Redis refuses to hand out an entry, as it does when full, BullMQ's own worker retries in a tight loop. */
class PacedWorker extends Worker {
  protected override async moveToActive(token: string, name?: string): Promise<QueueEntry> {
    try {
      return await super.moveToActive(token, name);
    } catch (error) {
      await pause(REFUSED_MS);
      throw error;
    }
  }
}

/** A BullMQ queue for each kind of job, beside the registry. Its entries hold an id and nothing else. */
export class RedisQueue implements JobQueue {
  readonly #registry: Registry;
  readonly #redis: RedisAccess;
  readonly #store: JobStore;
  readonly #logger: Logger;
  readonly #clients: RedisClient[] = [];
  readonly #warnings = new Throttle(WARN_EVERY_MS);
  #queues: Record<JobKind, Queue> | undefined;

  constructor(registry: Registry, redis: RedisAccess, store: JobStore, logger: Logger) {
    this.#registry = registry;
    this.#redis = redis;
    this.#store = store;
    this.#logger = logger;
  }

  async add({ id, kind }: Job): Promise<void> {
    this.#queues ??= this.#openQueues();
    try {
      // A second entry with the same id is ignored.
      await this.#queues[kind].add(kind, {}, { jobId: id, removeOnComplete: true, removeOnFail: true });
    } catch (error) {
      throw this.#redis.explain(error);
    }
  }

  async consume({ slots, signal, run }: Consumer): Promise<void> {
    const running = new Set<Promise<unknown>>();
    const handle = async (entry: QueueEntry, token?: string): Promise<void> => {
      const id = String(entry.id);
      if (!signal.aborted) {
        const lease = await this.#registry.takeLease(leaseName(id), { ttlMs: LEASE_TTL_MS });
        await run(id, lease).finally(() => lease.release());
        if (!signal.aborted) return;
      }
      // Back to the front of the queue, for another trainer.
      await Promise.race([entry.moveToWait(token), pause(CLOSE_MS)]);
      throw new WaitingError();
    };
    const track = (entry: QueueEntry, token?: string): Promise<void> => {
      const work = handle(entry, token).finally(() => running.delete(work));
      running.add(work);
      return work;
    };
    const connection = this.#connect(true);
    const workers = KINDS.map((kind) =>
      new PacedWorker(kind, track, {
        connection,
        prefix: this.#redis.prefix,
        concurrency: slots[kind],
        lockDuration: LEASE_TTL_MS,
        stalledInterval: LEASE_TTL_MS / 4,
        // The job's own document counts its attempts.
        maxStalledCount: Number.MAX_SAFE_INTEGER,
        skipVersionCheck: true,
      })
        .on('error', this.#logError)
        .on('failed', (entry, error) =>
          this.#logger.warn({ job: entry?.id, error }, 'A job was interrupted, and will be taken again'),
        ),
    );

    // An entry can be missing: the API died just after it stored the job, or a trainer lost Redis while it ran.
    while (!signal.aborted) {
      await this.#reconcile().catch(this.#logError);
      await pause(RECONCILE_MS, signal);
    }
    for (const worker of workers) void worker.pause(true).catch(this.#logError);
    await Promise.allSettled(running);
    await Promise.all(workers.map((worker) => worker.close(true)));
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.#queues ?? {}).map((queue) => queue.close()));
    for (const client of this.#clients) client.disconnect();
  }

  async #reconcile(): Promise<void> {
    for (const job of await this.#store.unfinished()) await this.add(job);
  }

  #openQueues(): Record<JobKind, Queue> {
    const options = {
      connection: this.#connect(false),
      prefix: this.#redis.prefix,
      // Otherwise a call made while Redis is away would wait for it.
      skipWaitingForReady: true,
      skipVersionCheck: true,
    };
    const open = (kind: JobKind): Queue => new Queue(kind, options).on('error', this.#logError);
    return { train: open('train'), learn: open('learn') };
  }

  #connect(retryForever: boolean): RedisClient {
    const client = this.#redis.connect({ retryForever });
    client.on('error', this.#logError);
    this.#clients.push(client);
    return client;
  }

  /** The registry already warns when Redis is lost. A refusal may be the queue's alone, and jobs would wait in silence. */
  readonly #logError = (cause: unknown): void => {
    const { code, message, retriable } = this.#redis.explain(cause);
    const warns = !retriable && this.#warnings.allows();
    this.#logger[warns ? 'warn' : 'debug']({ code }, `The job queue met an error. ${message}`);
  };
}
