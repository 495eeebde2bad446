import type { Limit } from '../core/index.ts';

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
