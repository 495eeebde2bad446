import { z } from 'zod';
import { slotValues } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage } from '../../stage.ts';
import {
  bestClass,
  columnName,
  describeClassifier,
  failUnscorable,
  noState,
  rawClassifierParams,
  vectorInput,
  withClassification,
} from '../shared/index.ts';

export const oneVsRest = defineStage({
  type: 'OneVsRest',
  summary:
    'Predicts the class whose own classifier, an earlier stage, gives the highest raw score. It gives no probability.',
  params: z.strictObject({
    ...rawClassifierParams,
    inputCols: z
      .array(columnName)
      .min(1)
      .max(ML_LIMITS.classes.max)
      .describe('For each class, the raw prediction of the classifier that tells it from the rest.'),
  }),
  state: noState,
  example: { inputCols: ['pair', 'swapped'] },

  wiring: ({ inputCols, rawPredictionCol, predictionCol, labelCol }) => ({
    derives: [rawPredictionCol, predictionCol].map((output) => ({ output, from: inputCols })),
    fitsOn: [labelCol],
  }),

  margin: ({ inputCols }) => ({ kind: 'borrowed', columns: inputCols }),

  load: (params, _state, wanted) => (frame, verdicts) => {
    const scores = params.inputCols.map((name) => {
      const raw = vectorInput(frame, name, 2);
      const own = slotValues(raw, 1);
      failUnscorable(own, raw, verdicts);
      return own;
    });
    const found = { probability: [], prediction: bestClass(scores), raw: () => scores };
    return withClassification(frame, params, wanted, found);
  },

  predictor: (params) => describeClassifier(params, params.inputCols.length),
});
