/** Beyond this, the series would find a small tail as the difference of two large numbers. */
const TAIL = 3;
/** Enough for the continued fraction to reach a double's precision at {@link TAIL}. */
const FRACTION_DEPTH = 64;

/** The chance that a standard normal variable is at most `x`. */
export function normalCdf(x: number): number {
  const density = Math.exp((-x * x) / 2) / Math.sqrt(2 * Math.PI);
  const size = Math.abs(x);
  if (size < TAIL) {
    // x + x³/3 + x⁵/(3·5) + …
    let sum = 0;
    for (let term = x, odd = 3; sum + term !== sum; term *= (x * x) / odd, odd += 2) sum += term;
    return 0.5 + density * sum;
  }
  // Laplace's continued fraction: x + 1/(x + 2/(x + 3/…))
  let fraction = size;
  for (let level = FRACTION_DEPTH; level > 0; level--) fraction = size + level / fraction;
  return x < 0 ? density / fraction : 1 - density / fraction;
}
