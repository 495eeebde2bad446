/* The features of dates and times: their parts, and the gaps between them. */
import { quote } from '../../../core/index.ts';
import { DAY_MS, type Frame, type NumberColumn } from '../../../frame/index.ts';
import type { ColumnSummary } from '../../describe.ts';
import { quantile, sortedPresent } from '../../math/quantile.ts';
import { sqlName } from '../history/features.ts';
import { type Derived, derive } from './numbers.ts';

export interface Time {
  readonly name: string;
  /** Text in the data may have been cast to this. */
  readonly column: NumberColumn;
}

/** With more times than this, only the gaps between neighbours are taken. */
const MAX_PAIRED = 4;
const NEARLY_A_YEAR = 330 * DAY_MS;

export interface Parts {
  readonly used: readonly string[];
  /** Those that would only mark the period of the data. Later records have values of them that no row had. */
  readonly unused: readonly string[];
  readonly years: number;
}

export function partsOf({ type, values }: NumberColumn): Parts {
  const sorted = sortedPresent(values);
  const [first, last] = [quantile(sorted, 0.01), quantile(sorted, 0.99)];
  const years = new Date(last).getUTCFullYear() - new Date(first).getUTCFullYear() + 1;
  const hasMonths = last - first >= NEARLY_A_YEAR;
  const parts = Object.entries({
    // Two years tell only the earlier rows from the later. One is never split on, but without it trees would sample other
    // columns, and a file would no longer train the model that it always has.
    year: hasMonths && years !== 2,
    month: hasMonths,
    dayofweek: last - first >= 6 * DAY_MS,
    ...(type === 'timestamp' && { hour: true }),
  });
  const named = (wanted: boolean): string[] => parts.filter(([, isUsed]) => isUsed === wanted).map(([part]) => part);
  return { used: named(true), unused: named(false), years };
}

export interface Gap extends Derived {
  readonly from: string;
  readonly to: string;
}

function pairsOf<T>(ordered: readonly T[]): [T, T][] {
  const reach = ordered.length > MAX_PAIRED ? 1 : MAX_PAIRED;
  return ordered.flatMap((from, at) => ordered.slice(at + 1, at + 1 + reach).map((to): [T, T] => [from, to]));
}

function varies({ column: { values } }: Derived): boolean {
  const first = values.find((value) => !Number.isNaN(value));
  return values.some((value) => !Number.isNaN(value) && value !== first);
}

/** From each time to those that are usually later. `frame` holds the times. */
export function gapsBetween(frame: Frame, times: readonly Time[]): Gap[] {
  if (times.length < 2) return [];
  const middles = new Map(times.map((time) => [time, quantile(sortedPresent(time.column.values), 0.5)]));
  const ordered = times.toSorted((a, b) => Number(middles.get(a)) - Number(middles.get(b)));
  const millis = ({ name, column }: Time): string =>
    `unix_millis(${column.type === 'date' ? `timestamp(${sqlName(name)})` : sqlName(name)})`;
  return pairsOf(ordered)
    .map(([from, to]) => {
      const [unit, sql] =
        from.column.type === 'date' && to.column.type === 'date'
          ? ['days', `datediff(${sqlName(to.name)}, ${sqlName(from.name)})`]
          : ['seconds', `(${millis(to)} - ${millis(from)}) / 1000`];
      return { ...derive(frame, `${from.name}_to_${to.name}_${unit}`, sql), from: from.name, to: to.name };
    })
    .filter(varies);
}

export interface Clock extends Time {
  /** The column of the data that it is read from. */
  readonly source: string;
  readonly day: number;
}

/** From each time of day to those in later columns, across midnight if need be. `frame` holds their numbers. */
export function gapsBetweenClocks(frame: Frame, clocks: readonly Clock[]): Gap[] {
  return pairsOf(clocks)
    .filter(([from, to]) => from.day === to.day)
    .map(([from, to]) => {
      const sql = `pmod(${sqlName(to.name)} - ${sqlName(from.name)}, ${to.day})`;
      return { ...derive(frame, `${from.source}_to_${to.source}`, sql), from: from.source, to: to.source };
    })
    .filter(varies);
}

/** A spreadsheet's numbers for the days of 2000 to 2040. */
const SERIALS = [36_526, 51_501];
const MIN_SERIALS = 10;

/** A date that has lost its format in a spreadsheet is a number like any other, so only its range can hint at it. */
export function serialWarning({ name, type, distinct, min, max }: ColumnSummary): string[] {
  const isNumber = type === 'long' || type === 'double';
  if (!isNumber || distinct < MIN_SERIALS || Number(min) < SERIALS[0] || Number(max) > SERIALS[1]) return [];
  const doubt = `${quote(name)} is read as a number, but its values are all like a spreadsheet's numbers for days`;
  return [`${doubt}. If they are dates, format them as dates, and save the file again`];
}
