import type { Limit } from '../core/index.ts';

export const JOB_LIMITS = {
  unfinished: { max: 1000, of: 'jobs that are queued or running' },
  attempts: { max: 3, of: 'trainers that may die under one training job before it fails' },
  learners: { max: 16, of: 'online learners on one trainer (more wait)' },
  logLines: { max: 200, of: 'log lines kept of a job (the newest)' },
  keptDays: { max: 14, of: 'days that a finished job is kept' },
} satisfies Record<string, Limit>;
