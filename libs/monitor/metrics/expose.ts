import { createRequire } from 'node:module';
import type * as PromClient from 'prom-client';
import { METRIC_FAMILIES, type MetricFamily } from './families.ts';
import type { Histogram } from './histogram.ts';
import type { StreamStats } from './recorder.ts';

export type MetricsRegistry = PromClient.Registry;

interface Value {
  readonly metricName: string;
  readonly labels: Record<string, string | number>;
  value: number;
}

/** A registry for /metrics, holding the process's own metrics. Make one for each process. */
export function createMetrics(version: string): MetricsRegistry {
  // Loaded here, so that a command with no /metrics does not pay for it.
  const client: typeof PromClient = createRequire(import.meta.url)('prom-client');
  const register = new client.Registry();
  // The default of 10 ms would wake an idle process a hundred times a second.
  client.collectDefaultMetrics({ register, eventLoopMonitoringPrecision: 100 });
  // Gauges whose names end in _total, against Prometheus's conventions. Each is the sum of another gauge.
  for (const kind of ['handles', 'requests', 'resources']) register.removeSingleMetric(`nodejs_active_${kind}_total`);
  const help = 'Always 1. Its label is the release of Scoreline.';
  new client.Gauge({ name: 'scoreline_build_info', help, labelNames: ['version'], registers: [register] }).set(
    { version },
    1,
  );
  return register;
}

/** Exports whatever `read` gives at each scrape, so a stream or a version that has gone leaves no series behind. */
export function exposeStreams(registry: MetricsRegistry, read: () => readonly StreamStats[]): void {
  let scrape: readonly StreamStats[] | undefined;
  const readOnce = (): readonly StreamStats[] => {
    // A scrape asks every family in the same turn.
    if (!scrape) queueMicrotask(() => (scrape = undefined));
    scrape ??= read();
    return scrape;
  };
  for (const family of Object.values(METRIC_FAMILIES).flat()) {
    const { name, help, type } = family;
    const get = async () => ({ name, help, type, values: valuesOf(family, readOnce()) });
    registry.registerMetric({ name, help, type, get, reset() {} } as unknown as PromClient.Metric);
  }
}

function valuesOf(family: MetricFamily, streams: readonly StreamStats[]): Value[] {
  const values = new Map<string, Value>();
  const add = (suffix: string, labels: Value['labels'], value: number): void => {
    const key = suffix + JSON.stringify(labels);
    const earlier = values.get(key);
    if (earlier) earlier.value += value;
    else values.set(key, { metricName: family.name + suffix, labels, value });
  };
  for (const stats of streams) {
    for (const [labelValues, value] of family.read(stats)) {
      const named = family.labels.map((label, i) => [label, labelValues[i]]);
      const labels = { stream: stats.stream, ...Object.fromEntries(named) };
      if (typeof value === 'number') add('', labels, value);
      else for (const [suffix, le, part] of partsOf(value)) add(suffix, le ? { ...labels, le } : labels, part);
    }
  }
  return [...values.values()];
}

function* partsOf({ bounds, counts, sum }: Histogram): Generator<[suffix: string, le: string, value: number]> {
  let cumulative = 0;
  for (const [bucket, count] of counts.entries()) {
    cumulative += count;
    yield ['_bucket', String(bounds[bucket] ?? '+Inf'), cumulative];
  }
  yield ['_sum', '', sum];
  yield ['_count', '', cumulative];
}
