import type { Limit } from '../core/index.ts';

export const ENGINE_LIMITS = {
  batch: { max: 1_000_000, of: 'records in a micro-batch (`trigger.maxRecords`)' },
  sinks: { max: 16, of: 'sinks of a stream' },
} satisfies Record<string, Limit>;
