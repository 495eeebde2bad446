/* Window functions as their definition reads, one record at a time, with exact arithmetic. It shares no code with the product. */

export interface NaiveWindow {
  fn: string;
  arg?: string;
  keys?: string[];
  /** The ORDER BY column, in milliseconds or plain numbers. Absent is the order of arrival. */
  time?: string;
  unit?: 'rows' | 'range';
  start?: number;
  end?: number;
  /** A boolean column. */
  filter?: string;
  ignoreNulls?: boolean;
  offset?: number;
  fallback?: unknown;
}

const SCALE = 2n ** 64n;
const exact = (value: number) => BigInt(value * 2 ** 64);
const total = (values: bigint[]) => values.reduce((sum, value) => sum + value, 0n);
/** NaN is above every number. */
const below = (a, b) => a < b || (Number.isNaN(b) && !Number.isNaN(a));

function variance(values: number[], lost: number) {
  if (values.length <= lost) return null;
  if (!values.every(Number.isFinite)) return Number.NaN;
  const [scaled, count] = [values.map(exact), BigInt(values.length)];
  const spread = count * total(scaled.map((value) => value * value)) - total(scaled) ** 2n;
  return Number(spread) / Number(SCALE * SCALE) / values.length / (values.length - lost);
}

function sum(values: number[]) {
  if (!values.every(Number.isFinite)) return values.reduce((a, b) => a + b);
  return Number(total(values.map(exact))) / Number(SCALE);
}

const root = (value) => (value === null ? null : Math.sqrt(value));

function aggregate({ fn, arg, filter, ignoreNulls }: NaiveWindow, frame) {
  const all = frame.filter((record) => !filter || record[filter] === true).map((record) => (arg ? record[arg] : 1));
  const values = all.filter((value) => value !== null && value !== undefined);
  if (fn === 'count') return values.length;
  if (fn === 'count_if') return values.filter(Boolean).length;
  if (fn === 'distinct') return new Set(values).size;
  if (fn === 'first' || fn === 'last') return (ignoreNulls ? values : all).at(fn === 'first' ? 0 : -1) ?? null;
  if (values.length === 0) return null;
  return {
    sum: () => sum(values),
    avg: () => sum(values) / values.length,
    min: () => values.reduce((a, b) => (below(b, a) ? b : a)),
    max: () => values.reduce((a, b) => (below(a, b) ? b : a)),
    variance: () => variance(values, 1),
    var_pop: () => variance(values, 0),
    stddev: () => root(variance(values, 1)),
    stddev_pop: () => root(variance(values, 0)),
  }[fn]();
}

/** Each record's value, among the records that arrived up to it. */
export function naiveWindow(window: NaiveWindow, records, expireAfter = Number.POSITIVE_INFINITY) {
  const { fn, arg, keys = [], time, unit = 'range', start = Number.POSITIVE_INFINITY, end = 0, offset = 1 } = window;
  const timeOf = (record) => (time ? Number(record[time]) : 0);
  const byKey = new Map();
  return records.map((record) => {
    const key = JSON.stringify(keys.map((name) => String(record[name] ?? '\0')));
    byKey.set(key, [...(byKey.get(key) ?? []), record]);
    const earlier = byKey
      .get(key)
      .filter((other) => timeOf(other) <= timeOf(record))
      .sort((a, b) => timeOf(a) - timeOf(b));
    const run = earlier.slice(
      earlier.findLastIndex((own, at) => at === 0 || timeOf(own) - timeOf(earlier[at - 1]) > expireAfter),
    );
    if (fn === 'row_number') return run.length;
    if (fn === 'lag') return offset < run.length ? (run.at(-1 - offset)[arg] ?? null) : (window.fallback ?? null);
    const back = (other, at) => (unit === 'rows' ? run.length - 1 - at : timeOf(record) - timeOf(other));
    return aggregate(
      window,
      run.filter((other, at) => back(other, at) <= start && back(other, at) >= end),
    );
  });
}

/** The window in SQL. Its RANGE is in milliseconds of a timestamp. */
export function sqlOf(window: NaiveWindow): string {
  const { fn, arg = '*', keys = [], time, unit, start = Number.POSITIVE_INFINITY, end = 0, offset = 1 } = window;
  const bound = (back) => {
    if (back === 0 || back === Number.POSITIVE_INFINITY) return back === 0 ? 'CURRENT ROW' : 'UNBOUNDED PRECEDING';
    return unit === 'rows' ? `${back} PRECEDING` : `INTERVAL ${back} MILLISECONDS PRECEDING`;
  };
  const call = {
    distinct: `count(DISTINCT ${arg})`,
    row_number: 'row_number()',
    lag: `lag(${[arg, offset, JSON.stringify(window.fallback)].filter((part) => part !== undefined).join(', ')})`,
  }[fn];
  const over = [
    keys.length > 0 && `PARTITION BY ${keys.join(', ')}`,
    time && `ORDER BY ${time}`,
    unit && `${unit.toUpperCase()} BETWEEN ${bound(start)} AND ${bound(end)}`,
  ];
  const modifiers = [window.filter && `FILTER (WHERE ${window.filter})`, window.ignoreNulls && 'IGNORE NULLS'];
  return [call ?? `${fn}(${arg})`, ...modifiers, `OVER (${over.filter(Boolean).join(' ')})`].filter(Boolean).join(' ');
}

/** The first few places where the values differ, by more than rounding where they are numbers. */
export function differences(actual: unknown[], expected: unknown[]) {
  const agree = (a, b) =>
    Object.is(a, b) || (typeof a === 'number' && typeof b === 'number' && Math.abs(a - b) <= 1e-12 * Math.abs(b));
  return Array.from({ length: Math.max(actual.length, expected.length) }, (_, row) => ({
    row,
    actual: actual[row],
    expected: expected[row],
  }))
    .filter((own) => !agree(own.actual, own.expected))
    .slice(0, 3);
}
