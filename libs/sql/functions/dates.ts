import { quote, suggest } from '../../core/index.ts';
import { DAY_MS } from '../../frame/index.ts';
import { coerce } from '../cast.ts';
import { ExpressionError } from '../errors.ts';
import { roundTo } from '../numbers.ts';
import { constant, isUnknown, mapValues, numbersOf } from '../series.ts';
import {
  addMonths,
  civilOf,
  dayOfYear,
  daysInMonth,
  hourOf,
  MINUTE_MS,
  minuteOf,
  modulo,
  quarterOf,
  secondOf,
  startOf,
  timeOf,
  validDate,
  weekdayOf,
  weekOfYear,
} from '../time/calendar.ts';
import { UNIT_MS as INTERVAL_MS, intervalLiteral } from '../time/interval.ts';
import { inCalendar } from '../time/text.ts';
import { INTERVAL_FIELDS, isInterval } from '../types.ts';
import { byNames, constantOf, define, type Functions, type SqlFunction, scalar } from './define.ts';
import { addIntervals, intervalPart } from './intervals.ts';
import { timeUnits } from './time-units.ts';

const ofDate = (get: (time: number) => number): SqlFunction => scalar(['date'], 'int', get);
const ofClock = (get: (time: number) => number): SqlFunction => scalar(['timestamp'], 'int', get);

const parts = {
  year: ofDate((time) => civilOf(time).year),
  quarter: ofDate(quarterOf),
  month: ofDate((time) => civilOf(time).month),
  weekofyear: ofDate(weekOfYear),
  'day dayofmonth': ofDate((time) => civilOf(time).day),
  dayofyear: ofDate(dayOfYear),
  dayofweek: ofDate((time) => ((weekdayOf(time) + 1) % 7) + 1),
  weekday: ofDate(weekdayOf),
  hour: ofClock(hourOf),
  minute: ofClock(minuteOf),
  second: ofClock(secondOf),
};

const FIELDS = byNames({
  'year y years yr yrs': parts.year,
  'quarter qtr': parts.quarter,
  'month mon mons months': parts.month,
  'week w weeks': parts.weekofyear,
  'day d days': parts['day dayofmonth'],
  'dayofweek dow': parts.dayofweek,
  'dayofweek_iso dow_iso': ofDate((time) => weekdayOf(time) + 1),
  doy: parts.dayofyear,
  'hour h hours hr hrs': parts.hour,
  'minute m min mins minutes': parts.minute,
  'second s sec seconds secs': scalar(['timestamp'], { precision: 8, scale: 6 }, (time) =>
    roundTo(modulo(time, MINUTE_MS) / 1000, 6),
  ),
});

const INTERVAL_PARTS = new Map(INTERVAL_FIELDS.map((name) => [FIELDS.get(name), name]));

const datePart = define(2, 2, ([given, time], verdicts) => {
  const name = constantOf(given, 'string', 'the field', verdicts);
  if (name === null) return constant('int', null);
  const field = FIELDS.get(name.toLowerCase());
  if (!field) throw new ExpressionError(`a time has no field ${quote(name)}. ${suggest(name, [...FIELDS.keys()])}`);
  return isInterval(time.type)
    ? intervalPart(INTERVAL_PARTS.get(field), time, verdicts)
    : field.apply([time], verdicts);
});

function startOfMonths(time: number, months: number): number {
  const { year, month } = civilOf(time);
  return timeOf(year, month - ((month - 1) % months), 1);
}

const DATE_STARTS = byNames<(time: number) => number>({
  'year yyyy yy': (time) => startOfMonths(time, 12),
  quarter: (time) => startOfMonths(time, 3),
  'month mm mon': (time) => startOfMonths(time, 1),
  week: (time) => startOf(time, DAY_MS) - weekdayOf(time) * DAY_MS,
});

const UNIT_MS = new Map(Object.entries({ ...INTERVAL_MS, dd: DAY_MS }));

function truncate(given: string, time: number): number | undefined {
  const unit = given.toLowerCase();
  const length = UNIT_MS.get(unit);
  return DATE_STARTS.get(unit)?.(time) ?? (length && (length < 1 ? time : startOf(time, length)));
}

/** `time + INTERVAL amount unit`. A date stays a date unless the unit is shorter than a day. */
const addInterval = define(3, 3, ([operand, given, amount], verdicts) => {
  const unit = constantOf(given, 'string', 'the unit', verdicts) ?? '';
  // In a check, it may yet be an interval.
  if (isUnknown(operand) && verdicts.length === 0) return operand;
  const span = isInterval(operand.type) && intervalLiteral([{ unit, amount: numbersOf(amount).values[0] }]);
  if (span) return addIntervals(operand, span, 1, verdicts);
  const length = UNIT_MS.get(unit);
  const type = operand.type === 'date' && (length ?? DAY_MS) >= DAY_MS ? 'date' : 'timestamp';
  return mapValues(type, [coerce(operand, type, verdicts), amount], verdicts, (time: number, count: number) =>
    inCalendar(length ? time + count * length : addMonths(time, unit === 'year' ? 12 * count : count)),
  );
});

/** Whole when both are the same day of their months, or both the last. Otherwise a month counts as 31 days. */
function monthsBetween(end: number, start: number, rounded = 1): number {
  const [a, b] = [civilOf(end), civilOf(start)];
  const months = (a.year - b.year) * 12 + a.month - b.month;
  if (a.day === b.day || [a, b].every(({ year, month, day }) => day === daysInMonth(year, month))) return months;
  const clock = (time: number): number => Math.floor(modulo(time, DAY_MS) / 1000);
  const exact = months + ((a.day - b.day) * 86_400 + clock(end) - clock(start)) / (31 * 86_400);
  return rounded ? Math.round(exact * 1e8) / 1e8 : exact;
}

const DAY_NAMES = ['MONDAY', 'TUESDAY', 'WEDNESDAY', 'THURSDAY', 'FRIDAY', 'SATURDAY', 'SUNDAY'];

function nextDay(time: number, given: string): number | undefined {
  const name = given.toUpperCase();
  const day = DAY_NAMES.findIndex((own) => [own, own.slice(0, 2), own.slice(0, 3)].includes(name));
  return day < 0 ? undefined : inCalendar(time + (modulo(day - weekdayOf(time) - 1, 7) + 1) * DAY_MS);
}

export const dates: Functions = {
  ...parts,
  ...timeUnits,
  'date_part datepart': datePart,
  '+interval': addInterval,
  'date_add dateadd': scalar(['date', 'int'], 'date', (time, days) => inCalendar(time + days * DAY_MS)),
  date_sub: scalar(['date', 'int'], 'date', (time, days) => inCalendar(time - days * DAY_MS)),
  add_months: scalar(['date', 'int'], 'date', (time, months) => inCalendar(addMonths(time, months))),
  'datediff date_diff': scalar(['date', 'date'], 'int', (end, start) => (end - start) / DAY_MS),
  months_between: scalar(['timestamp', 'timestamp', 'boolean'], 'double', monthsBetween, 1),
  next_day: scalar(['date', 'string'], 'date', nextDay),
  last_day: scalar(['date'], 'date', (time) => addMonths(startOfMonths(time, 1), 1) - DAY_MS),
  trunc: scalar(['date', 'string'], 'date', (time, unit) => DATE_STARTS.get(unit.toLowerCase())?.(time)),
  date_trunc: scalar(['string', 'timestamp'], 'timestamp', truncate),
  make_date: scalar(['int', 'int', 'int'], 'date', (year, month, day) => inCalendar(validDate(year, month, day))),
};
