import type { Limit } from '../core/index.ts';

export const CONNECTOR_LIMITS = {
  batchBytes: { max: 16 * 2 ** 20, of: 'bytes in a micro-batch from files, a socket or a queue, once decompressed' },
  batchCells: { max: 2 ** 25, of: 'values (records times distinct fields) in a micro-batch of files' },
  line: { max: 2 ** 20, of: 'bytes in a line from a socket (a longer one is a dead letter)' },
  queue: { max: 1_000_000, of: 'records waiting in a queue source' },
  queueRecord: { max: 16 * 2 ** 20, of: 'bytes read from one record of a queue (a larger one is a dead letter)' },
  filesPerBatch: { max: 500, of: 'files in a micro-batch (`maxFilesPerTrigger`)' },
  redisKey: { max: 4096, of: "bytes in a `redis` sink's key (a longer one is a dead letter)" },
  redisOrigins: { max: 16, of: "partitions or files whose positions a `redis` sink's key remembers (the most recent)" },
  tableColumns: { max: 1000, of: 'columns in a table that the `sql` sink creates' },
  webhookRequests: { max: 256, of: 'requests that a `webhook` sink has under way (`concurrency`)' },
  webhookReply: { max: 64 * 2 ** 10, of: "bytes that are read of a webhook's reply (its status still counts)" },
  retryAfter: { max: 60, of: "seconds for which a webhook's `Retry-After` is obeyed" },
  snapshotWindows: { max: 4, of: 'sets of windows whose snapshots a stream keeps (the most recently written)' },
} satisfies Record<string, Limit>;
