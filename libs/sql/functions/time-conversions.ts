import { quote } from '../../core/index.ts';
import type { Verdicts } from '../../frame/index.ts';
import { cast, coerce } from '../cast.ts';
import { ExpressionError } from '../errors.ts';
import { constant, mapValues, type Series } from '../series.ts';
import { mapValuesToText } from '../text-results.ts';
import { type TimePattern, timePattern } from '../time/pattern.ts';
import { inCalendar } from '../time/text.ts';
import { instantOf, type Zone, zoneNamed } from '../time/zone.ts';
import { isTime } from '../types.ts';
import { constantOf, define, type Functions, type SqlFunction, scalar } from './define.ts';

const DEFAULT_PATTERN = constant('string', 'yyyy-MM-dd HH:mm:ss');

function patternOf(operand: Series, verdicts: Verdicts): TimePattern | undefined {
  const pattern = constantOf(operand, 'string', 'a date pattern', verdicts);
  return pattern === null ? undefined : timePattern(pattern);
}

function parse(operand: Series, given: Series | undefined, verdicts: Verdicts): Series {
  if (!given || isTime(operand.type)) return cast(operand, 'timestamp', verdicts);
  const pattern = patternOf(given, verdicts);
  if (pattern?.writeOnly)
    throw new ExpressionError(`${quote(pattern.writeOnly)} can be written, but not read, in a date pattern`);
  return mapValues('timestamp', [coerce(operand, 'string', verdicts)], verdicts, (text: string) =>
    pattern?.parse(text),
  );
}

function format(operand: Series, given: Series, verdicts: Verdicts): Series {
  const pattern = patternOf(given, verdicts);
  return mapValuesToText('string', [coerce(operand, 'timestamp', verdicts)], verdicts, (time: number) =>
    pattern?.format(time),
  );
}

const toDate = define(1, 2, ([operand, pattern], verdicts) =>
  cast(pattern ? parse(operand, pattern, verdicts) : operand, 'date', verdicts),
);

const unixTimestamp = define(1, 2, ([operand, pattern = DEFAULT_PATTERN], verdicts) =>
  mapValues('long', [parse(operand, pattern, verdicts)], verdicts, (time: number) => Math.trunc(time / 1000) + 0),
);

const fromUnixTime = define(1, 2, ([seconds, pattern = DEFAULT_PATTERN], verdicts) =>
  format(cast(coerce(seconds, 'long', verdicts), 'timestamp', verdicts), pattern, verdicts),
);

/** A zone that is a constant is checked at once. An unknown zone from a column gives null. */
function zoned(shift: (time: number, zone: Zone) => number): SqlFunction {
  const { apply } = scalar(['timestamp', 'string'], 'timestamp', (time, name) => {
    const zone = zoneNamed(name);
    return zone && inCalendar(time) !== undefined ? shift(time, zone) : null;
  });
  return define(2, 2, (operands, verdicts) => {
    const name = operands[1].constant ? constantOf(operands[1], 'string', 'the zone', verdicts) : null;
    if (name !== null && !zoneNamed(name))
      throw new ExpressionError(`${quote(name)} is not a time zone, such as 'Europe/Paris' or '+05:30'`);
    return apply(operands, verdicts);
  });
}

export const timeConversions: Functions = {
  to_date: toDate,
  'to_timestamp try_to_timestamp': define(1, 2, ([operand, pattern], verdicts) => parse(operand, pattern, verdicts)),
  date_format: define(2, 2, ([time, pattern], verdicts) => format(time, pattern, verdicts)),
  'unix_timestamp to_unix_timestamp': unixTimestamp,
  from_unixtime: fromUnixTime,
  timestamp_seconds: scalar(['double'], 'timestamp', (seconds) => inCalendar(Math.trunc(seconds * 1e6) / 1000)),
  timestamp_millis: scalar(['double'], 'timestamp', inCalendar),
  timestamp_micros: scalar(['double'], 'timestamp', (micros) => inCalendar(micros / 1000)),
  unix_seconds: scalar(['timestamp'], 'long', (time) => Math.floor(time / 1000)),
  unix_millis: scalar(['timestamp'], 'long', Math.floor),
  from_utc_timestamp: zoned((time, zone) => time + zone(time)),
  to_utc_timestamp: zoned(instantOf),
};
