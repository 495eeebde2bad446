import { DAY_MS, formatJavaDouble, parseDouble, toJson, type Verdicts } from '../frame/index.ts';
import { ExpressionError, NOT_SINGLE, TypeMismatch } from './errors.ts';
import { bitsOf, formatDecimal, formatFloat, saturate, toDecimal, type Whole, wrap } from './numbers.ts';
import { mapValues, numbersOf, type Result, type Scalar, type Series } from './series.ts';
import { dateToText, inCalendar, textToDate, textToTimestamp, timestampToText } from './time/text.ts';
import {
  isDecimal,
  isNumber,
  isSingleValue,
  isTextual,
  isTime,
  isWhole,
  type SqlType,
  typeName,
  widerType,
} from './types.ts';

type Conversion = (value: never) => Result;

const WHOLE_TEXT = /^([+-]?)(?=[\d.])(\d*)(?:\.\d*)?$/;
const BOOLEAN_TEXT = /^(?:(t|true|y|yes|1)|f|false|n|no|0)$/i;

function textToWhole(text: string, bits: number): Whole | null {
  const match = WHOLE_TEXT.exec(text.trim());
  const digits = match?.[2].replace(/^0+/, '');
  if (!match || digits === undefined || digits.length > 19) return null;
  const value = digits.length < 16 ? Number(`${match[1]}0${digits}`) + 0 : BigInt(`${match[1]}${digits}`);
  return wrap(value, bits) === value ? value : null;
}

/** Java also reads a type suffix, as in 1.5d. */
export function textToDouble(text: string): number | undefined {
  return parseDouble(text) ?? (/[\d.][df]$/i.test(text.trim()) ? parseDouble(text.trim().slice(0, -1)) : undefined);
}

function fromText(to: SqlType): Conversion {
  if (isWhole(to)) return (text: string) => textToWhole(text, bitsOf(to));
  if (isDecimal(to)) return (text: string) => toDecimal(parseDouble(text) ?? Number.NaN, to);
  if (isTime(to)) return to === 'date' ? textToDate : textToTimestamp;
  if (to === 'boolean')
    return (text: string) => {
      const match = BOOLEAN_TEXT.exec(text.trim());
      return match && match[1] !== undefined;
    };
  if (to === 'string') return (text: string) => text;
  return (text: string) => {
    const value = textToDouble(text);
    return to === 'float' && value !== undefined ? Math.fround(value) : value;
  };
}

function toText({ type, guessed }: Series): (value: number) => string {
  if (isDecimal(type)) return (value) => formatDecimal(value, type.scale);
  if (isWhole(type)) return (value: Whole) => String(Number.isSafeInteger(value) ? value : BigInt(value));
  if (isTime(type)) return type === 'date' ? dateToText : timestampToText;
  if (type === 'boolean') return (value) => String(value !== 0);
  if (type === 'float') return formatFloat;
  // A record's 3 is in a double column only because another record of the batch has a fraction.
  return (value) => (guessed && Number.isSafeInteger(value) ? String(value) : formatJavaDouble(value));
}

function toJsonText(series: Series): Conversion {
  if (series.type === 'string') return (text: string) => JSON.stringify(text);
  if (series.type === 'boolean') return (value: number) => String(value !== 0);
  return isTime(series.type) ? (value: number) => JSON.stringify(toText(series)(value)) : toJson;
}

function betweenNumbers(from: SqlType, to: SqlType): (value: Whole) => Result {
  if (to === 'boolean') return (value) => Number(value) !== 0;
  if (isDecimal(to)) return (value) => toDecimal(Number(value), to);
  if (!isWhole(to)) return to === 'float' ? (value) => Math.fround(Number(value)) : Number;
  const bits = bitsOf(to);
  if (isWhole(from)) return (value) => wrap(value, bits);
  if (isDecimal(from)) return (value) => wrap(Math.trunc(Number(value)), bits);
  return (value) => wrap(saturate(Number(value), bits === 64 ? 64 : 32), bits);
}

function fromTime(from: 'date' | 'timestamp', to: SqlType): (time: number) => Result {
  if (isTime(to)) return to === 'date' ? (time) => Math.floor(time / DAY_MS) * DAY_MS : (time) => time;
  if (from === 'date') return () => null;
  if (!isWhole(to)) return (time) => betweenNumbers('double', to)(time / 1000);
  return (time) => {
    const seconds = Math.floor(time / 1000);
    return wrap(seconds, bitsOf(to)) === seconds ? seconds : null;
  };
}

/** The text inside a JSON string, or else the JSON itself. */
export function unquote(json: string): string {
  return json.startsWith('"') ? JSON.parse(json) : json;
}

function conversion(series: Series, to: SqlType): Conversion {
  const from = series.type;
  if (to === 'json') return toJsonText(series);
  if (from === 'string') return fromText(to);
  if (from === 'json') {
    const convert = fromText(to) as (text: string) => Result;
    return (json: string) => convert(unquote(json));
  }
  if (to === 'string') return toText(series);
  if (isTime(from)) return fromTime(from, to);
  if (!isTime(to)) return betweenNumbers(from, to);
  if (to === 'date' || from === 'boolean') throw new TypeMismatch(`${typeName(from)} cannot be cast to ${to}`);
  return (seconds: Scalar) => inCalendar(Math.trunc(Number(seconds) * 1e6) / 1000);
}

/** `CAST` with ANSI mode off: a value that cannot be converted becomes null. */
export function cast(series: Series, to: SqlType, verdicts: Verdicts): Series {
  const from = series.type;
  if (typeName(from) === typeName(to)) return series;
  if (!isSingleValue(from) || !isSingleValue(to)) throw new ExpressionError(NOT_SINGLE);
  if (from === 'null') return mapValues(to, [series], verdicts, () => null);
  if (to === 'double' && (isNumber(from) || from === 'boolean')) {
    const { values, nulls } = numbersOf(series);
    return { ...series, type: to, column: { type: to, values, nulls } };
  }
  if (isWhole(from) && isWhole(to) && bitsOf(to) > bitsOf(from)) return { ...series, type: to };
  return mapValues(to, [series], verdicts, conversion(series, to));
}

/** `TRY_CAST`. Where `CAST` would cut the fraction off a text, or wrap a number that does not fit, it gives null. */
export function tryCast(series: Series, to: SqlType, verdicts: Verdicts): Series {
  if (!isWhole(to) || !(isTextual(series.type) || isNumber(series.type))) return cast(series, to, verdicts);
  const convert = conversion(series, to) as (value: Scalar) => Result;
  const bound = 2 ** (bitsOf(to) - 1);
  const fits = (value: Scalar): boolean =>
    typeof value === 'string' ? !value.includes('.') : value < bound && Math.trunc(Number(value)) >= -bound;
  return mapValues(to, [series], verdicts, (value: Scalar) => (fits(value) ? convert(value) : null));
}

/**
 * A count or position from a record. A value beyond 32 bits saturates, whichever type its batch gave the column. If it
 * wrapped in one batch and became null in another, the same record would pass a limit in only one of them.
 */
function guessedToInt(series: Series, verdicts: Verdicts): Series {
  return mapValues('int', [series], verdicts, (value: Scalar) =>
    typeof value === 'string' && !/^[-\d]/.test(value) ? textToWhole(unquote(value), 32) : saturate(Number(value), 32),
  );
}

/** The cast that Spark inserts by itself where a function wants another type. */
export function coerce(series: Series, to: SqlType, verdicts: Verdicts): Series {
  const from = series.type;
  if (to === 'int' && series.guessed && (from === 'json' || isNumber(from))) return guessedToInt(series, verdicts);
  const related = from === to || (isNumber(from) && isNumber(to)) || (isTime(from) && isTime(to));
  if (related || from === 'null' || !isSingleValue(from) || isTextual(from) || to === 'string')
    return cast(series, to, verdicts);
  throw new TypeMismatch(`expected ${isNumber(to) ? 'a number' : `a ${typeName(to)}`}, but this is ${typeName(from)}`);
}

/** Casts the operands to their common type. Where guessed types have none, each value keeps its own in a `json` series. */
export function unify(operands: readonly Series[], verdicts: Verdicts): Series[] {
  const guessed = operands.some((operand) => operand.guessed);
  // Text goes first, because two types with no common type may each have one with text.
  const types = operands.map(({ type }) => type).sort((a, b) => Number(isTextual(b)) - Number(isTextual(a)));
  const common = types.reduce((a, b) => {
    const wider = widerType(a, b);
    const mixed = wider === undefined || (wider === 'string' && a !== b && b !== 'null');
    if (guessed && mixed) return 'json';
    if (wider === undefined) throw new TypeMismatch(`${typeName(a)} and ${typeName(b)} have no common type. Cast one`);
    return wider;
  });
  return operands.map((operand) => cast(operand, common, verdicts));
}
