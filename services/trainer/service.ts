import { Counter, Gauge, Histogram } from 'prom-client';
import { isFinished, JOB_LIMITS, JobStore, openQueue } from '../../libs/jobs/index.ts';
import type { MetricsRegistry } from '../../libs/monitor/index.ts';
import type { Lease } from '../../libs/registry/index.ts';
import { type RunnerContext, runJob } from './job-runner.ts';

export interface TrainerOptions extends Omit<RunnerContext, 'store'> {
  readonly metrics: MetricsRegistry;
  /** How many training jobs run at once. */
  readonly concurrency: number;
}

function jobMetrics(metrics: MetricsRegistry, store: JobStore) {
  const registers = [metrics];
  new Gauge({
    name: 'scoreline_jobs',
    help: 'Jobs that are queued or running. Every trainer counts them all: take the max, not the sum.',
    labelNames: ['state'],
    registers,
    async collect() {
      const jobs = await store.unfinished().catch(() => undefined);
      for (const state of ['queued', 'running'])
        if (jobs) this.set({ state }, jobs.filter((job) => job.state === state).length);
    },
  });
  const finished = new Counter({
    name: 'scoreline_jobs_finished_total',
    help: 'Jobs that ended here.',
    labelNames: ['state'],
    registers,
  });
  for (const state of ['succeeded', 'failed', 'cancelled']) finished.inc({ state }, 0);
  const buckets = [1, 5, 15, 60, 300, 900, 3600];
  const seconds = new Histogram({
    name: 'scoreline_job_duration_seconds',
    help: 'Time that a job ran here.',
    buckets,
    registers,
  });
  return { finished, seconds };
}

/** Takes jobs from the queue until the signal is aborted. */
export async function serveTrainer({ metrics, concurrency, ...options }: TrainerOptions): Promise<void> {
  const store = new JobStore(options.registry);
  const queue = await openQueue(options.registry, store, options.logger);
  const { finished, seconds } = jobMetrics(metrics, store);
  const run = async (id: string, lease: Lease): Promise<void> => {
    const observe = seconds.startTimer();
    const job = await runJob({ ...options, store }, id, lease);
    if (!job || !isFinished(job)) return;
    finished.inc({ state: job.state });
    observe();
  };
  const slots = { train: concurrency, learn: JOB_LIMITS.learners.max };
  await queue.consume({ slots, signal: options.signal, run }).finally(() => queue.close());
}
