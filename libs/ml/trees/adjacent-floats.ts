const double = new Float64Array(1);
const doubleBits = new BigInt64Array(double.buffer);
const single = new Float32Array(1);
const singleBits = new Int32Array(single.buffer);

/** Where float32 would have its next value, had it not overflowed. Rounding to infinity starts halfway there. */
const FLOAT32_OVERFLOW = 2 ** 128;

/** The largest double below a finite one. */
export function doubleBelow(value: number): number {
  if (value === 0) return -Number.MIN_VALUE;
  double[0] = value;
  doubleBits[0] += value > 0 ? -1n : 1n;
  return double[0];
}

/** The largest double x with `Math.fround(x) < Math.fround(bound)`, or minus infinity if there is none. */
export function lastRoundingBelow(bound: number): number {
  const upper = Math.fround(bound);
  if (upper === Number.NEGATIVE_INFINITY) return upper;
  single[0] = upper === 0 ? -0 : upper;
  singleBits[0] += upper > 0 ? -1 : 1;
  const halfway = (Math.max(single[0], -FLOAT32_OVERFLOW) + Math.min(upper, FLOAT32_OVERFLOW)) / 2;
  return Math.fround(halfway) < upper ? halfway : doubleBelow(halfway);
}

/** The largest double x with `Math.fround(x) <= bound`. */
export function lastRoundingAtMost(bound: number): number {
  if (!Number.isFinite(bound)) return bound;
  single[0] = bound === 0 ? 0 : bound;
  if (single[0] <= bound) singleBits[0] += single[0] >= 0 ? 1 : -1;
  return lastRoundingBelow(single[0]);
}

/** A float32 as a double of few digits that rounds back to it, which halves the size of a saved model. */
export function shortFloat32(value: number): number {
  const rounded = Math.fround(value);
  const short = Number(rounded.toPrecision(7));
  return (Math.fround(short) === rounded ? short : Number(rounded.toPrecision(9))) + 0;
}
