/* Finds how far back a replay must start. Kafka's timestamps say nothing of event times, so records are sampled. */
import { Fetcher, KAFKA_LIMITS, type Position, partitionName, type RecordRun } from '../../../kafka/index.ts';
import type { EventTimes } from '../../log.ts';
import { KafkaBatch } from '../batch.ts';
import { contentsOf } from '../batch-contents.ts';
import { timesOf } from '../merge/event-times.ts';
import { type ReplaySource, ReplayTask } from './task.ts';

/** In offsets. A partition that is no longer than this is read whole. */
const FIRST_STEP = 65_536;
const BISECTIONS = 4;
/** The offsets that a probe spans. It widens while it finds too few times, as among markers or filtered records. */
const PROBE_WIDTHS = [48, 768, 12_288];
const ENOUGH_TIMES = 12;
const PROBE_FETCH_BYTES = 64 * 1024;

/** The event times, where there are any, of the records from one offset up to another. */
export type Sampler = (start: number, end: number) => Promise<Float64Array>;

export interface LookedBack {
  readonly start: number;
  /** Whether the records at `start` are as old as was asked. */
  readonly satisfied: boolean;
}

/** Gallops back from `end` to records that are older by `lookBack` than those just before `end`. */
export async function lookBackFrom(
  end: number,
  earliest: number,
  lookBack: number,
  sample: Sampler,
): Promise<LookedBack> {
  if (earliest === 0 && end <= FIRST_STEP) return { start: 0, satisfied: false };
  const horizon = (await medianOf((width) => sample(Math.max(earliest, end - width), end))) - lookBack;
  if (!Number.isFinite(horizon)) return { start: earliest, satisfied: false };
  const isOldEnough = async (at: number): Promise<boolean> =>
    (await medianOf((width) => sample(at, Math.min(end, at + width)))) < horizon;

  let [old, recent] = [Math.max(earliest, end - FIRST_STEP), end];
  while (!(await isOldEnough(old))) {
    if (old === earliest) return { start: earliest, satisfied: false };
    [old, recent] = [Math.max(earliest, end - 2 * (end - old)), old];
  }
  for (let round = 0; round < BISECTIONS && recent < end; round++) {
    const middle = Math.floor((old + recent) / 2);
    if (await isOldEnough(middle)) old = middle;
    else recent = middle;
  }
  return { start: old, satisfied: true };
}

/** NaN if no record has a time. */
async function medianOf(sample: (width: number) => Promise<Float64Array>): Promise<number> {
  let times: Float64Array = new Float64Array(0);
  for (const width of PROBE_WIDTHS) if (times.length < ENOUGH_TIMES) times = await sample(width);
  return times.length === 0 ? Number.NaN : times.sort()[times.length >> 1];
}

export function samplerOf(
  source: ReplaySource,
  partition: Position,
  eventTimes: EventTimes,
  signal: AbortSignal,
): Sampler {
  const { cluster, decoder } = source;
  const name = partitionName(partition);
  return async (start, end) => {
    const task = new ReplayTask(cluster, signal);
    try {
      const { onChange, onError } = task;
      const limits = { stopAt: new Map([[name, end]]), partitionBytes: PROBE_FETCH_BYTES };
      const fetcher = new Fetcher(cluster, {
        ...limits,
        failOnDataLoss: false,
        onLoss: () => undefined,
        signal: task.signal,
        onChange,
        onError,
      });
      fetcher.add([{ ...partition, offset: start }]);
      const runs: RecordRun[] = [];
      let [records, bytes] = [end - start, KAFKA_LIMITS.microBatch.max];
      const isCutShort = (): boolean => cluster.topology.isDeleted(partition.topic) || fetcher.atStableEnd(name);
      while (records > 0 && bytes > 0 && !fetcher.drained && !(fetcher.empty && isCutShort())) {
        if (fetcher.empty) await task.changed();
        for (const run of fetcher.take({ records, bytes })) {
          runs.push(run);
          records -= run.count;
          bytes -= run.bytes.length;
        }
      }
      const batch = new KafkaBatch(contentsOf(runs), decoder);
      if (batch.length === 0) return new Float64Array(0);
      const times = await timesOf(batch, eventTimes, cluster.logger, task.signal);
      return times.filter((time, row) => !Number.isNaN(time) && batch.records.offsets[row] < end);
    } finally {
      task.end();
    }
  };
}
