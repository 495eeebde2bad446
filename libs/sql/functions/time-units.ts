/* `timestampdiff` and `timestampadd`, whose first argument is a unit. */
import { quote, suggest } from '../../core/index.ts';
import { DAY_MS, type Verdicts } from '../../frame/index.ts';
import { coerce } from '../cast.ts';
import { ExpressionError } from '../errors.ts';
import { mapValues, type Series } from '../series.ts';
import { addMonths, civilOf, epochMicros, modulo } from '../time/calendar.ts';
import { UNIT_MS } from '../time/interval.ts';
import { inCalendar } from '../time/text.ts';
import { constantOf, define, type Functions } from './define.ts';

type Unit = { readonly months: number } | { readonly ms: number };

const UNITS = new Map<string, Unit>([
  ...Object.entries({ year: 12, quarter: 3, month: 1 }).map(([name, months]) => [name, { months }] as const),
  ...Object.entries(UNIT_MS).map(([name, ms]) => [name, { ms }] as const),
]);
const UNITS_TO_ADD = new Map([...UNITS, ['dayofyear', { ms: DAY_MS }]]);

function unitOf(given: Series, units: ReadonlyMap<string, Unit>, verdicts: Verdicts): Unit {
  const name = constantOf(given, 'string', 'the unit', verdicts) ?? '';
  const unit = units.get(name);
  if (!unit) throw new ExpressionError(`there is no unit ${quote(name)}. ${suggest(name, [...units.keys()])}`);
  return unit;
}

/** A month is whole once the day of the month and the time of day are both reached, as in java.time. */
function wholeMonths(start: number, end: number): number {
  const clock = (time: number): number => Math.round(modulo(time, DAY_MS) * 1000);
  const ahead = Math.sign(clock(end) - clock(start));
  const days = Math.sign(Math.floor(end / DAY_MS) - Math.floor(start / DAY_MS));
  const place = (time: number): number => {
    const { year, month, day } = civilOf(time);
    return (year * 12 + month) * 32 + day;
  };
  return Math.trunc((place(days === -ahead ? end + ahead * DAY_MS : end) - place(start)) / 32);
}

const timestampDiff = define(3, 3, ([given, ...operands], verdicts) => {
  const unit = unitOf(given, UNITS, verdicts);
  const times = operands.map((operand) => coerce(operand, 'timestamp', verdicts));
  return mapValues('long', times, verdicts, (start: number, end: number) =>
    'months' in unit
      ? Math.trunc(wholeMonths(start, end) / unit.months) + 0
      : (epochMicros(end) - epochMicros(start)) / BigInt(unit.ms * 1000),
  );
});

const timestampAdd = define(3, 3, ([given, count, time], verdicts) => {
  const unit = unitOf(given, UNITS_TO_ADD, verdicts);
  const operands = [coerce(count, 'long', verdicts), coerce(time, 'timestamp', verdicts)];
  return mapValues('timestamp', operands, verdicts, (own: number | bigint, start: number) =>
    inCalendar(
      'months' in unit ? addMonths(start, Number(own) * unit.months) : start + (Number(own) * (unit.ms * 1000)) / 1000,
    ),
  );
});

export const timeUnits: Functions = { timestampdiff: timestampDiff, timestampadd: timestampAdd };
