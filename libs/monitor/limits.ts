import type { Limit } from '../core/index.ts';

/** These refuse nothing: past a limit, monitoring samples or leaves something out, and scoring is untouched. */
export const MONITOR_LIMITS = {
  features: { max: 200, of: 'inputs of a model that are watched for drift, and counted; later ones are not' },
  problems: { max: 20, of: 'inputs of a model that are warned of at one time' },
  watchedRows: { max: 256, of: 'records of a batch whose inputs are counted; past that, they are sampled' },
  categories: { max: 10_000, of: 'categories of an input for which unseen ones are counted' },
  waiting: { max: 50_000, of: 'predictions and labels waiting for each other; past that, keys are sampled' },
  versions: { max: 12, of: 'recent versions for which a stream reports live accuracy' },
} as const satisfies Record<string, Limit>;
