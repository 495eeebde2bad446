import { type Column, lengthOf, type Output, type Verdicts, vectorAt } from '../../frame/index.ts';
import { MONITOR_LIMITS } from '../limits.ts';
import { RecentSums } from '../recent.ts';
import { servedKey } from '../served.ts';
import { Join } from './join.ts';
import { type JoinKeys, keyAt } from './keys.ts';
import { ACCURACY_WINDOW_MS, Scorecard, type ScorecardSnapshot, type ServedModel } from './scorecard.ts';

const MAX_LABEL_LENGTH = 1000;
const [SEEN, MATCHED] = [0, 1];

type Item =
  | { side: 'label'; size: number; label: string; at: number }
  | { side: 'prediction'; size: number; card: Scorecard; prediction: number; probability?: number[] };

export interface LabelCounts {
  /** Every replica reads every label, so across replicas this is the greatest, not the sum. */
  readonly seen: number;
  readonly matched: number;
}

/** One replica's results, in the last hour and since it started. It is plain JSON. */
export interface AccuracySnapshot {
  readonly labels: { readonly recent: LabelCounts; readonly total: LabelCounts };
  readonly waiting: number;
  /** The share of keys that is joined: 1, unless more was waiting than fits. */
  readonly sampled: number;
  readonly versions: readonly ScorecardSnapshot[];
}

export interface AccuracyOptions {
  /** How far apart a prediction and its label may arrive, in either order. */
  readonly windowMs: number;
  /** The stream has a shadow model, whose predictions need each label too. */
  readonly shadow?: boolean;
  readonly capacity?: number;
  readonly now?: () => number;
}

/** Joins a stream's predictions to the true outcomes, and keeps each version's score. */
export class LiveAccuracy {
  readonly #main: Join<Item>;
  readonly #shadow: Join<Item> | undefined;
  /** The most recently used last. */
  readonly #cards = new Map<string, Scorecard>();
  readonly #labels = new RecentSums(2, ACCURACY_WINDOW_MS);
  readonly #now: () => number;

  constructor({ windowMs, shadow, capacity = MONITOR_LIMITS.waiting.max, now = Date.now }: AccuracyOptions) {
    this.#now = now;
    this.#main = new Join<Item>(windowMs, capacity, (a, b, weight) => this.#recordPair(a, b, weight, true));
    if (shadow)
      this.#shadow = new Join<Item>(windowMs, capacity, (a, b, weight) => this.#recordPair(a, b, weight, false));
  }

  /**
   * Call this once the batch is committed. `keys` and `output` are row for row, and `models` lines up with
   * `output.models.versions`. With `verdicts`, rows that are not live are left out.
   */
  predictions(
    keys: JoinKeys,
    output: Pick<Output, 'prediction' | 'probability' | 'models'>,
    models: readonly ServedModel[],
    verdicts?: Verdicts,
  ): void {
    const { prediction, probability } = output;
    if (!prediction || models.length === 0) return;
    const cards = models.map((model) => this.#cardFor(model));
    const size = 1 + Math.floor((probability?.width ?? 0) / 16);
    const join = models[0].role === 'shadow' ? this.#shadow : this.#main;
    join?.add(keys, prediction.values.length, this.#now(), (row) => {
      const card = cards[output.models?.versionOf[row] ?? 0];
      if (!card || verdicts?.isLive(row) === false) return undefined;
      const probabilities = probability && vectorAt(probability, row);
      return { side: 'prediction', size, card, prediction: prediction.values[row], probability: probabilities };
    });
  }

  /** A row that is not live, or lacks its key or its label, is countsAsMatch and stays unmatched. */
  labels(keys: Column, labels: Column, verdicts?: Verdicts): void {
    const at = this.#now();
    const length = lengthOf(keys);
    this.#labels.at(at)[SEEN] += length;
    const itemAt = (row: number): Item | undefined => {
      const label = verdicts?.isLive(row) === false ? null : keyAt(labels, row);
      if (label === null || label.length > MAX_LABEL_LENGTH) return undefined;
      return { side: 'label', size: 1 + (label.length >> 7), label, at };
    };
    this.#main.add(keys, length, at, itemAt);
    this.#shadow?.add(keys, length, at, itemAt);
  }

  snapshot(): AccuracySnapshot {
    const now = this.#now();
    this.#main.expire(now);
    this.#shadow?.expire(now);
    const { recent, total } = this.#labels.read(now);
    const counts = (sums: number[]): LabelCounts => ({ seen: sums[SEEN], matched: sums[MATCHED] });
    return {
      labels: { recent: counts(recent), total: counts(total) },
      waiting: this.#main.waiting + (this.#shadow?.waiting ?? 0),
      sampled: this.#main.sampled,
      versions: [...this.#cards.values()].map((card) => card.snapshot(now)),
    };
  }

  #recordPair(first: Item, second: Item, weight: number, countsAsMatch: boolean): void {
    const [outcome, predicted] = first.side === 'label' ? [first, second] : [second, first];
    if (outcome.side !== 'label' || predicted.side !== 'prediction') return;
    const compared = predicted.card.add(
      predicted.prediction,
      predicted.probability,
      outcome.label,
      weight,
      this.#now(),
    );
    // Counted at the time when the label was seen, so that no window has more labels matched than seen.
    if (compared && countsAsMatch) this.#labels.at(outcome.at)[MATCHED] += weight;
  }

  /** Undefined for a model whose predictions have no right answer, such as a clustering. */
  #cardFor(model: ServedModel): Scorecard | undefined {
    if (model.signature.task !== 'classification' && model.signature.task !== 'regression') return undefined;
    const key = servedKey(model);
    const card = this.#cards.get(key) ?? new Scorecard(model);
    this.#cards.delete(key);
    this.#cards.set(key, card);
    const [oldest] = this.#cards.keys();
    if (this.#cards.size > MONITOR_LIMITS.versions.max) this.#cards.delete(oldest);
    return card;
  }
}
