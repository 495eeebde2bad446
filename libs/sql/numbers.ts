import { formatJavaDouble } from '../frame/index.ts';
import type { DecimalType, SqlType } from './types.ts';

export type Whole = number | bigint;

/** Past this a double has no digits left to round. */
const EXACT_DIGITS = 1e15;
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const BITS = new Map<SqlType, number>([
  ['tinyint', 8],
  ['smallint', 16],
  ['int', 32],
]);

export function bitsOf(type: SqlType): number {
  return BITS.get(type) ?? 64;
}

/** Two's complement overflow, as on the JVM. */
export function wrap(value: Whole, bits: number): Whole {
  if (typeof value === 'bigint' || !Number.isSafeInteger(value)) return BigInt.asIntN(bits, BigInt(value));
  return bits === 64 ? value + 0 : (value << (32 - bits)) >> (32 - bits);
}

/** The JVM's conversion of a double to a whole number: towards zero, NaN to 0, and stopping at the ends. */
export function saturate(value: number, bits: 32 | 64): Whole {
  const bound = 2 ** (bits - 1);
  if (value >= bound) return bits === 64 ? 2n ** 63n - 1n : bound - 1;
  if (Number.isNaN(value)) return 0;
  const whole = Math.trunc(Math.max(value, -bound)) + 0;
  return Number.isSafeInteger(whole) ? whole : BigInt(whole);
}

/** `digits` without its last `count` digits, rounded. It must not be negative. */
export function dropDigits(digits: bigint, count: number, halfEven: boolean): bigint {
  const unit = 10n ** BigInt(Math.min(count, 400));
  const [kept, twiceRest] = [digits / unit, (digits % unit) * 2n];
  return twiceRest > unit || (twiceRest === unit && !(halfEven && kept % 2n === 0n)) ? kept + 1n : kept;
}

/** Rounds the number as it is spelt, as Spark does: 1.005 goes to 1.01, though the double is a little less. */
export function roundTo(value: number, scale: number, halfEven = false): number {
  if (!Number.isFinite(value)) return value;
  const scaled = Math.abs(value) * (POWERS_OF_TEN[scale] ?? Number.NaN);
  if (scaled < 1e12 && Math.abs((scaled % 1) - 0.5) > 1e-3)
    return (Math.sign(value) * Math.round(scaled)) / POWERS_OF_TEN[scale] + 0;
  const [mantissa, exponent] = Math.abs(value).toExponential().split('e');
  const digits = mantissa.replace('.', '');
  const excess = digits.length - 1 - Number(exponent) - scale;
  if (excess <= 0) return value + 0;
  return Math.sign(value) * Number(`${dropDigits(BigInt(digits), excess, halfEven)}e${-scale}`) + 0;
}

/** A decimal is held as the nearest double, which is exact to 15 digits. Null if the type cannot hold the value. */
export function toDecimal(value: number, { precision, scale }: DecimalType): number | null {
  const rounded = roundTo(value, scale);
  return Math.abs(rounded) < Number(`1e${precision - scale}`) ? rounded : null;
}

/** As {@link toDecimal}, for a computed value, whose binary error could put an exact half on the wrong side. */
export function settleDecimal(value: number, type: DecimalType): number | null {
  const scaled = Math.abs(value) * 10 ** type.scale;
  const nearHalf = scaled < EXACT_DIGITS / 10 && Math.abs((scaled % 1) - 0.5) < 0.1;
  return toDecimal(nearHalf ? Number(value.toPrecision(15)) : value, type);
}

export function formatDecimal(value: number, scale: number): string {
  const [mantissa, exponent] = Math.abs(value).toExponential().split('e');
  const significant = mantissa.replace('.', '');
  const shift = Number(exponent) + scale - (significant.length - 1);
  const units =
    shift >= 0 ? BigInt(significant) * 10n ** BigInt(shift) : dropDigits(BigInt(significant), -shift, false);
  const digits = String(units).padStart(scale + 1, '0');
  return `${value < 0 ? '-' : ''}${scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`}`;
}

/** A decimal's digits without its point. */
export function unscaled(value: number, scale: number): bigint {
  return BigInt(formatDecimal(value, scale).replace('.', ''));
}

/** The double with the fewest digits that is the same float. */
export function shortestFloat(value: number): number {
  for (let digits = 1; digits < 10 && value !== 0; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

export function formatFloat(value: number): string {
  return formatJavaDouble(shortestFloat(value));
}
