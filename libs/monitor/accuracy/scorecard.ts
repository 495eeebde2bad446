import { labelMatcher, labelsByClass, type Model, numberInLabel, type Signature } from '../../ml/index.ts';
import { RecentSums } from '../recent.ts';
import type { ServedVersion } from '../served.ts';

export const ACCURACY_WINDOW_MS = 60 * 60_000;
/** As in Spark's logLoss. */
const LEAST_PROBABILITY = 1e-15;

const SUMS = ['rows', 'correct', 'probabilityRows', 'logLoss', 'squaredError'] as const;
const [ROWS, CORRECT, PROBABILITY_ROWS, LOG_LOSS, SQUARED_ERROR] = SUMS.keys();

/** Sums over the predictions that met their label. Every number adds up across replicas. */
export type AccuracySums = Readonly<Record<(typeof SUMS)[number], number>>;

export interface ScorecardSnapshot extends ServedVersion {
  readonly task: 'classification' | 'regression';
  readonly recent: AccuracySums;
  readonly total: AccuracySums;
}

export interface ServedModel extends ServedVersion {
  readonly signature: Signature;
  /** It knows which labels mean each class, besides the class's name. */
  readonly model?: Pick<Model, 'pipeline'>;
}

/** One version's live results. */
export class Scorecard {
  readonly #served: ServedVersion;
  readonly #task: ScorecardSnapshot['task'];
  readonly #classOf: (label: string) => number | undefined;
  readonly #sums = new RecentSums(SUMS.length, ACCURACY_WINDOW_MS);

  constructor({ role, name, version, signature, model }: ServedModel) {
    this.#served = { role, name, version };
    this.#task = signature.task === 'classification' ? 'classification' : 'regression';
    this.#classOf = labelMatcher(labelsByClass(signature, model?.pipeline));
  }

  /** Gives false if the label cannot be compared with a prediction at all. */
  add(
    prediction: number,
    probability: readonly number[] | undefined,
    label: string,
    weight: number,
    at: number,
  ): boolean {
    const sums = this.#sums.at(at);
    if (this.#task === 'regression') {
      const squared = (prediction - (numberInLabel(label) ?? Number.NaN)) ** 2;
      if (!Number.isFinite(squared * weight)) return false;
      sums[SQUARED_ERROR] += weight * squared;
    } else {
      // A class that the model does not know counts as a wrong prediction.
      const truth = this.#classOf(label) ?? -1;
      if (prediction === truth) sums[CORRECT] += weight;
      if (probability) {
        sums[PROBABILITY_ROWS] += weight;
        sums[LOG_LOSS] -= weight * Math.log(Math.min(1, Math.max(probability[truth] || 0, LEAST_PROBABILITY)));
      }
    }
    sums[ROWS] += weight;
    return true;
  }

  snapshot(now: number): ScorecardSnapshot {
    const { recent, total } = this.#sums.read(now);
    const named = (sums: number[]) => Object.fromEntries(SUMS.map((name, i) => [name, sums[i]])) as AccuracySums;
    return { ...this.#served, task: this.#task, recent: named(recent), total: named(total) };
  }
}
