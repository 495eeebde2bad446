import { z } from 'zod';
import type { ReplicaStatus, StoredStream } from '../../libs/engine/index.ts';
import {
  mergeAccuracy,
  mergeDrift,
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
  shadow: z.object({ compared: z.number(), disagreed: z.number(), failed: z.number() }).optional(),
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
  const events = (key: StreamEvent): number => sum(({ reading: stats }) => stats.counters.events[key]);
  const rate = sum((replica) => replica.rate);
  const models = modelsOf(allStats);
  const versions = models.filter(({ role }) => role === 'primary').map(({ version }) => version);
  const joins = allStats.flatMap((stats) => stats.accuracy ?? []);
  const shadow = {
    compared: events('shadowCompared'),
    disagreed: events('shadowDisagreed'),
    failed: events('shadowFailed'),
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
    warnings: [...new Set(replicas.flatMap(({ notices = [] }) => notices))],
    replicas: replicas.length,
    version: versions.length > 0 ? Math.max(...versions) : undefined,
    models,
    rate,
    latencyMs: rate > 0 ? sum((replica) => replica.rate * (replica.latencyMs ?? 0)) / rate : undefined,
    lag: sum(({ reading: stats }) => (stats.lag ?? []).reduce((lag, [, records]) => lag + records, 0)),
    records: { in: total('in'), out: total('out'), dropped: total('dropped'), dead: total('dead') },
    shadow: shadow.compared + shadow.failed > 0 ? shadow : undefined,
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
