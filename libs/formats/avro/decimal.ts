import { MAX_DECIMAL_BYTES } from '../shared/values/logical-types.ts';
import type { AvroType } from './types.ts';

const DECIMAL_TEXT = /^([+-]?)(\d{1,400})(?:\.(\d{0,400}))?(?:e([+-]?\d{1,3}))?$/i;

/** A number's digits as the bytes of a decimal type, or undefined if the type cannot hold every digit. */
export function decimalBytes(text: string, { kind, size, precision }: AvroType, scale: number): Buffer | undefined {
  const [, sign, whole, fraction = '', exponent = '0'] = DECIMAL_TEXT.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const shift = scale + Number(exponent) - fraction.length;
  const [digits, factor] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(shift))];
  if (shift < 0 && digits % factor !== 0n) return undefined;
  const magnitude = shift < 0 ? digits / factor : digits * factor;
  const unscaled = sign === '-' ? -magnitude : magnitude;
  // Two's complement, with room for the sign.
  const fewest = ((unscaled < 0n ? ~unscaled : unscaled).toString(2).length >> 3) + 1;
  const length = kind === 'fixed' ? size : fewest;
  if (String(magnitude).length > precision || fewest > length || length > MAX_DECIMAL_BYTES) return undefined;
  return Buffer.from(
    BigInt.asUintN(length * 8, unscaled)
      .toString(16)
      .padStart(length * 2, '0'),
    'hex',
  );
}
