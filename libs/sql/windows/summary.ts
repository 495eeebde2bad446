/*
 * The summary of a run of values, from which every statistic is read. Summaries are only ever joined, and nothing is
 * subtracted, so a huge value or a NaN that leaves a frame leaves no trace. Sums are kept as two doubles, about 32
 * digits, so the way in which a frame happens to be cut into runs does not show in the result.
 */
import { SPREADS, type Statistic } from '../functions/window-names.ts';
import { ABSENT } from './values.ts';

const COUNT = 0;
const SUM = 1;
const SUM_ERROR = 2;
const SQUARES = 3;
const SQUARES_ERROR = 4;
const MIN = 5;
const MAX = 6;
const FIRST = 7;
const LAST = 8;
/** The doubles in a summary. One with a count of 0 is empty, whatever else it holds. */
export const SUMMARY_SIZE = 9;

/** Dekker's constant, which splits a double into two halves whose products are exact. */
const SPLITTER = 2 ** 27 + 1;

/** What rounding lost from `sum`, which is `a + b`. */
function sumError(a: number, b: number, sum: number): number {
  const part = sum - a;
  return a - (sum - part) + (b - part);
}

/** What rounding lost from `product`, which is `a * b`. */
function productError(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

function addPair(into: Float64Array, at: number, value: number, error: number): void {
  const sum = into[at] + value;
  into[at + 1] += error + sumError(into[at], value, sum);
  into[at] = sum;
}

export interface ColumnOrder {
  /** Set for a column that may hold codes: of texts, or of longs beyond 2^53. */
  compare: ((a: number, b: number) => number) | undefined;
}

/** Makes the summaries of one column. Values are added from the oldest to the newest. */
export class Summarizer {
  readonly #order: ColumnOrder;
  readonly #squares: boolean;
  readonly #extremes: boolean;
  readonly #part = new Float64Array(SUMMARY_SIZE);

  /** Its summaries are good for these statistics alone. */
  constructor(order: ColumnOrder, statistics: readonly Statistic[]) {
    this.#order = order;
    this.#squares = statistics.some((statistic) => SPREADS.includes(statistic));
    this.#extremes = this.#squares || statistics.includes('min') || statistics.includes('max');
  }

  /** Adds the values at `start`, `start + step` and so on, up to `end`. */
  addValues(into: Float64Array, at: number, data: Float64Array, start: number, end: number, step: number): void {
    if (into[at + COUNT] === 0) this.#summarize(into, at, data, start, end, step);
    else {
      this.#summarize(this.#part, 0, data, start, end, step);
      this.addSummary(into, at, this.#part, 0);
    }
  }

  addSummary(into: Float64Array, at: number, from: Float64Array, own: number): void {
    if (from[own + COUNT] === 0) return;
    if (into[at + COUNT] === 0) {
      copySummary(into, at, from, own);
      return;
    }
    into[at + COUNT] += from[own + COUNT];
    addPair(into, at + SUM, from[own + SUM], from[own + SUM_ERROR]);
    addPair(into, at + SQUARES, from[own + SQUARES], from[own + SQUARES_ERROR]);
    into[at + LAST] = from[own + LAST];
    if (!this.#extremes) return;
    if (this.#isBelow(from[own + MIN], into[at + MIN])) into[at + MIN] = from[own + MIN];
    if (this.#isBelow(into[at + MAX], from[own + MAX])) into[at + MAX] = from[own + MAX];
  }

  /** As in Spark, NaN is above every number. */
  #isBelow(a: number, b: number): boolean {
    const { compare } = this.#order;
    return compare ? compare(a, b) < 0 : a < b || (Number.isNaN(b) && !Number.isNaN(a));
  }

  #summarize(into: Float64Array, at: number, data: Float64Array, from: number, end: number, step: number): void {
    let start = from;
    while (start < end && data[start] === ABSENT) start += step;
    into[at + COUNT] = 0;
    if (start >= end) return;
    const extremes = this.#extremes;
    let count = 0;
    let sum = 0;
    let error = 0;
    let min = data[start];
    let max = min;
    let last = min;
    for (let cell = start; cell < end; cell += step) {
      const value = data[cell];
      if (value === ABSENT) continue;
      const next = sum + value;
      error += sumError(sum, value, next);
      sum = next;
      count++;
      last = value;
      if (!extremes) continue;
      if (value < min) min = value;
      if (value > max) max = value;
    }
    into[at + COUNT] = count;
    into[at + SUM] = sum;
    into[at + SUM_ERROR] = error;
    into[at + MIN] = min;
    into[at + MAX] = max;
    into[at + FIRST] = data[start];
    into[at + LAST] = last;
    if (this.#squares) sumSquares(into, at, data, start, end, step);
    if (extremes && (this.#order.compare || Number.isNaN(sum))) this.#findExtremes(into, at, data, start, end, step);
  }

  /** For texts and NaN, which `<` does not order. */
  #findExtremes(into: Float64Array, at: number, data: Float64Array, start: number, end: number, step: number): void {
    into[at + MIN] = into[at + MAX] = data[start];
    for (let cell = start; cell < end; cell += step) {
      const value = data[cell];
      if (value === ABSENT) continue;
      if (this.#isBelow(value, into[at + MIN])) into[at + MIN] = value;
      if (this.#isBelow(into[at + MAX], value)) into[at + MAX] = value;
    }
  }
}

function sumSquares(
  into: Float64Array,
  at: number,
  data: Float64Array,
  start: number,
  end: number,
  step: number,
): void {
  let sum = 0;
  let error = 0;
  for (let cell = start; cell < end; cell += step) {
    const value = data[cell];
    if (value === ABSENT) continue;
    const square = value * value;
    const next = sum + square;
    error += sumError(sum, square, next) + productError(value, value, square);
    sum = next;
  }
  into[at + SQUARES] = sum;
  into[at + SQUARES_ERROR] = error;
}

/** An infinite sum has NaN as its error. */
function sumOf(summary: Float64Array): number {
  return Number.isFinite(summary[SUM]) ? summary[SUM] + summary[SUM_ERROR] : summary[SUM];
}

/** The sum of squared deviations, as (n Σx² − (Σx)²) / n. With 32 digits, the subtraction leaves enough. */
function deviationsOf(summary: Float64Array): number {
  const count = summary[COUNT];
  if (summary[MIN] === summary[MAX] && Number.isFinite(summary[MIN])) return 0;
  const sum = sumOf(summary);
  const rest = sumError(summary[SUM], summary[SUM_ERROR], sum);
  const scaled = count * summary[SQUARES];
  const squared = sum * sum;
  const scaledError = productError(count, summary[SQUARES], scaled) + count * summary[SQUARES_ERROR];
  const squaredError = productError(sum, sum, squared) + 2 * sum * rest;
  const difference = scaled - squared;
  return Math.max(0, difference + (sumError(scaled, -squared, difference) + (scaledError - squaredError))) / count;
}

/** ABSENT where SQL gives null. */
export function statisticOf(statistic: Statistic, summary: Float64Array): number {
  const count = summary[COUNT];
  if (count === 0) return statistic === 'count' ? 0 : ABSENT;
  switch (statistic) {
    case 'count':
      return count;
    case 'sum':
      return sumOf(summary);
    case 'avg':
      return sumOf(summary) / count;
    case 'min':
      return summary[MIN];
    case 'max':
      return summary[MAX];
    case 'first':
      return summary[FIRST];
    case 'last':
      return summary[LAST];
    case 'var_pop':
      return deviationsOf(summary) / count;
    case 'stddev_pop':
      return Math.sqrt(deviationsOf(summary) / count);
    case 'var_samp':
      return count < 2 ? ABSENT : deviationsOf(summary) / (count - 1);
    case 'stddev_samp':
      return count < 2 ? ABSENT : Math.sqrt(deviationsOf(summary) / (count - 1));
  }
}

export function copySummary(into: Float64Array, at: number, from: Float64Array, own: number): void {
  for (let field = 0; field < SUMMARY_SIZE; field++) into[at + field] = from[own + field];
}

export function clearSummary(summary: Float64Array, at: number): void {
  summary[at + COUNT] = 0;
}
