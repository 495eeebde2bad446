import { type ErrorCode, ScorelineError } from '../../core/index.ts';
import type { Frame, Scores, Verdicts } from '../../frame/index.ts';
import { RecentSums, sumOf } from '../recent.ts';
import type { ServedVersion } from '../served.ts';
import { binCount, binLabels, createTally, type Tally } from './bins.ts';
import { type FeatureProfile, PROFILE_FORMAT, predictionColumn, type TrainingProfile } from './profile.ts';
import { Sampler } from './sampler.ts';

export const DRIFT_WINDOW_MS = 10 * 60_000;

/** A row that the model refused has well-formed inputs, and may be the very drift that is looked for. */
const REFUSALS: readonly (ErrorCode | undefined)[] = ['UNSEEN_CATEGORY', 'NULL_VALUE', 'INVALID_VALUE'];

/** Estimated live rows. Every number adds up across replicas. */
export interface LiveCounts {
  readonly bins: readonly number[];
  readonly unseen: number;
}

export interface FeatureSnapshot extends Pick<FeatureProfile, 'name' | 'of'> {
  readonly labels: readonly string[];
  /** Each bin's share in training. */
  readonly expected: readonly number[];
  readonly tracksUnseen: boolean;
  readonly recent: LiveCounts;
  readonly total: LiveCounts;
}

/** One replica's counts, in the last window and since it loaded the version. It is plain JSON. */
export interface DriftSnapshot extends ServedVersion {
  /** Rows that were looked at. */
  readonly samples: { readonly recent: number; readonly total: number };
  readonly features: readonly FeatureSnapshot[];
}

export interface DriftOptions {
  readonly now?: () => number;
  readonly seed?: number;
}

/** Compares a sample of one version's live inputs and predictions with its training profile. */
export class DriftTracker {
  readonly #served: ServedVersion;
  readonly #features: { profile: FeatureProfile; tally: Tally; offset: number }[] = [];
  /** The number of samples; then for each feature its bins and its unseen count. */
  readonly #sums: RecentSums;
  readonly #sampler: Sampler;
  readonly #now: () => number;

  constructor({ role, name, version }: ServedVersion, profile: TrainingProfile, options: DriftOptions = {}) {
    if (profile.format > PROFILE_FORMAT) {
      const message = `The training profile of ${name}/${version} is from a newer release. Upgrade Scoreline.`;
      throw new ScorelineError('NEWER_FORMAT', message);
    }
    let width = 1;
    for (const feature of profile.features) {
      this.#features.push({ profile: feature, tally: createTally(feature.bins), offset: width });
      width += binCount(feature.bins) + 1;
    }
    this.#served = { role, name, version };
    this.#sums = new RecentSums(width, DRIFT_WINDOW_MS);
    this.#sampler = new Sampler(options.seed ?? Math.floor(Math.random() * 2 ** 32));
    this.#now = options.now ?? Date.now;
  }

  /** `inputs` is the frame that was scored, with its hidden columns. All three are row for row. */
  observe(inputs: Frame, scores: Pick<Scores, 'prediction' | 'predictedLabel'>, verdicts: Verdicts): void {
    const now = this.#now();
    const { rows, weight } = this.#sampler.pick(inputs.length, now);
    if (rows.length === 0) return;
    const scored = rows.filter((row) => verdicts.isLive(row));
    const wellFormed = rows.filter((row) => verdicts.isLive(row) || REFUSALS.includes(verdicts.failure(row)?.code));
    const sums = this.#sums.at(now);
    sums[0] += wellFormed.length;
    for (const { profile, tally, offset } of this.#features) {
      const column = profile.of === 'input' ? inputs.find(profile.column ?? profile.name) : predictionColumn(scores);
      if (column) tally(column, profile.of === 'input' ? wellFormed : scored, weight, sums, offset);
    }
  }

  snapshot(): DriftSnapshot {
    const { recent, total } = this.#sums.read(this.#now());
    const features = this.#features.map(({ profile: { name, of, bins, counts }, offset }): FeatureSnapshot => {
      const end = offset + binCount(bins);
      const live = (sums: number[]): LiveCounts => ({ bins: sums.slice(offset, end), unseen: sums[end] });
      const trained = Math.max(1, sumOf(counts));
      return {
        name,
        of,
        labels: binLabels(bins),
        expected: counts.map((count) => count / trained),
        tracksUnseen: bins.kind === 'category' && bins.known !== undefined,
        recent: live(recent),
        total: live(total),
      };
    });
    return { ...this.#served, samples: { recent: recent[0], total: total[0] }, features };
  }
}
