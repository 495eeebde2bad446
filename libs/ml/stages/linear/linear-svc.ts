import { z } from 'zod';
import { defineStage } from '../../stage.ts';
import {
  binaryRawScores,
  checkState,
  describeClassifier,
  double,
  linearMargin,
  predictorWiring,
  rawClassifierParams,
  withClassification,
} from '../shared/index.ts';
import { linearClassifier, loadMargins } from './predict.ts';

export const linearSvc = defineStage({
  type: 'LinearSVC',
  summary: 'Predicts one of two classes by the side of a plane that a row is on. It gives no probability.',
  params: z.strictObject({
    ...rawClassifierParams,
    threshold: double.default(0).describe('The prediction is 1 when the margin is above this.'),
  }),
  state: linearClassifier.state,
  example: { threshold: 0.5 },
  wiring: predictorWiring,
  margin: linearMargin,
  load(params, state, wanted) {
    checkState(state.coefficients.length === 1, 'it has two classes, and so one margin');
    const marginsOf = loadMargins(params.featuresCol, state);
    return (frame, verdicts) => {
      const [margins] = marginsOf(frame, verdicts);
      return withClassification(frame, params, wanted, {
        probability: [],
        prediction: margins.map((margin) => Number(margin > params.threshold)),
        raw: () => binaryRawScores(margins),
      });
    };
  },
  predictor: (params, state) => ({ ...describeClassifier(params, 2), ...state }),
});
