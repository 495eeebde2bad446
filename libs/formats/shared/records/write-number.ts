import type { ByteWriter } from './byte-writer.ts';

const ZERO = 0x30;
const DOT = 0x2e;

/** Below this, JavaScript writes a number with an exponent. */
const SMALLEST_PLAIN = 1e-6;
/** By the count of zeros after the point: the least such fraction, and the factor that gives it 17 whole digits. */
const FLOORS = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6];
const SCALES = [1e17, 1e18, 1e19, 1e20, 1e21, 1e22];
/** Far above the error of the arithmetic below. A decision that is closer than this is left to `String`. */
const ERROR_MARGIN = 1e-6;
const SPLITTER = 2 ** 27 + 1;

const bits = new DataView(new ArrayBuffer(8));
const HALF_GAPS = Float64Array.from({ length: 1023 }, (_, exponent) => 2 ** (exponent - 1023 - 53));
const FOUR_DIGITS = Int32Array.from({ length: 10_000 }, (_, n) => {
  return 0x30303030 | (n / 1000) | (((n / 100) % 10) << 8) | (((n / 10) % 10) << 16) | ((n % 10) << 24);
});

/** Writes a number exactly as `toJson` does. */
export function writeNumber(out: ByteWriter, values: Float64Array, row: number): void {
  const value = values[row];
  if (value >= 0 && (value | 0) === value) writeWhole(out, value | 0);
  else if (!(value >= SMALLEST_PLAIN && value < 1 && writeFraction(out, values, row))) {
    out.ascii(Number.isFinite(value) ? String(value) : `"${value}"`);
  }
}

export function digitCount(whole: number): number {
  let digits = 1;
  for (let bound = 10; whole >= bound; bound *= 10) digits++;
  return digits;
}

function writeWhole(out: ByteWriter, value: number): void {
  const digits = digitCount(value);
  out.reserve(digits);
  const { bytes, at } = out;
  for (let rest = value, i = digits - 1; i >= 0; i--) {
    const tens = (rest / 10) | 0;
    bytes[at + i] = ZERO + rest - tens * 10;
    rest = tens;
  }
  out.at = at + digits;
}

/**
 * Writes a probability with the fewest digits that read back as the same double, several times faster than `String`,
 * which is otherwise the largest cost of a prediction's JSON. It returns false, having written nothing, when unsure.
 *
 * The value is scaled to 17 whole digits without rounding, as a sum of two doubles (Dekker's product). Every number
 * within half the gap to the neighbouring doubles reads back the same, so the answer is the nearest multiple of 100,
 * or else of 10, or else of 1, within that tolerance. The tolerance is under 12, so at most one multiple of 100 is within it.
 *
 * It takes an array and an index because passing a double to a function that is not inlined allocates.
 */
function writeFraction(out: ByteWriter, values: Float64Array, row: number): boolean {
  const value = values[row];
  bits.setFloat64(0, value);
  const top = bits.getInt32(0);
  // At a power of two the gap below is half the gap above.
  if ((top & 0xfffff) === 0 && bits.getInt32(4) === 0) return false;
  let zeros = 0;
  while (value < FLOORS[zeros]) zeros++;
  const scale = SCALES[zeros];
  const tolerance = HALF_GAPS[top >>> 20] * scale;

  const product = value * scale;
  const valueHigh = value * SPLITTER - (value * SPLITTER - value);
  const scaleHigh = scale * SPLITTER - (scale * SPLITTER - scale);
  const valueLow = value - valueHigh;
  const scaleLow = scale - scaleHigh;
  const lost = valueHigh * scaleHigh - product + valueHigh * scaleLow + valueLow * scaleHigh + valueLow * scaleLow;
  const upper = Math.floor(product / 1e8);
  const lower = product - upper * 1e8 + lost;

  for (let step = 100; step >= 1; step = (step / 10) | 0) {
    const nearest = Math.floor(lower / step + 0.5) * step;
    const distance = Math.abs(nearest - lower);
    if (distance > tolerance + ERROR_MARGIN) continue;
    if (distance > tolerance - ERROR_MARGIN || distance > step / 2 - ERROR_MARGIN) return false;
    if (nearest < 0 || nearest >= 1e8 || upper < 1e8 || upper >= 1e9) return false;
    writeDigits(out, zeros, upper | 0, nearest | 0);
    return true;
  }
  return false;
}

/** "0.", the zeros, nine upper digits and eight lower ones, less any zeros at the end. */
function writeDigits(out: ByteWriter, zeros: number, upper: number, lower: number): void {
  out.reserve(zeros + 19);
  const { bytes, view } = out;
  let { at } = out;
  bytes[at++] = ZERO;
  bytes[at++] = DOT;
  for (let i = 0; i < zeros; i++) bytes[at++] = ZERO;
  bytes[at++] = ZERO + ((upper / 100_000_000) | 0);
  view.setInt32(at, FOUR_DIGITS[((upper / 10_000) | 0) % 10_000], true);
  view.setInt32(at + 4, FOUR_DIGITS[upper % 10_000], true);
  view.setInt32(at + 8, FOUR_DIGITS[(lower / 10_000) | 0], true);
  view.setInt32(at + 12, FOUR_DIGITS[lower % 10_000], true);
  at += 16;
  while (bytes[at - 1] === ZERO) at--;
  out.at = at;
}
