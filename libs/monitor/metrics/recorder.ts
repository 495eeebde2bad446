import type { ErrorCode } from '../../core/index.ts';
import type { AccuracySnapshot } from '../accuracy/live.ts';
import type { DriftSnapshot } from '../drift/tracker.ts';
import type { HistoryStatus } from '../history.ts';
import type { InputStatus } from '../inputs/report.ts';
import type { ModelRole, ServedVersion } from '../served.ts';
import type { TableStatus } from '../tables.ts';
import { type Histogram, histogram, observe } from './histogram.ts';

const SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];
const LATENCY_SECONDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 3600];
const RECORDS = [1, 10, 100, 1000, 5000, 10_000, 50_000, 100_000];
const LATENCY_SAMPLES = 32;

/** These start at zero, because Prometheus sees no increase in a counter's first value. */
const RECORD_CODES: readonly ErrorCode[] = [
  'MALFORMED_RECORD',
  'UNKNOWN_SCHEMA',
  'NO_INPUTS',
  'MISSING_INPUT',
  'WRONG_TYPE',
  'NULL_VALUE',
  'UNSEEN_CATEGORY',
  'INVALID_VALUE',
  'RECORD_TOO_LARGE',
];

export const PHASES = ['decode', 'score', 'encode', 'commit'] as const;

const NO_EVENTS = {
  aborts: 0,
  rebalances: 0,
  retries: 0,
  throttledMs: 0,
  absentFields: 0,
  loadFailures: 0,
  rewinds: 0,
  shadowCompared: 0,
  shadowDisagreed: 0,
  shadowFailed: 0,
  lateRecords: 0,
  incompleteRecords: 0,
  restores: 0,
  snapshots: 0,
  snapshotFailures: 0,
};

export type StreamEvent = keyof typeof NO_EVENTS;

/** A committed batch. */
export interface BatchStats extends Readonly<Record<`${(typeof PHASES)[number]}Ms`, number>> {
  readonly in: number;
  readonly out: number;
  readonly dropped: number;
  /** The results that each sink took. */
  readonly bySink?: readonly number[];
  /** The batch's dead letters. */
  readonly dead: readonly { readonly code: ErrorCode }[];
  /** When each record was produced or, if the source does not know, one time at which they were all read. */
  readonly timestamps?: ArrayLike<number>;
}

export interface StreamCounters {
  readonly records: { in: number; out: number; dropped: number };
  /** For a stream with several sinks: the results that each has taken. */
  bySink?: readonly number[];
  readonly dead: Partial<Record<ErrorCode, number>>;
  readonly events: Record<StreamEvent, number>;
  readonly batchSize: Histogram;
  readonly phases: Record<(typeof PHASES)[number], Histogram>;
  readonly latency: Histogram;
}

export interface StreamTotals {
  readonly in: number;
  readonly out: number;
  readonly dropped: number;
  readonly dead: number;
}

export function totalsOf({ records, dead }: StreamCounters): StreamTotals {
  return { ...records, dead: Object.values(dead).reduce((sum, count) => sum + count, 0) };
}

/** A stream's current state, which its runner gives at each scrape. */
export interface StreamGauges {
  /** One word, such as `running`, `paused` or `failed`. */
  readonly state: string;
  /** Records waiting, by `topic:partition`, for the partitions that this replica owns. */
  readonly lag?: readonly (readonly [origin: string, records: number])[];
  /** `records` is how many this version has scored here. */
  readonly models?: readonly (ServedVersion & { readonly records?: number })[];
  /** The roles whose alias points to a version that could not be loaded. */
  readonly failing?: readonly ModelRole[];
  readonly inputs?: readonly InputStatus[];
  readonly drift?: readonly DriftSnapshot[];
  readonly accuracy?: AccuracySnapshot;
  /** For each version with windows. Versions with the same windows share one history, which is listed once. */
  readonly history?: readonly HistoryStatus[];
  readonly tables?: readonly TableStatus[];
}

/**
 * All that is exported about one stream, as plain JSON. A replica's status document holds it in the field `reading`.
 * Scorers and APIs of different releases share those documents, so neither that field nor these can be renamed.
 */
export interface StreamStats extends StreamGauges {
  readonly stream: string;
  readonly counters: StreamCounters;
}

/** Counts one stream's work. The cost is by the batch, not by the record, and prom-client is not involved. */
export class StreamRecorder {
  readonly counters: StreamCounters = {
    records: { in: 0, out: 0, dropped: 0 },
    dead: Object.fromEntries(RECORD_CODES.map((code) => [code, 0])),
    events: { ...NO_EVENTS },
    batchSize: histogram(RECORDS),
    phases: Object.fromEntries(PHASES.map((phase) => [phase, histogram(SECONDS)])) as StreamCounters['phases'],
    latency: histogram(LATENCY_SECONDS),
  };

  batch(stats: BatchStats, now = Date.now()): void {
    const { records, dead, batchSize, phases, latency } = this.counters;
    records.in += stats.in;
    records.out += stats.out;
    records.dropped += stats.dropped;
    if (stats.bySink && stats.bySink.length > 1)
      this.counters.bySink = stats.bySink.map((count, sink) => count + (this.counters.bySink?.[sink] ?? 0));
    for (const { code } of stats.dead) dead[code] = (dead[code] ?? 0) + 1;
    observe(batchSize, stats.in);
    for (const phase of PHASES) observe(phases[phase], stats[`${phase}Ms`] / 1000);

    const { timestamps = [] } = stats;
    const samples = Math.min(timestamps.length, LATENCY_SAMPLES);
    for (let i = 0; i < samples; i++) {
      const produced = timestamps[Math.floor(((i + 0.5) * timestamps.length) / samples)];
      // Kafka gives -1 for a record with no time, and a producer's clock may run ahead of ours.
      if (produced > 0) observe(latency, Math.max(0, now - produced) / 1000, stats.in / samples);
    }
  }

  count(event: StreamEvent, times = 1): void {
    this.counters.events[event] += times;
  }
}
