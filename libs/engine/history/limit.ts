const MEGABYTE = 2 ** 20;
const DEFAULT_MEGABYTES = 2048;
/** The rest of a process's memory is for Node, the batches, snapshots and a version that is being warmed. */
const SHARE_OF_PROCESS = 1 / 2;

/** The memory that one version's history may take. */
export interface HistoryLimit {
  readonly megabytes: number;
  readonly bytes: number;
  /** What a user raises it with. */
  readonly setting: string;
}

/** The default stays within the process's own limit, in bytes. Past that the process is killed, with no alert before it. */
export function historyLimit(given: number | undefined, processLimit: number | undefined): HistoryLimit {
  const limit = (megabytes: number, setting: string): HistoryLimit => ({
    megabytes,
    bytes: megabytes * MEGABYTE,
    setting,
  });
  if (given !== undefined || processLimit === undefined)
    return limit(given ?? DEFAULT_MEGABYTES, "history.maxMegabytes in the stream's spec");
  return limit(
    Math.floor((SHARE_OF_PROCESS * processLimit) / MEGABYTE),
    "the scorer's memory limit or SCORELINE_PROCESS_MEMORY_MB",
  );
}
