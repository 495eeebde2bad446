import { DAY_MS, formatJavaDouble, parseDouble, toJson, type Verdicts } from '../frame/index.ts';
import { ExpressionError, NOT_SINGLE, TypeMismatch } from './errors.ts';
import { elementsOf, memberOf, unquote } from './json.ts';
import { decode, encode, entriesOf, keyName, objectOf } from './nested-values.ts';
import { bitsOf, formatDecimal, formatFloat, saturate, toDecimal, type Whole, wrap } from './numbers.ts';
import { mapValues, numbersOf, type Refusal, type Result, type Scalar, type Series } from './series.ts';
import { FIELD_MS, intervalToText } from './time/interval.ts';
import { dateToText, inCalendar, textToDate, textToTimestamp, timestampToText } from './time/text.ts';
import {
  type IntervalType,
  innerTypes,
  isArray,
  isDecimal,
  isInterval,
  isMap,
  isNested,
  isNumber,
  isSingleValue,
  isStruct,
  isTextual,
  isTime,
  isWhole,
  type NestedType,
  type SqlType,
  typeName,
  widerType,
} from './types.ts';

type Conversion = (value: never) => Result;
type Source = Pick<Series, 'type' | 'guessed'>;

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

function toText({ type, guessed }: Source): (value: number) => string {
  if (isInterval(type)) return (span) => intervalToText(span, type);
  if (isDecimal(type)) return (value) => formatDecimal(value, type.scale);
  if (isWhole(type)) return (value: Whole) => String(Number.isSafeInteger(value) ? value : BigInt(value));
  if (isTime(type)) return type === 'date' ? dateToText : timestampToText;
  if (type === 'boolean') return (value) => String(value !== 0);
  if (type === 'float') return formatFloat;
  // A record's 3 is in a double column only because another record of the batch has a fraction.
  return (value) => (guessed && Number.isSafeInteger(value) ? String(value) : formatJavaDouble(value));
}

function toJsonText(series: Source): Conversion {
  if (isNested(series.type)) return (json: string) => json;
  if (series.type === 'string') return (text: string) => JSON.stringify(text);
  if (series.type === 'boolean') return (value: number) => String(value !== 0);
  const isQuoted = isTime(series.type) || isInterval(series.type);
  return isQuoted ? (value: number) => JSON.stringify(toText(series)(value)) : toJson;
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

function cannotCast(from: SqlType, to: SqlType): TypeMismatch {
  return new TypeMismatch(`${typeName(from)} cannot be cast to ${typeName(to)}`);
}

/** A number counts the interval's last field, so that it is days between dates and seconds between timestamps. */
function fromInterval(from: IntervalType, to: SqlType): (span: number) => Result {
  if (isInterval(to)) return (span) => span;
  const unit = FIELD_MS[from.last];
  if (isDecimal(to)) return (span) => toDecimal(span / unit, to);
  if (!isWhole(to)) throw new TypeMismatch(`an interval cannot be cast to ${typeName(to)}. Cast it to bigint first`);
  return (span) => {
    const count = Math.trunc(span / unit) + 0;
    return wrap(count, bitsOf(to)) === count ? count : null;
  };
}

/** Spark's text for a value inside a nested one, from its JSON. */
export function spelling(type: SqlType): (json: string) => string {
  if (type === 'json') return unquote;
  const convert = conversion({ type }, 'string') as (value: Scalar) => string;
  return (json) => {
    const value = decode(type, json);
    return value === null ? 'null' : convert(value);
  };
}

function nestedToText(type: NestedType): (json: string) => string {
  const [first, ...others] = innerTypes(type).map(spelling);
  if (isArray(type)) return (json) => `[${elementsOf(json)?.map(first).join(', ')}]`;
  const member = ([key, value]: [string, string], at: number): string =>
    isMap(type) ? `${first(key)} -> ${others[0](value)}` : (at === 0 ? first : others[at - 1])(value);
  return (json) => `{${entriesOf(json).map(member).join(', ')}}`;
}

/** Casts a value inside a nested one, from JSON to JSON. */
function innerConversion(from: SqlType, to: SqlType): (json: string) => string {
  if (from === 'null' || typeName(from) === typeName(to)) return (json) => json;
  const convert = conversion({ type: from }, to) as (value: Scalar) => Exclude<Result, Refusal>;
  return (json) => {
    const value = decode(from, json);
    return encode(to, value === null ? null : convert(value));
  };
}

/** A `json` value that has another shape than `to` becomes null. */
function toNested(from: SqlType, to: NestedType): (json: string) => string | undefined {
  const targets = innerTypes(to);
  const sources = from === 'json' ? targets.map(() => from) : innerTypes(from);
  const alike = isArray(from) === isArray(to) && isMap(from) === isMap(to) && sources.length === targets.length;
  if (from !== 'json' && !alike) throw cannotCast(from, to);
  const inner = targets.map((target, at) => innerConversion(sources[at], target));
  if (isArray(to)) return (json) => (json.startsWith('[') ? `[${elementsOf(json)?.map(inner[0])}]` : undefined);
  return (json) => {
    if (!json.startsWith('{')) return undefined;
    const entries = entriesOf(json);
    if (isMap(to)) return objectOf(entries.map(([key, value]) => [keyName(inner[0](key)), inner[1](value)]));
    const source = (name: string, at: number) => (isStruct(from) ? entries[at][1] : memberOf(json, name)) ?? 'null';
    return objectOf(to.fields.map(([name], at) => [name, inner[at](source(name, at))]));
  };
}

function conversion(series: Source, to: SqlType): Conversion {
  const from = series.type;
  if (to === 'json') return toJsonText(series);
  if (isNested(to)) return toNested(from, to);
  if (isNested(from) && to === 'string') return nestedToText(from);
  if (isInterval(from) && to !== 'string') return fromInterval(from, to);
  if (isNested(from) || isInterval(to)) throw cannotCast(from, to);
  if (from === 'string') return fromText(to);
  if (from === 'json') {
    const convert = fromText(to) as (text: string) => Result;
    return (json: string) => convert(unquote(json));
  }
  if (to === 'string') return toText(series);
  if (isTime(from)) return fromTime(from, to);
  if (!isTime(to)) return betweenNumbers(from, to);
  if (to === 'date' || from === 'boolean') throw cannotCast(from, to);
  return (seconds: Scalar) => inCalendar(Math.trunc(Number(seconds) * 1e6) / 1000);
}

/** `CAST` with ANSI mode off: a value that cannot be converted becomes null. */
export function cast(series: Series, to: SqlType, verdicts: Verdicts): Series {
  const from = series.type;
  if (typeName(from) === typeName(to)) return series;
  if (!isSingleValue(from) || !isSingleValue(to)) throw new ExpressionError(NOT_SINGLE);
  if (from === 'null') return mapValues(to, [series], verdicts, () => null);
  if (isNested(from) && to === 'json') return { ...series, type: to };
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
  // The array of `split` may stand for its JSON text, as a record's array may.
  if (isNested(from) && series.guessed) return coerce({ ...series, type: 'json' }, to, verdicts);
  if (isNested(from)) throw new TypeMismatch(`expected a single value, but this is ${typeName(from)}`);
  if (to === 'int' && series.guessed && (from === 'json' || isNumber(from))) return guessedToInt(series, verdicts);
  const related = from === to || (isNumber(from) && isNumber(to)) || (isTime(from) && isTime(to));
  if (related || from === 'null' || !isSingleValue(from) || isTextual(from) || to === 'string')
    return cast(series, to, verdicts);
  const wanted = isNumber(to) ? 'a number' : `a ${typeName(to)}`;
  const hint = isInterval(from) && isNumber(to) ? '. Cast it to bigint' : '';
  throw new TypeMismatch(`expected ${wanted}, but this is ${typeName(from)}${hint}`);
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
