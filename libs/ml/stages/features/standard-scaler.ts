import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { slotNames } from '../../../frame/index.ts';
import { momentsOf } from '../../math/moments.ts';
import { defineStage } from '../../stage.ts';
import { checkState, doubles, inputCol, outputCol, pairWiring, slotBySlot, vectorInput } from '../shared/index.ts';
import { rescale } from './rescale.ts';

export const standardScaler = defineStage({
  type: 'StandardScaler',
  summary: 'Scales each slot to a sample deviation of 1, and can centre it on 0. A constant slot becomes 0.',
  params: z.strictObject({
    inputCol,
    outputCol,
    withMean: z.boolean().default(false).describe('Subtract the mean. This makes one-hot slots dense.'),
    withStd: z.boolean().default(true).describe('Divide by the deviation.'),
  }),
  state: z.strictObject({ mean: doubles, std: doubles }),
  example: { inputCol: 'features', outputCol: 'scaled', withMean: true },

  wiring: pairWiring,

  fit(frame, params, context) {
    const vector = vectorInput(frame, params.inputCol);
    const { mean, deviation } = momentsOf(vector);
    const nonFinite = mean.findIndex((value) => !Number.isFinite(value));
    if (nonFinite >= 0) {
      const name = quote(slotNames(vector)[nonFinite]);
      context.warn(`${name} has missing or infinite values, so it scales to NaN in every row. Fill it with Imputer`);
    }
    return { mean: [...mean], std: [...deviation] };
  },

  lineage: slotBySlot,

  load(params, { mean, std }) {
    checkState(mean.length === std.length, 'each slot needs a mean and a deviation');
    const scalings = std.map((deviation, slot) => {
      const reciprocal = deviation === 0 ? 0 : 1 / deviation;
      return { origin: params.withMean ? mean[slot] : 0, factor: params.withStd ? reciprocal : 1, base: 0 };
    });
    return rescale(params, scalings);
  },
});
