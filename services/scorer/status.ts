import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { every, type Failure } from '../../libs/core/index.ts';
import type { StreamReading } from '../../libs/monitor/index.ts';
import type { Documents, Registry } from '../../libs/registry/index.ts';
import type { RecentLetter } from './observer.ts';
import { modelRefsOf } from './spec/stream.ts';
import type { Stream } from './stream.ts';

const REPORT_MS = 1000;
/** A replica that has been silent this long is taken for gone. */
const TTL_MS = 5000;

/** What one replica says of one stream, every second. */
export interface ReplicaStatus {
  readonly replica: string;
  readonly reading: StreamReading;
  readonly spec: unknown;
  /** Over the last second. */
  readonly rate: number;
  readonly latencyMs?: number;
  readonly error?: Failure;
  readonly results: readonly string[];
  readonly letters: readonly RecentLetter[];
}

export const statusDocuments = (registry: Registry): Documents<ReplicaStatus> => registry.documents('status');

/**
 * Publishes a stream's status until the signal is raised, and with it a claim on the versions that it serves. This is
 * off the scoring path: while the registry is away, reports are simply lost.
 */
export async function reportStatus(
  registry: Registry,
  stream: Stream,
  signal: AbortSignal,
  failure?: () => Failure | undefined,
): Promise<void> {
  const documents = statusDocuments(registry);
  const replica = `${hostname()}-${randomBytes(3).toString('hex')}`;
  const name = `${stream.spec.name}/${replica}`;
  const { records, latency } = stream.observer.recorder.counters;
  let before = { at: performance.now(), records: records.in, latency: latency.sum };

  const report = async (): Promise<void> => {
    const now = { at: performance.now(), records: records.in, latency: latency.sum };
    const count = now.records - before.records;
    const { spec, observer, followers } = stream;
    const status: ReplicaStatus = {
      replica,
      spec,
      reading: stream.reading(),
      rate: (1000 * count) / Math.max(1, now.at - before.at),
      latencyMs: count > 0 ? (1000 * (now.latency - before.latency)) / count : undefined,
      error: failure?.() ?? followers.find((follower) => follower.failure)?.failure,
      results: observer.results,
      letters: observer.letters,
    };
    before = now;
    const uses = [...modelRefsOf(spec), ...followers.map(({ current: { name, version } }) => ({ name, version }))];
    await documents.put(name, status, { ttlMs: TTL_MS, uses }).catch(() => {});
  };

  await report();
  await every(REPORT_MS, signal, report);
  await documents.delete(name).catch(() => {});
}
