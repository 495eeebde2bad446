import { type Column, isRecord, type Value } from '../../../frame/index.ts';
import {
  CONFLUENT_DECIMAL_TYPE,
  DATE_TYPE,
  DECIMAL_TYPE,
  DURATION_TYPE,
  isWrapper,
  LIST_TYPE,
  STRUCT_TYPE,
  TIMESTAMP_SECONDS,
  TIMESTAMP_TYPE,
  VALUE_TYPE,
} from '../schema/built-in.ts';
import type { MessageType } from '../schema/types.ts';
import { asNumbers, asText, failWrongType, type Source } from './scalars.ts';

/** One column as the fields of a message, in their order. `whole` tells which rows are null. */
interface Parts {
  readonly whole: Column;
  readonly parts: readonly Column[];
}

const DECIMAL_TEXT = /^([+-]?)(?=\.?\d)(\d{0,100})(?:\.(\d{0,100}))?(?:e([+-]?\d{1,3}))?$/i;

const longs = (values: Float64Array): Column => ({ type: 'long', values });
/** A null row is NaN, and is not written. */
const orZero = (value: number): number => value || 0;

function timestampParts(source: Source): Parts {
  const whole = asNumbers(source, 'timestamp');
  const seconds = new Float64Array(whole.values.length);
  const nanos = new Float64Array(whole.values.length);
  for (let row = 0; row < seconds.length; row++) {
    const time = orZero(whole.values[row]);
    seconds[row] = Math.floor(time / 1000);
    nanos[row] = Math.min(999_999, Math.round((time - seconds[row] * 1000) * 1000)) * 1000;
    if (seconds[row] < TIMESTAMP_SECONDS.min || seconds[row] > TIMESTAMP_SECONDS.max)
      failWrongType(source, row, TIMESTAMP_TYPE);
  }
  return { whole, parts: [longs(seconds), longs(nanos)] };
}

function durationParts(source: Source): Parts {
  const whole = asNumbers(source, 'double');
  const seconds = whole.values.map((time) => Math.trunc(time / 1000));
  const nanos = whole.values.map((time) =>
    Math.max(-999_999_999, Math.min(999_999_999, Math.round((time % 1000) * 1e6))),
  );
  return { whole, parts: [longs(seconds), longs(nanos)] };
}

function dateParts(source: Source): Parts {
  const whole = asNumbers(source, 'date');
  const dates = Array.from(whole.values, (time) => new Date(time));
  const part = (read: (date: Date) => number): Column => longs(Float64Array.from(dates, read));
  return {
    whole,
    parts: [
      part((date) => date.getUTCFullYear()),
      part((date) => date.getUTCMonth() + 1),
      part((date) => date.getUTCDate()),
    ],
  };
}

/** Big-endian two's complement, in as few bytes as Java's BigInteger takes. */
function signedBase64(value: bigint): string {
  const bytes = ((value < 0n ? ~value : value).toString(2).replace(/^0/, '').length >> 3) + 1;
  return Buffer.from(
    BigInt.asUintN(bytes * 8, value)
      .toString(16)
      .padStart(bytes * 2, '0'),
    'hex',
  ).toString('base64');
}

function decimalParts(source: Source, binary: boolean): Parts {
  const whole = asText(source);
  const { codes, dictionary } = whole;
  const matches = dictionary.map((text) => DECIMAL_TEXT.exec(text));
  for (const [row, code] of codes.entries()) if (code >= 0 && !matches[code]) failWrongType(source, row, 'a decimal');
  if (!binary) return { whole, parts: [whole] };
  const decimals = matches.map((match) => {
    const [, sign = '', units = '0', fraction = '', exponent = '0'] = match ?? [];
    const size = BigInt(units + fraction);
    return {
      value: signedBase64(sign === '-' ? -size : size),
      precision: String(size).length,
      scale: fraction.length - Number(exponent),
    };
  });
  const part = (name: 'precision' | 'scale'): Column =>
    longs(Float64Array.from(codes, (code) => decimals[code]?.[name] ?? 0));
  return {
    whole,
    parts: [{ ...whole, dictionary: decimals.map(({ value }) => value) }, part('precision'), part('scale')],
  };
}

const PARTS = new Map<string, (source: Source) => Parts>([
  [TIMESTAMP_TYPE, timestampParts],
  [DURATION_TYPE, durationParts],
  [DATE_TYPE, dateParts],
  [DECIMAL_TYPE, (source) => decimalParts(source, false)],
  [CONFLUENT_DECIMAL_TYPE, (source) => decimalParts(source, true)],
]);

/** Whether a message stands for one number, time or text. */
export const isSingleValue = ({ name }: MessageType): boolean => isWrapper(name) || PARTS.has(name);

/** Undefined unless the message {@link isSingleValue}. */
export function partsOf({ name }: MessageType, source: Source): Parts | undefined {
  return isWrapper(name) ? { whole: source.column, parts: [source.column] } : PARTS.get(name)?.(source);
}

/** A nested value as the fields of a message. Struct, Value and ListValue hold JSON in fields of their own. */
export function asFields({ name }: MessageType, value: Value): Value {
  if (name === STRUCT_TYPE) return { fields: value };
  if (name === LIST_TYPE) return { values: value };
  if (name !== VALUE_TYPE) return value;
  if (value === null) return { null_value: 0 };
  if (typeof value === 'object') return isRecord(value) ? { struct_value: value } : { list_value: value };
  return { [{ string: 'string_value', boolean: 'bool_value' }[typeof value as string] ?? 'number_value']: value };
}
