import { dot, norm } from './moments.ts';

/** Gives the value at `point`, and writes the gradient there. */
export type Differentiable = (point: Float64Array, gradient: Float64Array) => number;

export interface MinimizeOptions {
  readonly maxIter: number;
  readonly tol: number;
  /** Each coordinate's L1 penalty. */
  readonly l1: Float64Array;
  progress?(share: number): void;
}

const MEMORY = 10;
/** Spark stops when the objective has barely moved over this many iterations. */
const PLATEAU = 20;
const SUFFICIENT_DECREASE = 1e-4;
const MAX_HALVINGS = 50;

interface Iterate {
  readonly point: Float64Array;
  /** With the L1 penalty. */
  readonly value: number;
  /** Of the smooth part. */
  readonly gradient: Float64Array;
  /** OWL-QN's pseudo-gradient, which is 0 where the penalty holds a coordinate at 0. */
  readonly slope: Float64Array;
}

interface Correction {
  readonly step: Float64Array;
  readonly change: Float64Array;
  readonly curvature: number;
}

function iterateAt(point: Float64Array, objective: Differentiable, l1: Float64Array): Iterate {
  const gradient = new Float64Array(point.length);
  const value = objective(point, gradient) + dot(l1, point.map(Math.abs));
  const slope = gradient.map((own, at) =>
    point[at] === 0 ? Math.sign(own) * Math.max(0, Math.abs(own) - l1[at]) : own + Math.sign(point[at]) * l1[at],
  );
  return { point, value, gradient, slope };
}

function addScaled(into: Float64Array, factor: number, values: Float64Array): void {
  for (let at = 0; at < into.length; at++) into[at] += factor * values[at];
}

/** The two-loop recursion. */
function directionOf(slope: Float64Array, history: readonly Correction[]): Float64Array {
  const direction = slope.map((value) => -value);
  const factors = history.toReversed().map(({ step, change, curvature }) => {
    const factor = dot(step, direction) / curvature;
    addScaled(direction, -factor, change);
    return factor;
  });
  const last = history.at(-1);
  const scale = last ? last.curvature / dot(last.change, last.change) : 1 / norm(slope);
  for (let at = 0; at < direction.length; at++) direction[at] *= scale;
  for (const { step, change, curvature } of history)
    addScaled(direction, (factors.pop() ?? 0) - dot(change, direction) / curvature, step);
  return direction;
}

/** Halves the step until the objective falls enough. A penalised coordinate stops at 0 instead of crossing it. */
function lineSearch(
  from: Iterate,
  direction: Float64Array,
  objective: Differentiable,
  l1: Float64Array,
): Iterate | undefined {
  for (let halvings = 0; halvings < MAX_HALVINGS; halvings++) {
    const point = from.point.map((value, at) => {
      const moved = value + direction[at] / 2 ** halvings;
      return l1[at] > 0 && moved * (value === 0 ? -from.slope[at] : value) <= 0 ? 0 : moved;
    });
    const next = iterateAt(point, objective, l1);
    const expected = dot(from.slope, point) - dot(from.slope, from.point);
    if (next.value < from.value && next.value <= from.value + SUFFICIENT_DECREASE * expected) return next;
  }
  return undefined;
}

/** L-BFGS, which with an L1 penalty is OWL-QN. */
export function minimize(objective: Differentiable, start: Float64Array, options: MinimizeOptions): Float64Array {
  const { maxIter, tol, l1, progress } = options;
  let current = iterateAt(start, objective, l1);
  let history: Correction[] = [];
  const values = [current.value];

  for (let iteration = 1; iteration <= maxIter; iteration++) {
    if (norm(current.slope) <= Math.max(tol * Math.abs(current.value), 1e-12)) break;
    const from = current;
    const next = lineSearch(from, directionOf(from.slope, history), objective, l1);
    if (!next && history.length === 0) break;
    if (!next) {
      history = [];
      continue;
    }
    const step = next.point.map((value, at) => value - from.point[at]);
    const change = next.gradient.map((value, at) => value - from.gradient[at]);
    const curvature = dot(step, change);
    if (curvature > 0) history = [...history.slice(1 - MEMORY), { step, change, curvature }];
    current = next;
    values.push(current.value);
    progress?.(iteration / maxIter);
    if (values.length > PLATEAU && values[values.length - 1 - PLATEAU] - current.value <= tol * Math.abs(values[0]))
      break;
  }
  return current.point;
}
