/*
 * A time as a number. The units are a thousand times apart, and the plausible years span less than that, so at most one unit
 * gives a plausible time.
 */
import type { Conventions, EpochUnit } from '../conventions.ts';
import { DAY_MS, formatDate, parseTimestamp } from '../scalars.ts';
import { ambiguous, type Refusal } from './refusal.ts';

const EARLIEST = Date.UTC(1900, 0, 1);
const LATEST = Date.UTC(2100, 0, 1);
/** Read in too small a unit, any plausible time falls within this many milliseconds of 1970: about four months. */
export const AROUND_1970 = 1e10;
/** About three years. Closer to 1970, a count of seconds is as small as 20240131, and the others are as doubtful. */
const CLEAR_OF_1970 = 1e11;
/** Up to 2070. A spreadsheet counts days from 1900, and its dates since 2000 are larger than this. */
const MAX_DAYS = 36_525;
/** The first and last days of the calendar, with which databases say "always" and "never". */
const OPEN_ENDS = [-719_162, 2_932_896];

const SET_UNIT = 'Send it as 2024-01-31T09:30:00Z, or set epochUnit to s, ms, us or ns';

/** A count of which `ticks` make a millisecond, in milliseconds. A double cannot hold nanoseconds, so a bigint is divided first. */
export function timeOfTicks(count: number | bigint, ticks: number): number {
  if (typeof count === 'number') return count / ticks;
  return Number(count / BigInt(ticks)) + Number(count % BigInt(ticks)) / ticks;
}

const TICKS = { ms: 1, us: 1e3, ns: 1e6 };

function toMilliseconds(count: number | bigint, unit: EpochUnit): number {
  return unit === 's' ? Math.round(Number(count) * 1e6) / 1000 : timeOfTicks(count, TICKS[unit]);
}

const isPlausible = (time: number, distance: number): boolean =>
  time >= EARLIEST && time < LATEST && Math.abs(time) >= distance;

/** Whether some time of this range has a count that does not show its unit. */
export const needsEpochUnit = (earliest: number, latest: number): boolean =>
  earliest < CLEAR_OF_1970 || latest >= LATEST;

/** 20240131 is a date. */
function digitsOfDate(count: number): number | undefined {
  const parts = /^((?:19|20)\d\d)(\d\d)(\d\d)$/.exec(String(count));
  return parts ? parseTimestamp(parts.slice(1).join('-')) : undefined;
}

/** The time in milliseconds. */
export function readEpoch(
  exact: number | bigint,
  type: 'date' | 'timestamp',
  { epochUnit, around1970 }: Conventions,
): number | Refusal {
  const count = Number(exact);
  if (epochUnit === undefined && isPlausible(count, AROUND_1970)) return count;
  // Kafka Connect, Debezium and Avro give a date in days, whatever the unit of their times.
  if (type === 'date' && Number.isInteger(count) && count >= EARLIEST / DAY_MS && count < MAX_DAYS)
    return count * DAY_MS;
  if (epochUnit !== undefined) return toMilliseconds(exact, epochUnit);
  if (count === 0 || OPEN_ENDS.includes(Math.floor(count / DAY_MS))) return count;

  const time = (['s', 'us', 'ns'] as const)
    .map((unit) => toMilliseconds(exact, unit))
    .find((own) => isPlausible(own, CLEAR_OF_1970));
  const isDayOf1970 = count % DAY_MS === 0 && Math.abs(count) < AROUND_1970 && (around1970 ?? type === 'date');
  if (isDayOf1970 && time !== undefined)
    return ambiguous(`which is ${formatDate(time)} in seconds, and ${formatDate(count)} in milliseconds. ${SET_UNIT}`);
  if (isDayOf1970) return count;
  const serial =
    count >= MAX_DAYS && count < 2 * MAX_DAYS ? ". A spreadsheet's day number must be written as a date" : '';
  return (
    time ??
    digitsOfDate(count) ??
    ambiguous(`whose unit is not clear: none gives a plausible time. ${SET_UNIT}${serial}`)
  );
}
