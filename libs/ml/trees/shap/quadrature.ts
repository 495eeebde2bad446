/** A Gauss-Legendre rule on 0 to 1. With n points it integrates every polynomial of a degree below 2n exactly. */
export interface Rule {
  readonly points: Float64Array;
  readonly weights: Float64Array;
}

/** Newton's method needs fewer steps than this from the first guess, at any size. */
const NEWTON_STEPS = 8;

/** The Legendre polynomial of this degree at x, and its slope there. */
function legendre(degree: number, x: number): [value: number, slope: number] {
  let [value, before] = [x, 1];
  for (let n = 2; n <= degree; n++) [value, before] = [((2 * n - 1) * x * value - (n - 1) * before) / n, value];
  return [value, (degree * (x * value - before)) / (x * x - 1)];
}

export function gaussLegendre(count: number): Rule {
  const [points, weights] = [new Float64Array(count), new Float64Array(count)];
  for (let at = 0; at < count; at++) {
    let x = Math.cos((Math.PI * (at + 0.75)) / (count + 0.5));
    for (let step = 0; step < NEWTON_STEPS; step++) {
      const [value, slope] = legendre(count, x);
      x -= value / slope;
    }
    points[at] = (1 - x) / 2;
    weights[at] = 1 / ((1 - x * x) * legendre(count, x)[1] ** 2);
  }
  return { points, weights };
}

/**
 * The points that a tree needs, if a path has at most this many different features. Half their number is exact. The
 * polynomials are mixtures of t^k (1 - t)^(d - k), for which the error of n points falls as exp(-2n² / d), so beyond 80
 * features fewer points reach the precision of a double.
 */
export function pointsFor(features: number): number {
  return Math.ceil(Math.min(features / 2, Math.sqrt(20 * features)));
}
