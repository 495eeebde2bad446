import { z } from 'zod';
import type { Frame, Verdicts } from '../../../frame/index.ts';
import { margins } from '../../math/products.ts';
import type { Predictor, Transform } from '../../stage.ts';
import {
  binaryRawScores,
  type ClassifierParams,
  checkState,
  checkThresholds,
  describeClassifier,
  describeRegressor,
  doubles,
  failUnscorable,
  linearMargin,
  logistic,
  predictorWiring,
  type RegressorParams,
  softmax,
  vectorInput,
  withClassification,
  withPrediction,
} from '../shared/index.ts';

/** A row of coefficients and an intercept for each class of a multinomial model, and otherwise one of each. */
const linearState = z.strictObject({ coefficients: z.array(doubles).min(1), intercepts: doubles });

export type LinearState = z.output<typeof linearState>;

export const threshold = z
  .number()
  .min(0)
  .max(1)
  .default(0.5)
  .describe('With two classes, the prediction is 1 when its probability is above this.');

export function loadMargins(featuresCol: string, { coefficients, intercepts }: LinearState) {
  const { length: width } = coefficients[0];
  const aligned = intercepts.length === coefficients.length && coefficients.every(({ length }) => length === width);
  checkState(aligned, 'each class needs an intercept, and a coefficient for each feature');
  return (frame: Frame, verdicts: Verdicts): Float64Array[] => {
    const features = vectorInput(frame, featuresCol, width);
    const byClass = coefficients.map((own, index) => margins(features, own, intercepts[index]));
    for (const own of byClass) failUnscorable(own, features, verdicts);
    return byClass;
  };
}

/** How every linear regressor scores, however it learned. */
export const linearRegressor = {
  state: linearState,
  wiring: predictorWiring,
  margin: linearMargin,
  load(params: RegressorParams, state: LinearState): Transform {
    checkState(state.coefficients.length === 1, 'a regressor gives one number');
    const marginsOf = loadMargins(params.featuresCol, state);
    return (frame, verdicts) => withPrediction(frame, params.predictionCol, marginsOf(frame, verdicts)[0]);
  },
  predictor: (params: RegressorParams, state: LinearState): Predictor => ({ ...describeRegressor(params), ...state }),
};

const classCountOf = ({ coefficients }: LinearState): number => Math.max(2, coefficients.length);

export const linearClassifier = {
  state: linearState,
  wiring: predictorWiring,
  margin: linearMargin,
  load(
    params: ClassifierParams & { threshold: number },
    state: LinearState,
    wanted: (output: string) => boolean,
  ): Transform {
    const { thresholds } = params;
    checkThresholds(thresholds, classCountOf(state));
    const marginsOf = loadMargins(params.featuresCol, state);
    const cutOff = thresholds ? 1 / (1 + thresholds[0] / thresholds[1]) : params.threshold;
    return (frame, verdicts) => {
      const raw = marginsOf(frame, verdicts);
      if (raw.length > 1)
        return withClassification(frame, params, wanted, { probability: softmax(raw), raw: () => raw });
      const probability = logistic(raw[0]);
      const prediction = new Float64Array(frame.length);
      for (let row = 0; row < prediction.length; row++) prediction[row] = Number(probability[1][row] > cutOff);
      return withClassification(frame, params, wanted, { probability, prediction, raw: () => binaryRawScores(raw[0]) });
    };
  },
  predictor: (params: ClassifierParams, state: LinearState): Predictor => ({
    ...describeClassifier(params, classCountOf(state)),
    ...state,
  }),
};
