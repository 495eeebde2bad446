import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { every, type Failure } from '../core/index.ts';
import type { StreamStats } from '../monitor/index.ts';
import type { Documents, ModelRef, Registry } from '../registry/index.ts';
import type { RecentLetter } from './scoring/observer.ts';
import type { PartialStreamSpec } from './spec/keys.ts';
import { modelRefsOf } from './spec/stream.ts';
import type { Stream } from './stream.ts';

const REPORT_MS = 1000;
/** A replica that has been silent this long is taken for gone. */
const TTL_MS = 5000;

/** The status that one replica stores for one stream, every second. */
export interface ReplicaStatus {
  readonly replica: string;
  /** The name is stored, and read by the APIs of other releases. */
  readonly reading: StreamStats;
  readonly spec: unknown;
  /** Over the last second. */
  readonly rate: number;
  readonly latencyMs?: number;
  readonly error?: Failure;
  readonly results: readonly string[];
  readonly letters: readonly RecentLetter[];
  /** Standing warnings. An older scorer sends none. */
  readonly notices?: readonly string[];
}

export const statusDocuments = (registry: Registry): Documents<ReplicaStatus> => registry.documents('status');

/** A stream at one moment, as plain data, so that its process can send it. */
export interface StreamSnapshot extends Pick<ReplicaStatus, 'reading' | 'error' | 'results' | 'letters'> {
  /** In milliseconds since 1970. */
  readonly at: number;
  /** The versions that it serves. */
  readonly uses: readonly ModelRef[];
  readonly notices: readonly string[];
}

export function snapshotOf(stream: Stream): StreamSnapshot {
  const { observer, followers } = stream;
  const failure = followers.find((follower) => follower.failure)?.failure;
  return {
    at: Date.now(),
    reading: stream.stats(),
    uses: followers.map(({ current: { name, version } }) => ({ name, version })),
    error: failure && { code: failure.code, message: failure.message },
    results: observer.results,
    letters: observer.letters,
    notices: stream.notices,
  };
}

/**
 * Publishes a stream's status until the signal is aborted, and with it a claim on the versions that it serves. This is
 * off the scoring path: while the registry is away, reports are simply lost.
 */
export async function reportStatus(
  registry: Registry,
  spec: PartialStreamSpec,
  snapshot: () => StreamSnapshot,
  signal: AbortSignal,
): Promise<void> {
  const documents = statusDocuments(registry);
  const replica = `${hostname()}-${randomBytes(3).toString('hex')}`;
  const name = `${spec.name}/${replica}`;
  let before: { at: number; records: number; latency: number } | undefined;

  const report = async (): Promise<void> => {
    const { at, uses, ...shown } = snapshot();
    const { records, latency } = shown.reading.counters;
    const now = { at, records: records.in, latency: latency.sum };
    before ??= now;
    const count = now.records - before.records;
    const status: ReplicaStatus = {
      ...shown,
      replica,
      spec,
      rate: (1000 * count) / Math.max(1, now.at - before.at),
      latencyMs: count > 0 ? (1000 * (now.latency - before.latency)) / count : undefined,
    };
    before = now;
    await documents.put(name, status, { ttlMs: TTL_MS, uses: [...modelRefsOf(spec), ...uses] }).catch(() => {});
  };

  await report();
  await every(REPORT_MS, signal, report);
  await documents.delete(name).catch(() => {});
}
