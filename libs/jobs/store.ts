import { randomBytes } from 'node:crypto';
import { describeLimit, hasCode, quote, ScorelineError } from '../core/index.ts';
import type { Documents, Lease, Registry } from '../registry/index.ts';
import { isFinished, type Job, type JobRequest, PUBLISHING } from './job.ts';
import { JOB_LIMITS } from './limits.ts';

const KEPT_MS = JOB_LIMITS.keptDays.max * 86_400_000;

let lastTime = 0;

/** Ids sort in the order in which their jobs were made. */
function newId(): string {
  lastTime = Math.max(Date.now(), lastTime + 1);
  return `${lastTime.toString(36).padStart(9, '0')}-${randomBytes(4).toString('hex')}`;
}

/** Jobs are documents in the registry, in both modes. A queue only carries their ids to trainers. */
export class JobStore {
  readonly #documents: Documents<Job>;
  /** A finished job stays finished, so `unfinished` need not read it again. */
  #finished = new Set<string>();

  constructor(registry: Registry) {
    this.#documents = registry.documents('jobs');
  }

  ids(): Promise<string[]> {
    return this.#documents.names();
  }

  async find(id: string): Promise<Job | undefined> {
    return (await this.#documents.get(id))?.value;
  }

  async get(id: string): Promise<Job> {
    return (await this.#read(id)).value;
  }

  /** Oldest first. */
  async unfinished(): Promise<Job[]> {
    const ids = await this.ids();
    const read = await Promise.all(ids.filter((id) => !this.#finished.has(id)).map((id) => this.find(id)));
    const jobs = read.filter((job) => job !== undefined).filter((job) => !isFinished(job));
    const open = new Set(jobs.map(({ id }) => id));
    this.#finished = new Set(ids.filter((id) => !open.has(id)));
    return jobs;
  }

  async create(request: JobRequest): Promise<Job> {
    const others = await this.unfinished();
    if (others.length >= JOB_LIMITS.unfinished.max)
      throw new ScorelineError('BUSY', `There are already ${describeLimit(JOB_LIMITS.unfinished)}.`);
    const learning = others.find(
      ({ kind, name }) => kind === 'learn' && request.kind === kind && name === request.name,
    );
    if (learning)
      throw new ScorelineError(
        'CONFLICT',
        `The job ${learning.id} is already learning ${quote(learning.name)}. Cancel it first.`,
      );
    const job: Job = {
      id: newId(),
      state: 'queued',
      ...request,
      createdAt: new Date().toISOString(),
      attempts: 0,
      progress: { step: 'Waiting for a trainer', share: 0 },
      logs: [],
    };
    await this.#documents.put(job.id, job, { expected: null, durable: true });
    return job;
  }

  /** Applies a change atomically, unless the job has finished. Gives the job as it then is. */
  async update(id: string, change: (job: Job) => Partial<Job>, lease?: Lease): Promise<Job> {
    for (;;) {
      const { value, revision } = await this.#read(id);
      if (isFinished(value)) return value;
      const job = { ...value, ...change(value) };
      job.logs = job.logs.slice(-JOB_LIMITS.logLines.max);
      if (isFinished(job)) job.finishedAt = new Date().toISOString();
      try {
        // A job must end before it can be deleted, so it can be cancelled in a registry that is full.
        const ending = isFinished(job) && { ttlMs: KEPT_MS, durable: true, freesSpace: job.state === 'cancelled' };
        await this.#documents.put(id, job, { expected: revision, lease, ...ending });
        return job;
      } catch (error) {
        if (!hasCode(error, 'CONFLICT')) throw error;
      }
    }
  }

  /** The job's trainer notices within a second, and stops. */
  cancel(id: string): Promise<Job> {
    return this.update(id, ({ progress }) => {
      if (progress.step === PUBLISHING)
        throw new ScorelineError('CONFLICT', `The job ${id} is publishing its version, so it is too late to cancel.`);
      return { state: 'cancelled' };
    });
  }

  async delete(id: string): Promise<void> {
    await this.#documents.delete(id);
  }

  async #read(id: string) {
    const stored = await this.#documents.get(id);
    if (!stored) throw new ScorelineError('NOT_FOUND', `There is no job ${quote(id)}.`);
    return stored;
  }
}
