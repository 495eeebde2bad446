const BLOCK = 1024;
const SAMPLES = 32;

const RECORDS = 0;
const NOW = 1;
const LAST_MEDIAN = 2;
const SWEPT_AT = 3;
const FORGOTTEN = 4;
const SINCE = 5;
const LAST = 6;
const BEFORE_LAST = 7;
const FIRST_SAMPLE = 8;

/**
 * The event time that a stream has reached: the lower of the median times of its last two blocks of 1,024 records. It takes
 * over a thousand absurd times in a row to move it. It ticks by records, so batch sizes have no effect on it.
 */
export class EventClock {
  /** All that it knows, as doubles, for snapshots. */
  readonly state = new Float64Array(FIRST_SAMPLE + SAMPLES).fill(Number.NEGATIVE_INFINITY, NOW);

  constructor() {
    // Until the first block has ended, nothing can be said to be idle.
    this.state[NOW] = this.state[LAST_MEDIAN] = Number.POSITIVE_INFINITY;
    this.restart();
  }

  get now(): number {
    return this.state[NOW];
  }

  /** Keys that were last seen before this time may have been forgotten. */
  get forgotten(): number {
    return this.state[FORGOTTEN];
  }

  /** The event time that the records have covered since the start. */
  get span(): number {
    return Math.max(0, Math.max(this.state[LAST], this.state[BEFORE_LAST]) - this.state[SINCE]);
  }

  /** Records were missed, so `span` counts from the next one. */
  restart(): void {
    this.state[SINCE] = Number.POSITIVE_INFINITY;
    this.state[LAST] = this.state[BEFORE_LAST] = Number.NEGATIVE_INFINITY;
  }

  /** Gives whether `now` may have changed. */
  observe(time: number): boolean {
    const { state } = this;
    state[SINCE] = Math.min(state[SINCE], Math.max(time, state[LAST]));
    state[BEFORE_LAST] = state[LAST];
    state[LAST] = time;
    const records = state[RECORDS] | 0;
    if (records % (BLOCK / SAMPLES) === 0) state[FIRST_SAMPLE + records / (BLOCK / SAMPLES)] = time;
    state[RECORDS] = (records + 1) % BLOCK;
    if (records + 1 < BLOCK) return false;
    const median = state.subarray(FIRST_SAMPLE).sort()[SAMPLES / 2 - 1];
    state[NOW] = Math.min(median, state[LAST_MEDIAN]);
    state[LAST_MEDIAN] = median;
    return true;
  }

  /** Whether it is time to look for keys that have been idle for `idle`. If so, the caller must forget them. */
  startSweep(idle: number): boolean {
    const { state, now } = this;
    state[SWEPT_AT] = Math.min(state[SWEPT_AT], now);
    if (!(now - state[SWEPT_AT] > idle / 8)) return false;
    state[SWEPT_AT] = now;
    state[FORGOTTEN] = now - idle;
    return true;
  }
}
