import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { type Frame, slotValues, type VectorColumn, vectorColumn } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { slicer } from '../features/slicing.ts';
import {
  checkState,
  columnName,
  describeRegressor,
  doubles,
  failUnscorable,
  numberInput,
  predictorWiring,
  regressorParams,
  withPrediction,
} from '../shared/index.ts';

const stateSchema = z.strictObject({ boundaries: doubles, predictions: doubles });

/** Java's order, in which -0 is below 0. */
const isBelow = (a: number, b: number): boolean => a < b || (Object.is(a, -0) && Object.is(b, 0));

/**
 * Straight between the boundaries, and level beyond them. Before Spark 3.4 a boundary could repeat with several
 * predictions, and the one that is found depends on each step of this search.
 */
function interpolate(x: number, { boundaries, predictions }: z.output<typeof stateSchema>): number {
  let low = 0;
  let high = boundaries.length - 1;
  while (low <= high) {
    const middle = (low + high) >>> 1;
    if (isBelow(boundaries[middle], x)) low = middle + 1;
    else if (isBelow(x, boundaries[middle])) high = middle - 1;
    else return predictions[middle];
  }
  if (high < 0 || low === boundaries.length) return predictions[Math.max(0, high)];
  const rise = predictions[low] - predictions[high];
  return predictions[high] + (rise * (x - boundaries[high])) / (boundaries[low] - boundaries[high]);
}

/** Gives the one feature, as a vector of one slot. */
function featureReader(name: string, slot: number): (frame: Frame) => VectorColumn {
  const slice = slicer([slot]);
  return (frame) => {
    const column = frame.column(name);
    if (column.type === 'vector') return slice(column);
    return vectorColumn(frame.length, [{ kind: 'dense', name, values: numberInput(frame, name).values }]);
  };
}

export const isotonicRegression = defineStage({
  type: 'IsotonicRegression',
  summary: 'Predicts a number from one feature, along a line that only rises or only falls.',
  params: z.strictObject({
    ...regressorParams,
    featuresCol: columnName.default('features').describe('The feature, or a vector that holds it.'),
    featureIndex: z.int().min(0).default(0).describe("The feature's slot, if `featuresCol` is a vector."),
  }),
  state: stateSchema,
  example: { labelCol: 'target', featureIndex: 1 },
  wiring: predictorWiring,
  predictor: describeRegressor,

  load({ featuresCol, featureIndex, predictionCol }, state) {
    const { boundaries, predictions } = state;
    checkState(boundaries.length > 0 && boundaries.length === predictions.length, 'each boundary needs a prediction');
    checkState(
      boundaries.every((boundary, at) => boundary >= (boundaries[at - 1] ?? boundary)),
      `the boundaries of ${quote(featuresCol)} are not in order`,
    );
    const read = featureReader(featuresCol, featureIndex);
    return (frame, verdicts) => {
      const feature = read(frame);
      const values = slotValues(feature, 0).map((x) => (Number.isNaN(x) ? x : interpolate(x, state)));
      failUnscorable(values, feature, verdicts);
      return withPrediction(frame, predictionCol, values);
    };
  },
});
