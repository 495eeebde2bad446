import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import type { Verdicts } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { type ByClass, logistic, softmax } from '../shared/index.ts';
import type { OnnxLayout, OnnxValues } from './runtime.ts';

/** A place in the layout's outputs. */
const output = z.int().min(0);

/** What a graph's outputs mean. For `probability` and `logits`, one value a row is that of the second of two classes. */
export const readingSchema = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.enum(['value', 'probability', 'logits', 'reconstruction']), output }),
  z.strictObject({
    kind: z.literal('label'),
    output,
    /** What the output holds for each class, as text. */
    labels: z.array(z.string()).min(1).max(ML_LIMITS.classes.max),
    /** The outputs that hold the classes' probabilities, side by side, or the second class's alone. May be empty. */
    probabilities: z.array(output),
    /** The second of two classes is an anomaly. */
    anomalies: z.boolean().optional(),
  }),
]);

export type OnnxReading = z.output<typeof readingSchema>;

export interface Prediction {
  readonly prediction: Float64Array;
  readonly probability?: ByClass;
}

/** How far outside 0 to 1 float32's rounding can take a probability. */
const ROUNDING = 1e-4;

export function classCountOf(reading: OnnxReading, { outputs }: OnnxLayout): number | undefined {
  if (reading.kind === 'label') return reading.labels.length;
  const isClassifier = reading.kind === 'probability' || reading.kind === 'logits';
  return isClassifier ? Math.max(2, outputs[reading.output].width) : undefined;
}

export function hasProbability(reading: OnnxReading): boolean {
  return reading.kind === 'label' ? reading.probabilities.length > 0 : ['probability', 'logits'].includes(reading.kind);
}

/** One array for each of an output's `width` values. */
export function slotsOf(values: OnnxValues, width: number): Float64Array[] {
  const length = values.length / width;
  return Array.from({ length: width }, (_, slot) => {
    const own = new Float64Array(length);
    for (let row = 0; row < length; row++) own[row] = Number(values[row * width + slot]);
    return own;
  });
}

const byClass = (slots: Float64Array[]): ByClass =>
  slots.length === 1 ? [slots[0].map((positive) => 1 - positive), slots[0]] : slots;

function likeliest(scores: ByClass): Float64Array {
  return scores[0].map((_, row) => {
    let best = 0;
    for (let index = 1; index < scores.length; index++) if (scores[index][row] > scores[best][row]) best = index;
    return best;
  });
}

function classesOf(values: OnnxValues, labels: readonly string[], verdicts: Verdicts): Float64Array {
  const indexes = new Map(labels.map((label, index) => [label, index]));
  return Float64Array.from(values, (value, row) => {
    const index = indexes.get(String(value));
    if (index === undefined)
      verdicts.fail(row, 'INVALID_VALUE', `The model gives the label ${quote(String(value))}, which is not a class`);
    return index ?? 0;
  });
}

function meanSquaredErrors(given: readonly Float64Array[], rebuilt: readonly Float64Array[]): Float64Array {
  const sums = new Float64Array(rebuilt[0].length);
  for (const [slot, values] of rebuilt.entries())
    for (let row = 0; row < sums.length; row++) sums[row] += (values[row] - given[slot][row]) ** 2;
  return sums.map((sum) => sum / rebuilt.length);
}

/** What the runtime gave for a batch. */
export interface Outputs {
  readonly values: readonly OnnxValues[];
  slots(output: number): Float64Array[];
  /** The input's columns as the graph saw them. */
  inputs(): Float64Array[];
}

function unchecked(reading: OnnxReading, { values, slots, inputs }: Outputs, verdicts: Verdicts): Prediction {
  if (reading.kind === 'label') {
    const probability = hasProbability(reading) ? byClass(reading.probabilities.flatMap(slots)) : undefined;
    return { prediction: classesOf(values[reading.output], reading.labels, verdicts), probability };
  }
  const own = slots(reading.output);
  switch (reading.kind) {
    case 'value':
      return { prediction: own[0] };
    case 'reconstruction':
      return { prediction: meanSquaredErrors(inputs(), own) };
    case 'probability': {
      const probability = byClass(own);
      return { prediction: likeliest(probability), probability };
    }
    case 'logits': {
      const probability = own.length === 1 ? logistic(own[0]) : softmax(own);
      return { prediction: likeliest(probability), probability };
    }
  }
}

/** Fails the rows in which a slot is not a finite number. */
export function failNonFinite(slots: readonly Float64Array[], verdicts: Verdicts): void {
  for (const values of slots)
    for (let row = 0; row < values.length; row++)
      if (!Number.isFinite(values[row]))
        verdicts.fail(row, 'INVALID_VALUE', `The model gives ${values[row]} for the row`);
}

export function predict(reading: OnnxReading, outputs: Outputs, verdicts: Verdicts): Prediction {
  const found = unchecked(reading, outputs, verdicts);
  const { prediction, probability = [] } = found;
  failNonFinite([prediction, ...probability], verdicts);
  for (const values of probability.toReversed())
    for (let row = 0; row < values.length; row++)
      if (values[row] < -ROUNDING || values[row] > 1 + ROUNDING)
        verdicts.fail(row, 'INVALID_VALUE', `The model gives ${values[row]} for the row, which is not a probability`);
  return found;
}
