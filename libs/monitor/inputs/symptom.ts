/** A streak or a share must last this long, so that a burst of odd records on a fast topic is no warning. */
const HOLD_MS = 10_000;
/** A streak counts once its chance, at the usual rate, is below this. */
const STREAK_CHANCE = 1e-6;
/** The same for a streak that is all there has been, as in a short run. */
const FIRST_STREAK_CHANCE = 0.01;
/** No rate is taken as lower, which makes the shortest streak five records. */
const LEAST_RATE = 0.05;
/** Assumed where training's rate is not known. It makes the shortest streak ten records. */
const UNKNOWN_RATE = 0.25;
const RECOVERY_RECORDS = 5;
const PERIOD_RECORDS = 40;
/** The live rate starts from this many good records, so that the first few do not sway it. */
const PRIOR_RECORDS = 20;

/** How many of the recent records show a symptom. */
export type Extent = 'all' | 'most';

/**
 * Decides whether something that records may show now and then, such as an absent key, has become the rule. That is so after
 * a streak too long to be chance, which a slow topic needs, or a period in which the share is nearer to all than to training's,
 * which catches a change in only some of the producers.
 */
export class Symptom {
  /** Undefined while all is well. Only `settle` changes it. */
  extent: Extent | undefined;
  readonly #trainingRate: number | undefined;
  readonly #streak = { shows: false, length: 0, since: 0 };
  readonly #period = { showing: 0, records: 0, since: 0 };
  /** Records before the current streak, while all was well. They give the producer's own habit. */
  readonly #usual = { showing: 0, records: 0 };
  #wasEverClear = false;

  constructor(trainingRate: number | undefined) {
    this.#trainingRate = trainingRate;
  }

  /** Whether the records so far would raise it, or soon will. */
  get suspected(): boolean {
    return this.#hasLongStreak || this.#isInEveryRecord || this.#hasHighShare(this.#periodRecords / 2);
  }

  add(shows: boolean, now: number): void {
    const [streak, period] = [this.#streak, this.#period];
    if (shows !== streak.shows || streak.length === 0) this.#startStreak(shows, now);
    streak.length++;
    if (period.records++ === 0) period.since = now;
    if (shows) period.showing++;
  }

  /** When `ended`, no more records will come, so nothing is waited for. */
  settle(now: number, ended = false): void {
    const [streak, period] = [this.#streak, this.#period];
    const hasLasted = (since: number): boolean => ended || now - since >= HOLD_MS;
    if (period.records >= this.#periodRecords && hasLasted(period.since)) {
      this.extent = this.#hasHighShare(0) ? 'most' : undefined;
      [period.showing, period.records] = [0, 0];
    }
    if (!hasLasted(streak.since)) return;
    if (this.#hasLongStreak || (ended && this.#isInEveryRecord)) this.extent = 'all';
    else if (this.extent && !ended && this.#hasRecovered) {
      this.extent = undefined;
      [period.showing, period.records] = [0, 0];
    }
  }

  #startStreak(shows: boolean, now: number): void {
    const streak = this.#streak;
    if (!this.extent) {
      this.#usual.records += streak.length;
      if (streak.shows) this.#usual.showing += streak.length;
    }
    if (!shows) this.#wasEverClear = true;
    streak.shows = shows;
    streak.length = 0;
    streak.since = now;
  }

  get #hasLongStreak(): boolean {
    const liveRate = this.#usual.showing / (this.#usual.records + PRIOR_RECORDS);
    const rate = Math.max(this.#trainingRate ?? UNKNOWN_RATE, liveRate, LEAST_RATE);
    return this.#streak.shows && rate ** this.#streak.length <= STREAK_CHANCE;
  }

  get #isInEveryRecord(): boolean {
    return !this.#wasEverClear && (this.#trainingRate ?? 0) ** this.#streak.length <= FIRST_STREAK_CHANCE;
  }

  get #hasRecovered(): boolean {
    return !this.#streak.shows && this.#streak.length >= RECOVERY_RECORDS * (1 - (this.#trainingRate ?? 0));
  }

  /** Enough to put the threshold four standard errors above training's rate. */
  get #periodRecords(): number {
    const rate = this.#trainingRate ?? 0;
    return Math.max(PERIOD_RECORDS, (64 * rate) / (1 - rate));
  }

  /** With no rate from training, any share may be the producer's habit, so only a streak raises the symptom. */
  #hasHighShare(leastRecords: number): boolean {
    const { showing, records } = this.#period;
    const rate = this.#trainingRate;
    const threshold = rate === undefined ? 1 : (1 + rate) / 2;
    // It ends at a lower share than it begins, so that it does not flap.
    const slack = this.extent ? 0.1 * (1 - (rate ?? 0)) : 0;
    return records >= leastRecords && showing > (threshold - slack) * records;
  }
}
