import { groupBy } from '../../core/index.ts';
import { addInto, sumOf } from '../recent.ts';
import { type ServedVersion, servedKey } from '../served.ts';
import { MISSING_BIN } from './bins.ts';
import type { DriftSnapshot, FeatureSnapshot } from './tracker.ts';

/** The alert rules in helm/scoreline/files repeat these three. */
export const DRIFT_THRESHOLD = 0.25;
export const DRIFT_MIN_SAMPLES = 500;
/** An empty bin would make the index infinite. */
export const SHARE_FLOOR = 0.001;

export interface FeatureDrift {
  readonly name: string;
  readonly of: 'input' | 'prediction';
  /** The population stability index. */
  readonly psi: number;
  readonly drifted: boolean;
  readonly nullRate: number;
  readonly trainingNullRate: number;
  /** For a text input. */
  readonly unseenRate?: number;
  /** Shares of the rows, in training and live. */
  readonly bins: readonly { readonly label: string; readonly expected: number; readonly actual: number }[];
}

/** One version over the last ten minutes, on all replicas. */
export interface DriftReport extends ServedVersion {
  /** `collecting` until there are enough samples to judge. */
  readonly state: 'collecting' | 'steady' | 'drifted';
  readonly samples: number;
  /** The most drifted first. */
  readonly features: readonly FeatureDrift[];
}

export function stabilityIndex(expected: readonly number[], actual: readonly number[]): number {
  return sumOf(
    expected.map((share, bin) => {
      const [before, after] = [Math.max(share, SHARE_FLOOR), Math.max(actual[bin], SHARE_FLOOR)];
      return (after - before) * Math.log(after / before);
    }),
  );
}

/** Adds the replicas' counts, and only then takes the index: a mean of their indexes would be wrong. */
export function mergeDrift(snapshots: readonly DriftSnapshot[]): DriftReport[] {
  return [...groupBy(snapshots, servedKey).values()].map((replicas): DriftReport => {
    const { role, name, version } = replicas[0];
    const samples = sumOf(replicas.map((replica) => replica.samples.recent));
    const enough = samples >= DRIFT_MIN_SAMPLES;
    const features = replicas[0].features
      .map((_, i) => replicas.flatMap((replica) => replica.features[i] ?? []))
      .flatMap((parts) => featureDrift(parts, enough) ?? [])
      .sort((a, b) => b.psi - a.psi);
    const state = features.some((feature) => feature.drifted) ? 'drifted' : 'steady';
    return { role, name, version, state: enough ? state : 'collecting', samples, features };
  });
}

function featureDrift(parts: readonly FeatureSnapshot[], enough: boolean): FeatureDrift | undefined {
  const { name, of, labels, expected, tracksUnseen } = parts[0];
  const counts = expected.map(() => 0);
  for (const part of parts) addInto(counts, part.recent.bins);
  const rows = sumOf(counts);
  if (rows === 0) return undefined;
  const actual = counts.map((count) => count / rows);
  const psi = stabilityIndex(expected, actual);
  return {
    name,
    of,
    psi,
    drifted: enough && psi > DRIFT_THRESHOLD,
    nullRate: actual[MISSING_BIN],
    trainingNullRate: expected[MISSING_BIN],
    ...(tracksUnseen && { unseenRate: sumOf(parts.map((part) => part.recent.unseen)) / rows }),
    bins: labels.map((label, bin) => ({ label, expected: expected[bin], actual: actual[bin] })),
  };
}
