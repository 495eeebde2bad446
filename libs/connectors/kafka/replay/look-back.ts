/* Finds how far back a replay must start. Kafka's timestamps say nothing of event times, so records are sampled. */
import type { Position } from '../../../kafka/index.ts';
import type { EventTimes } from '../../log.ts';
import { timesOf } from '../merge/event-times.ts';
import { readMerged } from './read.ts';
import type { ReplaySource } from './task.ts';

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
  return async (offset, until) => {
    const read = { start: { ...partition, offset }, until, stable: until };
    const times: number[] = [];
    for await (const batch of readMerged(source, [read], { partitionBytes: PROBE_FETCH_BYTES, signal })) {
      if (batch.length === 0) continue;
      for (const time of await timesOf(batch, eventTimes, source.cluster.logger, signal))
        if (!Number.isNaN(time)) times.push(time);
    }
    return Float64Array.from(times);
  };
}
