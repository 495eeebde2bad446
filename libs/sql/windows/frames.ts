/* Finds a record's frames among its key's events, and computes their values. */
import { SHORT_FRAME } from './key-store.ts';
import { BLOCK, BLOCK_BITS, type Cells, LongFrames, type Meter } from './long-frames.ts';
import type { FramePlan, MeasurePlan, TimelinePlan } from './plan.ts';
import { type ColumnOrder, clearSummary, copySummary, SUMMARY_SIZE, Summarizer, statisticOf } from './summary.ts';
import { ABSENT } from './values.ts';

/** Up to this length it is quicker to compare a frame's values with each other than to keep a tally of them. */
const SHORT_DISTINCT = 24;
/** Up to this many blocks it is quicker to read their events again than to keep an index of them. */
const FEW_BLOCKS = 32;

/*
 * A key's cache has where each frame last started and ended, which is where the next search begins. Then each measure has its
 * middle: the first and the last of the whole blocks that its frame covered, and their summary. That changes only once in
 * 16 records, and in between just the events at the frame's two ends are read.
 */
const BOUNDS_SIZE = 2;
const MIDDLE_SIZE = 2 + SUMMARY_SIZE;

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
  /** Both are by column. These summarizers make what any of the column's measures needs. */
  readonly orders: readonly ColumnOrder[];
  readonly summarizers: readonly Summarizer[];
  readonly cacheSize: number;
  /** By slot: the distinct values of the evicted events, for each of the plan's `collected` columns. */
  readonly collected = new Map<number, Set<number>[]>();
  readonly #plan: TimelinePlan;
  readonly #meter: Meter;
  readonly #long = new Map<number, LongFrames>();
  readonly #summary = new Float64Array(SUMMARY_SIZE);
  readonly #middle = new Float64Array(SUMMARY_SIZE);
  readonly #byMeasure: Summarizer[] = [];
  readonly #cells: Cells;

  constructor(plan: TimelinePlan, meter: Meter) {
    this.#plan = plan;
    this.#meter = meter;
    const measures = plan.frames.flatMap((frame) => frame.measures);
    const summarizerOf = (column: number, own: readonly MeasurePlan[]): Summarizer =>
      new Summarizer(
        this.orders[column],
        own.flatMap(({ results }) => results.map(({ statistic }) => statistic)),
      );
    this.orders = Array.from({ length: plan.width }, () => ({ compare: undefined }));
    this.summarizers = this.orders.map((_, column) =>
      summarizerOf(
        column,
        measures.filter((own) => own.column === column),
      ),
    );
    for (const own of measures) this.#byMeasure[own.index] = summarizerOf(own.column, [own]);
    this.cacheSize = plan.frames.length * BOUNDS_SIZE + measures.length * MIDDLE_SIZE;
    this.#cells = { data: this.#summary, start: 0, step: plan.width };
  }

  /** Writes the record's values to `row` of each call's output. */
  compute(placed: Placed, outputs: readonly Float64Array[], row: number): void {
    const { frames, width } = this.#plan;
    const { data, events, position, first } = placed;
    const time = data[events + position * width];
    const cached = position >= SHORT_FRAME;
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
        const bounds = placed.header - this.cacheSize + index * BOUNDS_SIZE;
        if (end > 0)
          high = countBefore(placed, width, position, time - end, true, cached ? data[bounds + 1] | 0 : position);
        if (!unbounded && data[events + low * width] < time - start)
          low = countBefore(placed, width, high, time - start, false, (cached && data[bounds] | 0) || position);
        if (cached) {
          data[bounds] = low;
          data[bounds + 1] = high;
        }
        low = Math.max(low, oldest);
      }
      // The evicted events are held as one summary, which a frame takes whole or not at all.
      const coversEvicted = frame.unit === 'rows' ? high >= 0 : time - end >= placed.evictedTime;
      const evicted = unbounded && first < 0 && coversEvicted ? -first : 0;
      this.#computeFrame(placed, frame, low, Math.max(low, high), evicted, outputs, row);
    }
  }

  /** Called before `compute`, for a record that went in before others. The key now has `count` events. */
  onLate({ slot, data, header, events, position }: Placed, count: number): void {
    this.#long.get(slot)?.insert(position, data, events + position * this.#plan.width);
    for (let index = 0; count > SHORT_FRAME && index < this.#byMeasure.length; index++) {
      const middle = header - (index + 1) * MIDDLE_SIZE;
      if (data[middle + 1] * BLOCK > position) data[middle + 1] = 0;
    }
  }

  /** The key's events have been trimmed, or removed. */
  dropIndex(slot: number): void {
    const long = this.#long.get(slot);
    if (long) long.bytes = 0;
    this.#long.delete(slot);
  }

  #computeFrame(
    placed: Placed,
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
      this.#summarize(placed, measures[at], low, high, evicted > 0);
      for (let result = 0; result < results.length; result++)
        outputs[results[result].call][row] = statisticOf(results[result].statistic, this.#summary);
    }
    for (let at = 0; at < distincts.length; at++) {
      const { column, call } = distincts[at];
      outputs[call][row] = this.#countDistinct(placed, call, column, low, high, evicted > 0);
    }
  }

  #summarize(placed: Placed, measure: MeasurePlan, low: number, high: number, evicted: boolean): void {
    const { data } = placed;
    const { width } = this.#plan;
    const start = placed.events + measure.column;
    const summarizer = this.#byMeasure[measure.index];
    const summary = this.#summary;
    clearSummary(summary, 0);
    if (evicted) summarizer.addSummary(summary, 0, data, placed.header + measure.evicted * SUMMARY_SIZE);
    if (high - low <= SHORT_FRAME) {
      summarizer.addValues(summary, 0, data, start + low * width, start + high * width, width);
      return;
    }
    const first = (low + BLOCK - 1) >> BLOCK_BITS;
    const last = high >> BLOCK_BITS;
    const middle = placed.header - (measure.index + 1) * MIDDLE_SIZE;
    if (data[middle] !== first || data[middle + 1] !== last) this.#updateMiddle(placed, measure, middle, first, last);
    summarizer.addValues(summary, 0, data, start + low * width, start + first * BLOCK * width, width);
    summarizer.addSummary(summary, 0, data, middle + 2);
    summarizer.addValues(summary, 0, data, start + last * BLOCK * width, start + high * width, width);
  }

  /** The order of the additions depends on the blocks alone, and not on what was cached, so that no rounding does. */
  #updateMiddle(placed: Placed, { index, column }: MeasurePlan, middle: number, first: number, last: number): void {
    const { data } = placed;
    const before = data[middle + 1] | 0;
    const grown = data[middle] === first && before > first && before < last;
    data[middle] = first;
    data[middle + 1] = last;
    if (last - first > FEW_BLOCKS) {
      clearSummary(this.#middle, 0);
      const blocks = this.#longFrames(placed.slot).blocks(column, this.summarizers[column]);
      blocks.addTo(this.#middle, this.#cellsOf(placed, column), first, last);
      copySummary(data, middle + 2, this.#middle, 0);
      return;
    }
    if (!grown) clearSummary(data, middle + 2);
    const { width } = this.#plan;
    for (let block = grown ? before : first; block < last; block++) {
      const start = placed.events + column + block * BLOCK * width;
      this.#byMeasure[index].addValues(data, middle + 2, data, start, start + BLOCK * width, width);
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
