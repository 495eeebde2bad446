import type { AccuracySums } from '../accuracy/scorecard.ts';
import type { FeatureSnapshot } from '../drift/tracker.ts';
import type { HistoryStatus } from '../history.ts';
import { INPUT_PROBLEMS } from '../inputs/report.ts';
import type { ServedVersion } from '../served.ts';
import type { TableStatus } from '../tables.ts';
import type { Histogram } from './histogram.ts';
import { PHASES, type StreamEvent, type StreamStats } from './recorder.ts';

/** The values of a family's labels, in order, and then its value. */
export type Sample = readonly [labels: readonly (string | number)[], value: number | Histogram];

/** A metric, declared once. Every metric also has the label `stream`. docs/metrics.md is generated from these. */
export interface MetricFamily {
  readonly name: string;
  readonly type: 'counter' | 'gauge' | 'histogram';
  readonly help: string;
  readonly labels: readonly string[];
  read(stats: StreamStats): readonly Sample[];
}

const family =
  (type: MetricFamily['type']) =>
  (name: string, help: string, labels: readonly string[], read: MetricFamily['read']): MetricFamily => ({
    name: `scoreline_${name}`,
    type,
    help,
    labels,
    read,
  });
const [counter, gauge, histogram] = [family('counter'), family('gauge'), family('histogram')];

const one = (value: Sample[1] | undefined): Sample[] => (value === undefined ? [] : [[[], value]]);
const event = (name: string, help: string, key: StreamEvent): MetricFamily =>
  counter(name, help, [], ({ counters }) => one(counters.events[key]));

const SERVED = ['role', 'model', 'version'];
const served = ({ role, name, version }: ServedVersion): (string | number)[] => [role, name, version];

const STREAM = [
  gauge('stream_state', '1 for the state that the stream is in.', ['state'], ({ state }) => [[[state], 1]]),
  counter('records_in_total', 'Records read and committed.', [], ({ counters }) => one(counters.records.in)),
  counter(
    'records_out_total',
    'Results written to the sink. With several sinks, each record counts once.',
    [],
    ({ counters }) => one(counters.records.out),
  ),
  counter(
    'sink_records_total',
    'Results written to each of several sinks, by its place in `sinks`, from 0.',
    ['sink'],
    ({ counters }) => (counters.bySink ?? []).map((count, sink) => [[sink], count]),
  ),
  counter('records_dropped_total', 'Records left out because the spec asks for that.', [], ({ counters }) =>
    one(counters.records.dropped),
  ),
  counter('records_dead_total', 'Dead letters, by error code.', ['code'], ({ counters }) =>
    Object.entries(counters.dead).map(([code, count]) => [[code], count]),
  ),
  event(
    'absent_fields_total',
    'Values of model inputs that were read as null, whether absent or null in the record.',
    'absentFields',
  ),
  histogram('batch_records', 'Records in a micro-batch.', [], ({ counters }) => one(counters.batchSize)),
  histogram('batch_phase_seconds', 'Time that a batch spent in decode, score, encode or commit.', ['phase'], (stats) =>
    PHASES.map((phase) => [[phase], stats.counters.phases[phase]]),
  ),
  histogram('record_latency_seconds', "Time from a record's timestamp to its commit.", [], ({ counters }) =>
    one(counters.latency),
  ),
  gauge('lag_records', 'Records waiting in a partition that this replica owns.', ['topic', 'partition'], ({ lag }) =>
    lagSamples(lag ?? []),
  ),
  event('transactions_aborted_total', 'Batches that were not committed, and were read again.', 'aborts'),
  event('rebalances_total', 'Times that the consumer group was rebalanced.', 'rebalances'),
  event('retries_total', 'Steps of a batch that failed and were tried again.', 'retries'),
  counter('throttled_seconds_total', "Time for which Kafka's quotas held the stream back.", [], ({ counters }) =>
    // An older scorer does not report it.
    one((counters.events.throttledMs ?? 0) / 1000),
  ),
];

/** A folder's files would make labels without end, so whatever is not a partition is added up. */
function lagSamples(lag: NonNullable<StreamStats['lag']>): Sample[] {
  return lag.map(([origin, records]) => [/^([\w.-]+):(\d+)$/.exec(origin)?.slice(1) ?? ['', ''], records]);
}

const MODELS = [
  gauge('model_version', 'The version that is being served.', ['role', 'model'], ({ models = [] }) =>
    models.map(({ role, name, version }) => [[role, name], version]),
  ),
  counter('model_records_total', 'Records scored by a version that is being served.', SERVED, ({ models = [] }) =>
    models.map((model) => [served(model), model.records ?? 0]),
  ),
  event('model_load_failures_total', 'Versions that could not be loaded, or failed their self-check.', 'loadFailures'),
  gauge('model_load_failing', '1 while the version that is asked for cannot be served.', ['role'], (stats) => {
    const { models = [], failing = [] } = stats;
    const roles = new Set([...models.map(({ role }) => role), ...failing]);
    return [...roles].map((role) => [[role], Number(failing.includes(role))]);
  }),
  event(
    'registry_rewinds_total',
    'Times that the registry went backwards, or gave a version number to a second model.',
    'rewinds',
  ),
  event('shadow_compared_total', 'Records scored by both the shadow and the live model.', 'shadowCompared'),
  event('shadow_disagreed_total', 'Records on which the shadow predicted something else.', 'shadowDisagreed'),
  event('shadow_failed_total', 'Records that the shadow failed to score or write.', 'shadowFailed'),
];

const INPUT = [...SERVED, 'input', 'problem'];

const INPUTS = [
  gauge('input_problem', '1 while an input keeps being `absent`, `null` or `unseen`.', INPUT, ({ inputs = [] }) =>
    inputs.flatMap((own): Sample[] => (own.problem ? [[[...served(own), own.input, own.problem], 1]] : [])),
  ),
  counter(
    'input_records_total',
    'Records in which an input was `absent`, `null` or `unseen`. In a large batch, estimated from a sample.',
    INPUT,
    ({ inputs = [] }) =>
      inputs.flatMap((own) =>
        INPUT_PROBLEMS.flatMap((problem) =>
          one(own.records[problem]).map(([, value]): Sample => [[...served(own), own.input, problem], value]),
        ),
      ),
  ),
];

const held = (name: string, help: string, read: (history: HistoryStatus) => number | undefined): MetricFamily =>
  gauge(name, help, SERVED, ({ history = [] }) =>
    history.flatMap((own) => one(read(own)).map(([, value]): Sample => [served(own), value])),
  );

const HISTORY = [
  gauge('history_state', '1 for `ready`, `restoring`, `warming` or `standby`.', [...SERVED, 'state'], (stats) =>
    (stats.history ?? []).map((own) => [[...served(own), own.state], 1]),
  ),
  held('history_keys', 'Keys that the windows remember, once for each PARTITION BY and ORDER BY.', ({ keys }) => keys),
  held('history_events', 'Records that the windows remember, counted likewise.', ({ events }) => events),
  held('history_bytes', 'An estimate of the memory that they take.', ({ bytes }) => bytes),
  held('history_limit_bytes', "The stream stops when a replica's history passes this.", ({ maxBytes }) => maxBytes),
  held(
    'history_coverage_ratio',
    'The share of the longest RANGE frame that the history covers, up to 1. Take the min across replicas.',
    ({ state, coverage }) => (state === 'ready' && coverage ? Math.min(1, coverage.held / coverage.needed) : undefined),
  ),
  held(
    'history_replayed_records',
    'Records read again so far, while restoring or warming. Otherwise 0.',
    ({ replayed = 0 }) => replayed,
  ),
  held(
    'history_replay_remaining_records',
    'About how many are still to be read again. 0 if that is not known.',
    ({ replayed = 0, toReplay = 0 }) => Math.max(0, toReplay - replayed),
  ),
  event('history_late_records_total', 'Records that came after a later one of their key.', 'lateRecords'),
  event(
    'history_incomplete_records_total',
    'Late records that found part of a frame evicted, and were scored on the rest.',
    'incompleteRecords',
  ),
  event('history_restores_total', 'Times that a history was rebuilt from a snapshot or by replay.', 'restores'),
  event('history_snapshots_total', 'Snapshots that were saved.', 'snapshots'),
  event('history_snapshot_failures_total', 'Snapshots that could not be saved.', 'snapshotFailures'),
];

const perTable =
  (type: typeof gauge) =>
  (name: string, help: string, read: (table: TableStatus) => number | undefined): MetricFamily =>
    type(`table_${name}`, help, ['table'], ({ tables = [] }) =>
      tables.flatMap((own) => one(read(own)).map(([, value]): Sample => [[own.table], value])),
    );
const [tableCounter, tableGauge] = [perTable(counter), perTable(gauge)];

const TABLES = [
  tableCounter('lookups_total', 'Lookups in a table, by every version.', ({ lookups }) => lookups),
  tableCounter('misses_total', 'Those that found no row, and gave nulls.', ({ misses }) => misses),
  tableGauge('rows', 'Rows that are held in memory. Absent for Redis.', ({ rows }) => rows),
  tableGauge('bytes', 'An estimate of the memory that a file or a topic takes.', ({ bytes }) => bytes),
  tableGauge(
    'staleness_seconds',
    'Time since the rows were last known to be the same as their file or topic.',
    ({ staleSeconds }) => staleSeconds,
  ),
  tableGauge(
    'changed_timestamp_seconds',
    'When the file or the topic last changed.',
    ({ changedAt }) => changedAt && changedAt / 1000,
  ),
];

const FEATURE = [...SERVED, 'of', 'feature'];
const byFeature =
  (read: (feature: FeatureSnapshot) => Sample[]): MetricFamily['read'] =>
  ({ drift = [] }) =>
    drift.flatMap((snapshot) =>
      snapshot.features.flatMap((feature) =>
        read(feature).map(
          ([labels, value]): Sample => [[...served(snapshot), feature.of, feature.name, ...labels], value],
        ),
      ),
    );
const byBin = (values: readonly number[]): Sample[] => values.map((value, bin) => [[bin], value]);

const DRIFT = [
  counter('drift_samples_total', 'Records that were sampled for drift.', SERVED, ({ drift = [] }) =>
    drift.map((snapshot) => [served(snapshot), snapshot.samples.total]),
  ),
  counter(
    'drift_records_total',
    'Live records in each bin of a feature, estimated from the sample. Bin 0 is for missing values.',
    [...FEATURE, 'bin'],
    byFeature(({ total }) => byBin(total.bins)),
  ),
  gauge(
    'drift_training_ratio',
    'The share of the training rows in each bin.',
    [...FEATURE, 'bin'],
    byFeature(({ expected }) => byBin(expected)),
  ),
  counter(
    'drift_unseen_total',
    'Live records with a category that training never saw, estimated from the sample.',
    FEATURE,
    byFeature(({ tracksUnseen, total }) => one(tracksUnseen ? total.unseen : undefined)),
  ),
];

const live = (name: string, help: string, field: keyof AccuracySums, task?: string): MetricFamily =>
  counter(name, help, SERVED, ({ accuracy }) =>
    (accuracy?.versions ?? [])
      .filter((card) => task === undefined || card.task === task)
      .filter((card) => field !== 'logLoss' || card.total.probabilityRows === card.total.rows)
      .map((card) => [served(card), card.total[field]]),
  );

const ACCURACY = [
  counter('labels_total', 'Labels read. Every replica reads them all: take the max, not the sum.', [], (stats) =>
    one(stats.accuracy?.labels.total.seen),
  ),
  counter('labels_matched_total', 'Labels that met a prediction of this replica.', [], ({ accuracy }) =>
    one(accuracy?.labels.total.matched),
  ),
  gauge('labels_waiting', 'Predictions and labels that wait for each other.', [], ({ accuracy }) =>
    one(accuracy?.waiting),
  ),
  gauge('labels_sampled_ratio', 'The share of keys that is joined.', [], ({ accuracy }) => one(accuracy?.sampled)),
  live('live_records_total', 'Predictions that met their label.', 'rows'),
  live('live_correct_total', 'Those whose class was right.', 'correct', 'classification'),
  live('live_log_loss_total', 'The sum of their log losses.', 'logLoss', 'classification'),
  live('live_squared_error_total', 'The sum of their squared errors.', 'squaredError', 'regression'),
];

export const METRIC_FAMILIES: Readonly<Record<string, readonly MetricFamily[]>> = {
  Streams: STREAM,
  Models: MODELS,
  Inputs: INPUTS,
  History: HISTORY,
  Tables: TABLES,
  Drift: DRIFT,
  'Live accuracy': ACCURACY,
};
