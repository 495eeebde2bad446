import { z } from 'zod';
import type { ReplicaStatus, StoredStream } from '../../libs/engine/index.ts';
import {
  INPUT_PROBLEMS,
  mergeAccuracy,
  mergeDrift,
  mergeHistory,
  mergeInputs,
  type StreamEvent,
  type StreamStats,
  type StreamTotals,
  totalsOf,
} from '../../libs/monitor/index.ts';
import { list } from './schemas.ts';

const STATES = ['failed', 'running', 'starting', 'standby', 'paused', 'stopped', 'waiting'] as const;
const RECENT = 20;

const failure = z.object({ code: z.string(), message: z.string() });
const served = z.object({ role: z.enum(['primary', 'canary', 'shadow']), name: z.string(), version: z.int() });

const input = served.extend({
  input: z.string(),
  records: z
    .object({ absent: z.number(), null: z.number(), unseen: z.number().optional() })
    .describe('Since the version was loaded. Large batches are sampled. Only an input with categories has `unseen`.'),
  problem: z.enum(INPUT_PROBLEMS).optional().describe('Set while the input keeps being so.'),
  warning: z.string().optional().describe('The problem in words, as in `warnings`.'),
});

const drift = served.extend({
  state: z.enum(['collecting', 'steady', 'drifted']),
  samples: z.number(),
  features: list(
    z.object({
      name: z.string(),
      of: z.enum(['input', 'prediction']),
      psi: z.number().describe('The population stability index.'),
      drifted: z.boolean(),
      nullRate: z.number(),
      trainingNullRate: z.number(),
      unseenRate: z.number().optional(),
      bins: list(z.object({ label: z.string(), expected: z.number(), actual: z.number() })),
    }),
  ),
});

const accuracy = z.object({
  labels: z.object({ seen: z.number(), matched: z.number(), unmatched: z.number() }),
  estimated: z.boolean(),
  versions: list(
    served.extend({
      rows: z.number(),
      accuracy: z.number().optional(),
      logLoss: z.number().optional(),
      rmse: z.number().optional(),
    }),
  ),
});

const history = z.object({
  versions: list(
    served.extend({
      state: z
        .enum(['restoring', 'warming', 'ready', 'standby'])
        .describe('The first of these that any replica is in. A version that is `warming` does not serve yet.'),
      mode: z.enum(['one-owner', 'shared']),
      standbys: z.int().describe('Replicas that have no partitions.'),
      keys: z.number(),
      events: z.number(),
      bytes: z.number().describe('An estimate, over all replicas.'),
      maxBytes: z.number().describe('The limit for each replica.'),
      fullness: z.number().describe('The share of its limit that the fullest replica holds.'),
      replayed: z.number().optional().describe('While restoring or warming: the records read again so far.'),
      toReplay: z.number().optional().describe('About how many there are in all, if that is known.'),
      coverage: z
        .object({ held: z.number(), needed: z.number(), isTime: z.boolean() })
        .optional()
        .describe(
          'The event time that the shortest history covers, and that the longest RANGE frame needs. In seconds, or with `isTime` false in the unit of ORDER BY.',
        ),
    }),
  ).describe('Versions with the same windows share one history, which is listed once.'),
  late: z.number().describe('Records that came after a later one of their key.'),
  incomplete: z.number().describe('Late records that found part of a frame evicted.'),
  restores: z.number(),
  snapshots: z.number(),
  snapshotFailures: z.number(),
});

export const streamSchema = z.object({
  name: z.string(),
  spec: z.unknown(),
  stored: z
    .boolean()
    .describe('False for a stream that a scorer runs from a file. It can be watched here, but not changed.'),
  paused: z.boolean(),
  state: z.enum(STATES).describe('`waiting` means that no scorer has it.'),
  error: failure.optional(),
  warnings: list(z.string()).describe('What looks wrong, though the stream runs. Each stays for as long as it holds.'),
  replicas: z.int(),
  version: z.int().optional().describe("The main model's version. The newest, while replicas differ."),
  models: list(served.extend({ records: z.number() })),
  rate: z.number().describe('Records a second.'),
  latencyMs: z.number().optional().describe("The mean time from a record's timestamp to its commit."),
  lag: z.number().describe('Records waiting.'),
  records: z
    .object({ in: z.number(), out: z.number(), dropped: z.number(), dead: z.number() })
    .describe('Since its replicas started.'),
  sinks: list(z.number()).optional().describe('For a stream with several sinks: the results that each has taken.'),
  shadow: z.object({ compared: z.number(), disagreed: z.number(), failed: z.number() }).optional(),
  history: history
    .optional()
    .describe('While a version with windows is served. Its counts are since the replicas started.'),
  inputs: list(input).describe('The inputs that have been absent, null or of an unseen category in any record.'),
  drift: list(drift).describe('Over the last ten minutes.'),
  accuracy: accuracy.optional().describe('Over the last hour.'),
  recent: list(z.record(z.string(), z.unknown())).describe('A sample of the latest results.'),
  deadLetters: list(failure.extend({ id: z.string(), at: z.string() })),
});

export type StreamView = z.output<typeof streamSchema>;

function modelsOf(allStats: readonly StreamStats[]): StreamView['models'] {
  const models = new Map<string, StreamView['models'][number]>();
  for (const { records = 0, ...model } of allStats.flatMap((stats) => stats.models ?? [])) {
    const key = JSON.stringify(model);
    models.set(key, { ...model, records: records + (models.get(key)?.records ?? 0) });
  }
  return [...models.values()];
}

/** A stream as it is stored, and as all its replicas report it. */
export function viewOfStream(
  name: string,
  stored: StoredStream | undefined,
  replicas: readonly ReplicaStatus[],
): StreamView {
  const allStats = replicas.map((replica) => replica.reading);
  const sum = (of: (replica: ReplicaStatus) => number): number =>
    replicas.reduce((total, replica) => total + of(replica), 0);
  const total = (key: keyof StreamTotals): number => sum(({ reading: stats }) => totalsOf(stats.counters)[key]);
  // An older scorer does not report every event.
  const events = (key: StreamEvent): number => sum(({ reading: stats }) => stats.counters.events[key] ?? 0);
  const rate = sum((replica) => replica.rate);
  const models = modelsOf(allStats);
  const versions = models.filter(({ role }) => role === 'primary').map(({ version }) => version);
  const joins = allStats.flatMap((stats) => stats.accuracy ?? []);
  const shadow = {
    compared: events('shadowCompared'),
    disagreed: events('shadowDisagreed'),
    failed: events('shadowFailed'),
  };
  const inputs = mergeInputs(allStats.flatMap((stats) => stats.inputs ?? []));
  const notices = replicas.flatMap((replica) => replica.notices ?? []);
  const histories = mergeHistory(allStats.flatMap((stats) => stats.history ?? []));
  const history = {
    versions: histories,
    late: events('lateRecords'),
    incomplete: events('incompleteRecords'),
    restores: events('restores'),
    snapshots: events('snapshots'),
    snapshotFailures: events('snapshotFailures'),
  };

  return {
    name,
    spec: stored?.spec ?? replicas[0].spec,
    stored: stored !== undefined,
    paused: stored?.paused ?? false,
    state:
      STATES.find((state) => allStats.some((stats) => stats.state === state)) ??
      (stored?.paused ? 'paused' : 'waiting'),
    error: replicas.find(({ error }) => error)?.error,
    warnings: [...new Set([...notices, ...inputs.flatMap(({ warning }) => warning ?? [])])],
    replicas: replicas.length,
    version: versions.length > 0 ? Math.max(...versions) : undefined,
    models,
    rate,
    latencyMs: rate > 0 ? sum((replica) => replica.rate * (replica.latencyMs ?? 0)) / rate : undefined,
    lag: sum(({ reading: stats }) => (stats.lag ?? []).reduce((lag, [, records]) => lag + records, 0)),
    records: { in: total('in'), out: total('out'), dropped: total('dropped'), dead: total('dead') },
    sinks: allStats
      .find(({ counters }) => counters.bySink)
      ?.counters.bySink?.map((_, sink) => sum(({ reading }) => reading.counters.bySink?.[sink] ?? 0)),
    shadow: shadow.compared + shadow.failed > 0 ? shadow : undefined,
    history: histories.length > 0 ? history : undefined,
    inputs,
    drift: mergeDrift(allStats.flatMap((stats) => stats.drift ?? [])),
    accuracy: joins.length > 0 ? mergeAccuracy(joins) : undefined,
    recent: replicas
      .flatMap(({ results }) => results.slice(0, Math.ceil(RECENT / replicas.length)))
      .map((text) => JSON.parse(text)),
    deadLetters: replicas
      .flatMap(({ letters }) => letters)
      .sort((a, b) => b.at.localeCompare(a.at))
      .slice(0, RECENT),
  };
}
