import { every, failureOf, hasCode, type Logger } from '../../libs/core/index.ts';
import {
  isFinished,
  JOB_LIMITS,
  type Job,
  type JobStore,
  type LogLine,
  type PromotionOutcome,
  PUBLISHING,
  specOfJob,
} from '../../libs/jobs/index.ts';
import { promoteModel, publishModel, type Version } from '../../libs/models/index.ts';
import { runThread } from '../../libs/process/index.ts';
import { DEFAULT_ALIAS, type Lease, type Registry } from '../../libs/registry/index.ts';
import { type Comparison, runLearner } from '../../libs/training/index.ts';
import type { JobEvent, JobInput, JobOutput } from './job-thread.ts';

export interface RunnerContext {
  readonly registry: Registry;
  readonly store: JobStore;
  readonly dataDir: string;
  readonly brokers: string;
  readonly logger: Logger;
  /** Aborted when the trainer stops. Its jobs are then handed back. */
  readonly signal: AbortSignal;
}

const SYNC_MS = 300;

function resultOf({ name, version, summary }: Version): NonNullable<Job['result']> {
  return { name, version, rows: summary.rows, metrics: summary.evaluation?.metrics ?? {} };
}

/** One trainer's attempt to run a job. */
class Attempt {
  readonly #context: RunnerContext;
  readonly #job: Job;
  readonly #lease: Lease;
  readonly #ended = new AbortController();
  /** Aborted when the job is cancelled or taken over, or the trainer stops. */
  readonly #interrupted: AbortSignal;
  #changes: Partial<Job> = {};
  #logs: LogLine[] = [];

  constructor(context: RunnerContext, job: Job, lease: Lease) {
    this.#context = context;
    this.#job = job;
    this.#lease = lease;
    this.#interrupted = AbortSignal.any([context.signal, lease.lost, this.#ended.signal]);
  }

  async run(): Promise<Job> {
    // While the registry is away the work goes on, and its progress and logs are stored later.
    const syncing = every(SYNC_MS, this.#ended.signal, () =>
      this.#sync().then(
        () => {},
        () => {},
      ),
    );
    const outcome = await (this.#job.kind === 'learn' ? this.#learn() : this.#train()).catch((error: unknown) =>
      this.#afterError(error),
    );
    this.#ended.abort();
    await syncing;
    return this.#sync(outcome);
  }

  #afterError(error: unknown): Partial<Job> {
    if (this.#interrupted.aborted || hasCode(error, 'REGISTRY_UNAVAILABLE')) return this.#handBack();
    const failure = failureOf(error);
    this.#log('error', failure.message);
    return { state: 'failed', error: failure };
  }

  #handBack(): Partial<Job> {
    return { state: 'queued', attempts: this.#job.attempts - 1, progress: { step: 'Waiting for a trainer', share: 0 } };
  }

  #log(level: LogLine['level'], message: string): void {
    this.#logs = [...this.#logs.slice(-JOB_LIMITS.logLines.max), { at: new Date().toISOString(), level, message }];
    this.#context.logger[level]({ job: this.#job.id }, message);
  }

  /** Stores what has happened since the last call, and learns whether the job has been cancelled. */
  async #sync(more: Partial<Job> = {}): Promise<Job> {
    const { store } = this.#context;
    const [changes, logs] = [{ ...this.#changes, ...more }, this.#logs];
    [this.#changes, this.#logs] = [{}, []];
    const putBack = (error: unknown): never => {
      [this.#changes, this.#logs] = [{ ...changes, ...this.#changes }, [...logs, ...this.#logs]];
      throw error;
    };
    const job =
      logs.length + Object.keys(changes).length === 0
        ? await store.get(this.#job.id)
        : await store
            .update(this.#job.id, (now) => ({ ...changes, logs: [...now.logs, ...logs] }), this.#lease)
            .catch(putBack);
    if (isFinished(job)) this.#ended.abort();
    return job;
  }

  async #train(): Promise<Partial<Job>> {
    const { registry, dataDir } = this.#context;
    const { id, name, ifBetter, alias = ifBetter ? DEFAULT_ALIAS : undefined } = this.#job;
    const current = ifBetter && alias !== undefined ? await registry.find({ name, alias }) : undefined;
    const input: JobInput = {
      job: this.#job,
      dataDir,
      currentArtifact: current && (await registry.load({ name, version: current.version })).artifact,
    };
    const { packed, spec, comparison } = await runThread<JobInput, JobEvent, JobOutput>(
      new URL('./job-thread', import.meta.url),
      input,
      {
        cancel: this.#interrupted,
        onEvent: (event) =>
          'log' in event ? this.#log(event.log.level, event.log.message) : Object.assign(this.#changes, event),
      },
    );

    if (isFinished(await this.#sync({ progress: { step: PUBLISHING, share: 0 } }))) return {};
    // With the job's id as the token, a second attempt finds the first one's version.
    const warn = (message: string): void => this.#log('warn', message);
    const version = await publishModel(registry, name, packed, { token: id, lease: this.#lease, warn });
    this.#log('info', `Published ${name}/${version.version}`);
    const promotion =
      alias === undefined ? undefined : await this.#promote(version, alias, current?.version, comparison);
    return {
      state: 'succeeded',
      spec,
      progress: { step: 'Done', share: 1 },
      result: { ...resultOf(version), promotion },
    };
  }

  async #promote(
    { name, version, aliases }: Version,
    alias: string,
    comparedVersion?: number,
    comparison?: Comparison,
  ): Promise<PromotionOutcome> {
    if (aliases.includes(alias))
      return {
        alias,
        promoted: true,
        reason: `It is the first version to be ${alias}, or was promoted by an earlier attempt`,
      };
    if (comparison?.better === false) return { alias, promoted: false, reason: comparison.reason };
    try {
      // The alias must still be at the version that the new one was compared with.
      const expected = this.#job.ifBetter ? (comparedVersion ?? null) : undefined;
      await promoteModel(this.#context.registry, name, alias, version, { expected, lease: this.#lease });
      return { alias, promoted: true, reason: comparison?.reason ?? 'The job asked for it' };
    } catch (error) {
      if (!hasCode(error, 'INCOMPATIBLE_MODEL', 'CONFLICT')) throw error;
      return { alias, promoted: false, reason: error.message };
    }
  }

  async #learn(): Promise<Partial<Job>> {
    const { registry, dataDir, brokers, logger } = this.#context;
    const spec = await specOfJob(this.#job, dataDir);
    this.#changes.progress = { step: 'Learning', share: 0 };
    await runLearner(spec, {
      alias: this.#job.alias,
      registry,
      brokers,
      baseDir: dataDir,
      logger: logger.child({ job: this.#job.id }),
      signal: this.#interrupted,
      onPublish: (version) => {
        this.#changes.result = resultOf(version);
        this.#log('info', `Published ${version.name}/${version.version}`);
      },
    });
    return this.#handBack();
  }
}

/** Runs a job until it finishes or must be handed back, and returns its final state. */
export async function runJob(context: RunnerContext, id: string, lease: Lease): Promise<Job | undefined> {
  const { store } = context;
  if (!(await store.find(id))) return undefined;
  const job = await store.update(
    id,
    ({ kind, attempts }) =>
      kind === 'train' && attempts >= JOB_LIMITS.attempts.max
        ? {
            state: 'failed',
            error: {
              code: 'INTERNAL',
              message: `${attempts} trainers died under this job. It may need more memory than they have.`,
            },
          }
        : {
            state: 'running',
            attempts: attempts + 1,
            startedAt: new Date().toISOString(),
            progress: { step: 'Starting', share: 0 },
          },
    lease,
  );
  return isFinished(job) ? undefined : new Attempt(context, job, lease).run();
}
