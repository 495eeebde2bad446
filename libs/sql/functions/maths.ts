import type { Verdicts } from '../../frame/index.ts';
import { coerce } from '../cast.ts';
import { ExpressionError } from '../errors.ts';
import {
  bitsOf,
  dropDigits,
  roundTo,
  saturate,
  shortestFloat,
  toDecimal,
  unscaled,
  type Whole,
  wrap,
} from '../numbers.ts';
import { constant, mapValues, type Series } from '../series.ts';
import { asDecimal, type DecimalType, isDecimal, isWhole, MAX_PRECISION, type SqlType } from '../types.ts';
import { asNumber } from './arithmetic.ts';
import { constantOf, define, type Functions, type SqlFunction, scalar } from './define.ts';

const unary = (compute: (value: number) => number | null): SqlFunction => scalar(['double'], 'double', compute);

/** Outside its domain a logarithm is null, not NaN. */
const logarithm = (compute: (value: number) => number, above = 0): SqlFunction =>
  unary((value) => (value <= above ? null : compute(value)));

function log(first: number, second?: number): number | null {
  if (second === undefined) return first <= 0 ? null : Math.log(first);
  return first <= 0 || second <= 0 ? null : Math.log(second) / Math.log(first);
}

/** One digit more before the point, which rounding up can need. */
function roundedType({ precision, scale }: DecimalType, digits: number): DecimalType {
  const kept = Math.max(0, Math.min(scale, digits));
  return { precision: Math.min(MAX_PRECISION, Math.max(precision - scale + 1, 1 - digits) + kept), scale: kept };
}

function roundWhole(value: Whole, digits: number, halfEven: boolean): bigint {
  const exact = BigInt(value);
  const places = Math.min(-digits, 20);
  const size = dropDigits(exact < 0n ? -exact : exact, places, halfEven) * 10n ** BigInt(places);
  return exact < 0n ? -size : size;
}

function rounding(halfEven: boolean): SqlFunction {
  return define(1, 2, ([operand, places = constant('int', 0)], verdicts) => {
    const number = asNumber(operand, verdicts);
    const { type } = number;
    const digits = constantOf(places, 'int', 'the number of digits', verdicts);
    if (digits === null) return constant(type, null);
    if (isWhole(type) && digits >= 0) return number;
    const result = mapValues(
      isDecimal(type) ? roundedType(type, digits) : type,
      [number],
      verdicts,
      (value: number) => {
        if (isWhole(type)) return wrap(roundWhole(value, digits, halfEven), bitsOf(type));
        return type === 'float'
          ? Math.fround(roundTo(shortestFloat(value), digits, halfEven))
          : roundTo(value, digits, halfEven);
      },
    );
    return { ...result, guessed: number.guessed };
  });
}

/** The decimal type that Spark casts a value to where a function takes only decimals. */
function decimalFor(type: SqlType): DecimalType {
  if (isWhole(type) || isDecimal(type)) return asDecimal(type);
  if (type === 'string') return { precision: MAX_PRECISION, scale: 18 };
  return type === 'float' ? { precision: 14, scale: 7 } : { precision: 30, scale: 15 };
}

/** `ceil(x, digits)` if `direction` is 1, and `floor(x, digits)` if it is -1. */
function toDigits(operand: Series, places: Series, direction: bigint, verdicts: Verdicts): Series {
  const digits = constantOf(places, 'int', 'the number of digits', verdicts);
  if (digits === null) throw new ExpressionError('the number of digits cannot be null');
  const from = decimalFor(operand.guessed ? 'double' : operand.type);
  const to = roundedType(from, digits);
  const dropped = Math.min(Math.max(0, from.scale - digits), 2 * MAX_PRECISION);
  const unit = 10n ** BigInt(dropped);
  return mapValues(to, [coerce(operand, from, verdicts)], verdicts, (value: number) => {
    const units = unscaled(value, from.scale);
    const kept = units / unit + ((units % unit) * direction > 0n ? direction : 0n);
    return toDecimal(Number(`${kept}e${dropped - from.scale}`), to);
  });
}

function toWhole(round: (value: number) => number, direction: bigint): SqlFunction {
  return define(1, 2, ([operand, places], verdicts) => {
    if (places) return toDigits(operand, places, direction, verdicts);
    const number = asNumber(operand, verdicts);
    if (isWhole(number.type)) return { ...number, type: 'long' };
    if (isDecimal(number.type))
      return mapValues(roundedType(number.type, 0), [number], verdicts, (value: number) => round(value) + 0);
    return mapValues('long', [number], verdicts, (value: number) => saturate(round(value), 64));
  });
}

function rint(value: number): number {
  return Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}

function widthBucket(value: number, from: number, to: number, count: number): number | null {
  if (count <= 0 || Number.isNaN(value) || from === to || !Number.isFinite(from) || !Number.isFinite(to)) return null;
  if (from < to ? value < from : value > from) return 0;
  if (from < to ? value >= to : value <= to) return count + 1;
  return Math.trunc((count * (value - from)) / (to - from)) + 1;
}

const SAME_AS_MATH = [
  'sqrt',
  'cbrt',
  'exp',
  'expm1',
  'sin',
  'cos',
  'tan',
  'asin',
  'acos',
  'atan',
  'sinh',
  'cosh',
  'tanh',
] as const;

export const maths: Functions = {
  ...Object.fromEntries(SAME_AS_MATH.map((name) => [name, unary(Math[name])])),
  ln: logarithm(Math.log),
  log: scalar(['double', 'double'], 'double', log, 1),
  log10: logarithm(Math.log10),
  log2: logarithm((value) => Math.log(value) / Math.LN2),
  log1p: logarithm(Math.log1p, -1),
  'pow power': scalar(['double', 'double'], 'double', Math.pow),
  atan2: scalar(['double', 'double'], 'double', (y, x) => Math.atan2(y + 0, x + 0)),
  hypot: scalar(['double', 'double'], 'double', Math.hypot),
  'sign signum': unary(Math.sign),
  degrees: unary((value) => value * (180 / Math.PI)),
  radians: unary((value) => value * (Math.PI / 180)),
  pi: scalar([], 'double', () => Math.PI),
  e: scalar([], 'double', () => Math.E),
  round: rounding(false),
  bround: rounding(true),
  rint: unary(rint),
  floor: toWhole(Math.floor, -1n),
  'ceil ceiling': toWhole(Math.ceil, 1n),
  width_bucket: scalar(['double', 'double', 'double', 'int'], 'long', widthBucket),
};
