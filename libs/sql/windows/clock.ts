const BLOCK = 1024;
/** Idle keys are looked for this often in the time that they are kept. */
const SWEEPS_PER_IDLE = 8;
/** So many sweeps span that time even if one step between them is a jump. */
const SWEEPS = SWEEPS_PER_IDLE + 2;

const RECORDS = 0;
const NOW = 1;
const LAST_MEDIAN = 2;
const FORGOTTEN = 3;
const SINCE = 4;
const LAST = 5;
const BEFORE_LAST = 6;
const FIRST_SWEEP = 7;
const FIRST_TIME = FIRST_SWEEP + SWEEPS;

/**
 * The event time that a stream has reached: the lower of the median times of its last two blocks of 1,024 records. Every
 * record counts, since devices that report in turn would fool a sample. It ticks by records, so batch sizes have no effect on it.
 */
export class EventClock {
  /** All that it knows, as doubles, for snapshots. */
  readonly state = new Float64Array(FIRST_TIME + BLOCK).fill(Number.NEGATIVE_INFINITY, NOW);
  /** The time of each of the last sweeps, newest first. */
  readonly #sweeps = this.state.subarray(FIRST_SWEEP, FIRST_TIME);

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
    state[FIRST_TIME + records] = time;
    state[RECORDS] = (records + 1) % BLOCK;
    if (records + 1 < BLOCK) return false;
    const median = state.subarray(FIRST_TIME).sort()[BLOCK / 2 - 1];
    state[NOW] = Math.min(median, state[LAST_MEDIAN]);
    state[LAST_MEDIAN] = median;
    return true;
  }

  /**
   * Whether it is time to look for keys that have been idle for `idle`. If so, the caller must forget them.
   *
   * A faulty producer can carry the median off to 2099, when every key would look idle. So a key is idle only if it was last
   * seen before the oldest of the sweeps. A jump, however long, is then one step of several, and is undone when the time returns.
   */
  startSweep(idle: number): boolean {
    const { state, now } = this;
    const sweeps = this.#sweeps;
    while (sweeps[0] > now) sweeps.copyWithin(0, 1).fill(Number.NEGATIVE_INFINITY, -1);
    if (!(now - sweeps[0] > idle / SWEEPS_PER_IDLE)) return false;
    sweeps.copyWithin(1, 0)[0] = now;
    state[FORGOTTEN] = sweeps[SWEEPS - 1];
    return Number.isFinite(state[FORGOTTEN]);
  }
}
