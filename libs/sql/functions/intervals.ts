/* Differences of times, and what can be computed with them. */
import type { Verdicts } from '../../frame/index.ts';
import { cast, coerce } from '../cast.ts';
import { TypeMismatch } from '../errors.ts';
import { roundTo } from '../numbers.ts';
import { mapValues, type Series } from '../series.ts';
import { FIELD_MS, fieldsOf, toMicros } from '../time/interval.ts';
import { type IntervalField, type IntervalType, isInterval, isTextual, isTime, typeName, widerType } from '../types.ts';

const DAYS: IntervalType = { first: 'day', last: 'day' };
const DAYS_TO_SECONDS: IntervalType = { first: 'day', last: 'second' };

function difference(operands: readonly Series[], verdicts: Verdicts): Series {
  const type = operands.some((operand) => operand.type === 'timestamp') ? 'timestamp' : 'date';
  const times = operands.map((operand) => cast(operand, type, verdicts));
  return mapValues(type === 'date' ? DAYS : DAYS_TO_SECONDS, times, verdicts, (a: number, b: number) =>
    toMicros(a - b),
  );
}

export function addIntervals(left: Series, right: Series, sign: number, verdicts: Verdicts): Series {
  const type = widerType(left.type, right.type) ?? DAYS_TO_SECONDS;
  return mapValues(type, [left, right], verdicts, (a: number, b: number) => toMicros(a + sign * b));
}

/** A date stays a date if the interval is of whole days. */
function shift(time: Series, span: Series, sign: number, verdicts: Verdicts): Series {
  const type = time.type === 'date' && isInterval(span.type) && span.type.last === 'day' ? 'date' : 'timestamp';
  return mapValues(type, [coerce(time, type, verdicts), span], verdicts, (a: number, b: number) =>
    toMicros(a + sign * b),
  );
}

/** Undefined unless an operand is an interval, or the result is. */
export function onIntervals(
  symbol: '+' | '-' | '*' | '/',
  operands: readonly Series[],
  verdicts: Verdicts,
): Series | undefined {
  const types = operands.map(({ type }) => type);
  if (!types.some(isInterval)) {
    // Spark reads text as a time only where a date is taken from it.
    const areTimes = types.every(isTime) || (isTextual(types[0]) && types[1] === 'date');
    return symbol === '-' && areTimes ? difference(operands, verdicts) : undefined;
  }
  const sign = symbol === '-' ? -1 : 1;
  const [span, other] = isInterval(types[0]) ? operands : operands.toReversed();
  if (symbol === '+' || symbol === '-') {
    if (types.every(isInterval)) return addIntervals(operands[0], operands[1], sign, verdicts);
    if (symbol === '+' || other === operands[0]) return shift(other, span, sign, verdicts);
  } else if (!isInterval(other.type) && (symbol === '*' || span === operands[0]))
    return mapValues(DAYS_TO_SECONDS, [span, coerce(other, 'double', verdicts)], verdicts, (a: number, b: number) =>
      toMicros(symbol === '*' ? a * b : a / b),
    );
  throw new TypeMismatch(`${types.map(typeName).join(` ${symbol} `)} is not supported. Cast the interval to bigint`);
}

/** `extract(field FROM span)`: what is left of the field once the longer ones are taken out. */
export function intervalPart(field: IntervalField | undefined, span: Series, verdicts: Verdicts): Series {
  const fields = isInterval(span.type) ? fieldsOf(span.type) : [];
  if (!field || !fields.includes(field))
    throw new TypeMismatch(`an ${typeName(span.type)} has only ${fields.join(', ')} to extract`);
  if (field === 'second')
    return mapValues({ precision: 8, scale: 6 }, [span], verdicts, (own: number) =>
      roundTo((own % FIELD_MS.minute) / 1000, 6),
    );
  const whole = { day: Number.POSITIVE_INFINITY, hour: 24, minute: 60 }[field];
  const type = field === 'day' ? 'int' : 'tinyint';
  return mapValues(type, [span], verdicts, (own: number) => (Math.trunc(own / FIELD_MS[field]) % whole) + 0);
}
