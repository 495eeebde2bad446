import type { Limit } from '../../libs/core/index.ts';

const MIB = 2 ** 20;

export const HTTP_LIMITS = {
  body: { max: MIB, of: 'bytes in a request body, other than a prediction or an upload' },
  predictBody: { max: 16 * MIB, of: 'bytes in a prediction request' },
  predictRecords: { max: 10_000, of: 'records in a prediction request' },
  modelUpload: { max: 256 * MIB, of: 'bytes in an uploaded model' },
  imports: { max: 8, of: 'models being uploaded to one API at once' },
  datasetUpload: { max: 2048 * MIB, of: 'bytes in an uploaded data set' },
  page: { max: 500, of: 'items in a page of a list' },
  requestSeconds: { max: 900, of: 'seconds to send a request' },
  loadedModels: { max: 64, of: 'model versions that an API holds in memory (others are loaded again)' },
} satisfies Record<string, Limit>;

export const PROCESS_LIMITS = {
  memoryPercent: {
    max: 75,
    of: "percent of the container's memory for one stream, import or large request (`SCORELINE_PROCESS_MEMORY_MB` overrides it)",
  },
  sharedMemoryPercent: {
    max: 85,
    of: "percent of the machine's or container's memory for a service and its subprocesses",
  },
} satisfies Record<string, Limit>;
