/* XGBoost's booster gblinear. */
import { z } from 'zod';
import { type Frame, forEachEntry, type Verdicts, widthOf } from '../../../frame/index.ts';
import { defineStage, type Margin } from '../../stage.ts';
import { LINKS } from '../../trees/forest.ts';
import {
  binaryRawScores,
  checkState,
  checkThresholds,
  classifierParams,
  describeClassifier,
  describeRegressor,
  double,
  doubles,
  failUnscorable,
  predictorWiring,
  regressorParams,
  vectorInput,
  withClassification,
  withPrediction,
} from '../shared/index.ts';
import { PREDICTIONS, PROBABILITIES } from './predict.ts';

const linearState = z.strictObject({
  /** A row for each output. */
  coefficients: z.array(doubles).min(1),
  intercepts: doubles,
  link: z.enum(LINKS),
  /** A value that is missing, as NaN always is. What is missing adds nothing. */
  missing: double.optional(),
});

type LinearState = z.output<typeof linearState>;

/** Adds slot by slot in float32, as XGBoost does: where large terms cancel, float64 would give other digits. */
function loadMargins(
  featuresCol: string,
  { coefficients, intercepts, missing = Number.NaN }: LinearState,
): (frame: Frame, verdicts: Verdicts) => Float64Array[] {
  const width = coefficients[0].length;
  checkState(
    intercepts.length === coefficients.length && coefficients.every(({ length }) => length === width),
    'each output needs an intercept, and as many coefficients as the others',
  );
  const marker = Math.fround(missing);
  return (frame, verdicts) => {
    const features = vectorInput(frame, featuresCol, width);
    return coefficients.map((weights, output) => {
      const sums = new Float32Array(frame.length).fill(intercepts[output]);
      let first = 0;
      for (const part of features.parts) {
        forEachEntry(part, (row, slot, given) => {
          const value = Math.fround(given);
          if (value !== marker && !Number.isNaN(value)) sums[row] += Math.fround(value * weights[first + slot]);
        });
        first += widthOf(part);
      }
      const margins = Float64Array.from(sums);
      failUnscorable(margins, features, verdicts);
      return margins;
    });
  };
}

function margin(_params: unknown, { coefficients, intercepts, missing = Number.NaN }: LinearState): Margin {
  const marker = Math.fround(missing);
  const read = (given: number): number => (Math.fround(given) === marker ? 0 : Math.fround(given) || 0);
  return { kind: 'linear', coefficients, intercepts, read };
}

const classCountOf = ({ intercepts }: LinearState): number => Math.max(2, intercepts.length);

export const xgboostLinearClassifier = defineStage({
  type: 'XGBoostLinearClassifier',
  summary: "Scores a classifier that was trained with XGBoost's booster `gblinear`. A missing value counts as zero.",
  params: z.strictObject(classifierParams),
  state: linearState,
  example: {},
  wiring: predictorWiring,
  margin,
  load(params, state, wanted) {
    const probabilities = PROBABILITIES[state.link];
    checkState(
      probabilities !== undefined && (state.link === 'softmax') === state.intercepts.length > 1,
      `the ${state.link} link does not give this classifier's probabilities`,
    );
    checkThresholds(params.thresholds, classCountOf(state));
    const marginsOf = loadMargins(params.featuresCol, state);
    return (frame, verdicts) => {
      const margins = marginsOf(frame, verdicts);
      return withClassification(frame, params, wanted, {
        probability: probabilities(margins, 1),
        raw: () => (margins.length === 1 ? binaryRawScores(margins[0]) : margins),
      });
    };
  },
  predictor: (params, state) => ({
    ...describeClassifier(params, classCountOf(state)),
    coefficients: state.coefficients,
    intercepts: state.intercepts,
  }),
});

export const xgboostLinearRegressor = defineStage({
  type: 'XGBoostLinearRegressor',
  summary: "Scores a regressor that was trained with XGBoost's booster `gblinear`. A missing value counts as zero.",
  params: z.strictObject(regressorParams),
  state: linearState,
  example: { labelCol: 'target' },
  wiring: predictorWiring,
  margin,
  load(params, state) {
    const predict = PREDICTIONS[state.link];
    checkState(predict !== undefined && state.intercepts.length === 1, 'a regressor gives one number');
    const marginsOf = loadMargins(params.featuresCol, state);
    return (frame, verdicts) => withPrediction(frame, params.predictionCol, marginsOf(frame, verdicts)[0].map(predict));
  },
  predictor: (params, { coefficients, intercepts }) => ({ ...describeRegressor(params), coefficients, intercepts }),
});
