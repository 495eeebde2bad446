import { groupBy } from '../../core/index.ts';
import { sumOf } from '../recent.ts';
import { type ServedVersion, servedKey } from '../served.ts';
import type { AccuracySnapshot } from './live.ts';
import type { AccuracySums, ScorecardSnapshot } from './scorecard.ts';

export interface VersionAccuracy extends ServedVersion {
  /** Predictions that met their label. */
  readonly rows: number;
  readonly accuracy?: number;
  readonly logLoss?: number;
  readonly rmse?: number;
}

/** A stream over the last hour, on all replicas. */
export interface AccuracyReport {
  /** A label that came early counts as unmatched until its prediction comes. */
  readonly labels: { readonly seen: number; readonly matched: number; readonly unmatched: number };
  /** Some replica is sampling keys, so the counts are estimates. */
  readonly estimated: boolean;
  readonly versions: readonly VersionAccuracy[];
}

export function mergeAccuracy(replicas: readonly AccuracySnapshot[]): AccuracyReport {
  const seen = Math.max(0, ...replicas.map(({ labels }) => labels.recent.seen));
  const matched = Math.min(seen, sumOf(replicas.map(({ labels }) => labels.recent.matched)));
  const cards = replicas.flatMap((replica) => replica.versions);
  return {
    labels: { seen, matched, unmatched: seen - matched },
    estimated: replicas.some(({ sampled }) => sampled < 1),
    versions: [...groupBy(cards, servedKey).values()].map(versionAccuracy).sort((a, b) => b.version - a.version),
  };
}

function versionAccuracy(parts: readonly ScorecardSnapshot[]): VersionAccuracy {
  const { role, name, version, task } = parts[0];
  const sum = (field: keyof AccuracySums): number => sumOf(parts.map((part) => part.recent[field]));
  const rows = sum('rows');
  return {
    role,
    name,
    version,
    rows,
    ...(rows > 0 && task === 'classification' && { accuracy: sum('correct') / rows }),
    ...(sum('probabilityRows') > 0 && { logLoss: sum('logLoss') / sum('probabilityRows') }),
    ...(rows > 0 && task === 'regression' && { rmse: Math.sqrt(sum('squaredError') / rows) }),
  };
}
