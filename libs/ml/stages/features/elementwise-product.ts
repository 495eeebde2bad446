import { z } from 'zod';
import { ScorelineError } from '../../../core/index.ts';
import { defineStage } from '../../stage.ts';
import { double, inputCol, noState, outputCol, pairWiring, slotBySlot, vectorInput } from '../shared/index.ts';
import { rescale } from './rescale.ts';

export const elementwiseProduct = defineStage({
  type: 'ElementwiseProduct',
  summary: 'Multiplies each slot by a weight of its own.',
  params: z.strictObject({
    inputCol,
    outputCol,
    scalingVec: z.array(double).min(1).describe('A weight for each slot.'),
  }),
  state: noState,
  example: { inputCol: 'features', outputCol: 'weighted', scalingVec: [2, 0, -0.5] },
  wiring: pairWiring,
  fit(frame, { inputCol, scalingVec }) {
    const { width } = vectorInput(frame, inputCol);
    if (width === scalingVec.length) return {};
    throw new ScorelineError('BAD_SPEC', `scalingVec has ${scalingVec.length} weights for ${width} slots`);
  },
  lineage: slotBySlot,
  load: (params) =>
    rescale(
      params,
      params.scalingVec.map((factor) => ({ origin: 0, factor, base: 0 })),
    ),
});
