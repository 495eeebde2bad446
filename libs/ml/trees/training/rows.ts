import type { Random } from '../../../core/index.ts';
import type { VectorColumn } from '../../../frame/index.ts';

export interface TrainingSet {
  readonly features: VectorColumn;
  readonly labels: Float64Array;
  readonly weights?: Float64Array;
  /** The rows to learn from, and those that only judge when to stop. */
  readonly train: Int32Array;
  readonly validation: Int32Array;
}

/** Divides rows into those that pass a test and the rest. Both keep their order. */
export function divideRows(rows: Int32Array, passes: (row: number) => boolean): [Int32Array, Int32Array] {
  const divided = new Int32Array(rows.length);
  let front = 0;
  let back = rows.length;
  for (let at = 0; at < rows.length; at++) divided[passes(rows[at]) ? front++ : --back] = rows[at];
  return [divided.subarray(0, front), divided.subarray(front).reverse()];
}

/** A boosting round's rows: a share of the training rows to learn from, and all the others to pass through. */
export function sampleRows(
  { train, validation }: TrainingSet,
  share: number,
  random: Random,
): [Int32Array, Int32Array] {
  if (share >= 1) return [train, validation];
  const [sampled, rest] = divideRows(train, () => random.next() < share);
  const passing = new Int32Array(rest.length + validation.length);
  passing.set(rest);
  passing.set(validation, rest.length);
  return [sampled, passing];
}

/** The weighted mean of `value` over some rows. */
export function meanOver(rows: Int32Array, weights: Float64Array | undefined, value: (row: number) => number): number {
  let sum = 0;
  let weight = 0;
  for (let at = 0; at < rows.length; at++) {
    const own = weights ? weights[rows[at]] : 1;
    sum += own * value(rows[at]);
    weight += own;
  }
  return weight > 0 ? sum / weight : 0;
}
