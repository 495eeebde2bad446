import { z } from 'zod';
import { slotValues } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { classifierParams, failUnscorable, noState, vectorInput, withPrediction } from '../shared/index.ts';

/** A version's threshold is a stage, so that later stages see its decision, and an older release refuses it by name. */
export const decisionThreshold = defineStage({
  type: 'DecisionThreshold',
  summary: "Predicts the positive class where its probability is at least a threshold. A spec's `threshold` adds it.",
  params: z.strictObject({
    probabilityCol: classifierParams.probabilityCol.describe('The probabilities of the two classes.'),
    predictionCol: classifierParams.predictionCol,
    positive: z.literal([0, 1]).describe('The index of the positive class.'),
    threshold: z.number().min(0).max(1).describe('The least probability that counts as positive.'),
  }),
  state: noState,
  example: { probabilityCol: 'pair', positive: 0, threshold: 0.3 },

  wiring: ({ probabilityCol, predictionCol }) => ({ derives: [{ output: predictionCol, from: [probabilityCol] }] }),

  load:
    ({ probabilityCol, predictionCol, positive, threshold }) =>
    (frame, verdicts) => {
      const probability = vectorInput(frame, probabilityCol, 2);
      const scores = slotValues(probability, positive);
      failUnscorable(scores, probability, verdicts);
      const predictions = new Float64Array(scores.length);
      for (let row = 0; row < scores.length; row++)
        predictions[row] = scores[row] >= threshold ? positive : 1 - positive;
      return withPrediction(frame, predictionCol, predictions);
    },
});
