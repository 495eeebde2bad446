export {
  isFinished,
  type Job,
  type JobRequest,
  jobSchema,
  type LogLine,
  type PromotionOutcome,
  PUBLISHING,
  promotionSchema,
} from './job.ts';
export { JOB_LIMITS } from './limits.ts';
export { openQueue } from './open.ts';
export type { JobQueue } from './queue.ts';
export { specOfJob } from './spec.ts';
export { JobStore } from './store.ts';
