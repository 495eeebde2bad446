import type { Limit } from '../core/index.ts';

export const STREAM_LIMITS = {
  batch: { max: 1_000_000, of: 'records in a micro-batch (`trigger.maxRecords`)' },
  line: { max: 2 ** 20, of: 'bytes in a line from a socket (a longer one is a dead letter)' },
  queue: { max: 1_000_000, of: 'records waiting in a queue source' },
  filesPerBatch: { max: 500, of: 'files in a micro-batch (`maxFilesPerTrigger`)' },
} satisfies Record<string, Limit>;
