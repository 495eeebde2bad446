/* Finds a record's frames among its key's events, and computes their values. */
import { type Cells, LongFrames, type Meter } from './long-frames.ts';
import type { FramePlan, MeasurePlan, TimelinePlan } from './plan.ts';
import { clearSummary, SUMMARY_SIZE, Summarizer, statisticOf } from './summary.ts';
import { ABSENT } from './values.ts';

/** Up to these lengths it is quicker to read a frame's events than to keep an index of them. */
const SHORT_FRAME = 48;
const SHORT_DISTINCT = 24;

/** A record, where it has been put among its key's events. One object is reused for every record. */
export class Placed {
  slot = 0;
  data: Float64Array = new Float64Array(0);
  /** Where the key's summaries of evicted events begin in `data`, and where its events do. */
  header = 0;
  events = 0;
  position = 0;
  /** The first event since the key last expired. It is negative if that was evicted, and then counts the evicted. */
  first = 0;
  /** The time of the last event that was evicted. */
  evictedTime = 0;
}

/**
 * The number of events, of the first `count`, whose time is before `time` or with `orEqual` at it. The search widens from
 * `hint`, so it costs the logarithm of the distance from there.
 */
export function countBefore(
  { data, events }: Placed,
  width: number,
  count: number,
  time: number,
  orEqual: boolean,
  hint: number,
): number {
  let low = 0;
  let high = count;
  for (let probe = Math.min(hint, count - 1), step = 1; low < high; step *= 2) {
    const own = data[events + probe * width];
    const before = own < time || (orEqual && own === time);
    if (before) low = probe + 1;
    else high = probe;
    probe += before ? step : -step;
    if (probe < low || probe >= high) probe = (low + high) >> 1;
  }
  return low;
}

export class Frames {
  /** By column. */
  readonly summarizers: readonly Summarizer[];
  /** By slot: the distinct values of the evicted events, for each of the plan's `collected` columns. */
  readonly collected = new Map<number, Set<number>[]>();
  readonly #plan: TimelinePlan;
  readonly #meter: Meter;
  readonly #long = new Map<number, LongFrames>();
  readonly #summary = new Float64Array(SUMMARY_SIZE);
  readonly #cells: Cells;

  constructor(plan: TimelinePlan, meter: Meter) {
    this.#plan = plan;
    this.#meter = meter;
    this.summarizers = Array.from({ length: plan.width }, (_, column) => new Summarizer(plan.squared.includes(column)));
    this.#cells = { data: this.#summary, start: 0, step: plan.width };
  }

  /** Writes the record's values to `row` of each call's output. */
  compute(placed: Placed, outputs: readonly Float64Array[], row: number): void {
    const { frames, width } = this.#plan;
    const { data, events, position, first } = placed;
    const time = data[events + position * width];
    const bounds = position > SHORT_FRAME ? this.#long.get(placed.slot)?.bounds : undefined;
    const oldest = Math.max(0, first);
    for (let index = 0; index < frames.length; index++) {
      const frame = frames[index];
      const { start, end } = frame;
      const unbounded = start === Number.POSITIVE_INFINITY;
      let low = oldest;
      let high = position + 1;
      if (frame.unit === 'rows') {
        if (!unbounded) low = Math.max(oldest, (position - start) | 0);
        high = (high - end) | 0;
      } else {
        if (end > 0) high = countBefore(placed, width, position, time - end, true, bounds?.[2 * index + 1] ?? position);
        if (!unbounded)
          low = Math.max(low, countBefore(placed, width, high, time - start, false, bounds?.[2 * index] ?? position));
        if (bounds) {
          bounds[2 * index] = low;
          bounds[2 * index + 1] = high;
        }
      }
      // The evicted events are held as one summary, which a frame takes whole or not at all.
      const coversEvicted = frame.unit === 'rows' ? high >= 0 : time - end >= placed.evictedTime;
      const evicted = unbounded && first < 0 && coversEvicted ? -first : 0;
      this.#computeFrame(placed, index, frame, low, Math.max(low, high), evicted, outputs, row);
    }
  }

  /** Called before `compute`, for a record that went in before others. */
  onLate({ slot, data, events, position }: Placed): void {
    this.#long.get(slot)?.insert(position, data, events + position * this.#plan.width);
  }

  /** The key's events have been trimmed, or removed. */
  dropIndex(slot: number): void {
    const long = this.#long.get(slot);
    if (long) long.bytes = 0;
    this.#long.delete(slot);
  }

  #computeFrame(
    placed: Placed,
    index: number,
    { sizes, values, measures, distincts }: FramePlan,
    low: number,
    high: number,
    evicted: number,
    outputs: readonly Float64Array[],
    row: number,
  ): void {
    for (let at = 0; at < sizes.length; at++) outputs[sizes[at]][row] = high - low + evicted;
    for (let at = 0; at < values.length; at++) {
      const { column, call } = values[at];
      outputs[call][row] = high > low ? placed.data[placed.events + low * this.#plan.width + column] : ABSENT;
    }
    for (let at = 0; at < measures.length; at++) {
      const { results } = measures[at];
      this.#summarize(placed, index, measures[at], low, high, evicted > 0);
      for (let result = 0; result < results.length; result++)
        outputs[results[result].call][row] = statisticOf(results[result].statistic, this.#summary);
    }
    for (let at = 0; at < distincts.length; at++) {
      const { column, call } = distincts[at];
      outputs[call][row] = this.#countDistinct(placed, call, column, low, high, evicted > 0);
    }
  }

  #summarize(placed: Placed, frame: number, measure: MeasurePlan, low: number, high: number, evicted: boolean): void {
    const { data, events } = placed;
    const { column } = measure;
    const { width } = this.#plan;
    const summarizer = this.summarizers[column];
    clearSummary(this.#summary, 0);
    if (evicted) summarizer.addSummary(this.#summary, 0, data, placed.header + measure.evicted * SUMMARY_SIZE);
    if (high - low <= SHORT_FRAME)
      summarizer.addValues(this.#summary, 0, data, events + low * width + column, events + high * width, width);
    else {
      const blocks = this.#longFrames(placed.slot).blocks(column, summarizer);
      blocks.addTo(this.#summary, frame, this.#cellsOf(placed, column), low, high);
    }
  }

  #countDistinct(placed: Placed, call: number, column: number, low: number, high: number, evicted: boolean): number {
    const { width, collected } = this.#plan;
    const known = evicted ? this.collected.get(placed.slot)?.[collected.indexOf(column)] : undefined;
    let count = known?.size ?? 0;
    if (high - low > SHORT_DISTINCT) {
      const tally = this.#longFrames(placed.slot).tally(call, column);
      return count + tally.distinctIn(this.#cellsOf(placed, column), low, high, known);
    }
    const { data } = placed;
    const start = placed.events + low * width + column;
    for (let cell = start, end = start + (high - low) * width; cell < end; cell += width) {
      const value = data[cell];
      if (value === ABSENT || known?.has(value)) continue;
      let earlier = start;
      while (data[earlier] !== value) earlier += width;
      if (earlier === cell) count++;
    }
    return count;
  }

  #cellsOf({ data, events }: Placed, column: number): Cells {
    this.#cells.data = data;
    this.#cells.start = events + column;
    return this.#cells;
  }

  #longFrames(slot: number): LongFrames {
    let long = this.#long.get(slot);
    if (!long) {
      long = new LongFrames(this.#meter);
      this.#long.set(slot, long);
    }
    return long;
  }
}
