import type { Lease } from '../registry/index.ts';
import type { Job, JobKind } from './job.ts';

export interface Consumer {
  /** How many jobs of each kind may run at once. Learners never end, so they must not take the others' places. */
  readonly slots: Readonly<Record<JobKind, number>>;
  /** Abort it to stop taking jobs. */
  readonly signal: AbortSignal;
  /** Resolves when the job has finished, or has been handed back. */
  run(id: string, lease: Lease): Promise<void>;
}

/** Delivers each job to a trainer, repeatedly, until it has finished. The job's lease fences the previous trainer. */
export interface JobQueue {
  add(job: Job): Promise<void>;
  /** Resolves once the signal is aborted and every running job has returned. */
  consume(consumer: Consumer): Promise<void>;
  close(): Promise<void>;
}

export const leaseName = (id: string): string => `job/${id}`;

/** How long a trainer may be silent before its jobs go to another. */
export const LEASE_TTL_MS = 6000;
