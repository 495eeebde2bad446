import { z } from 'zod';
import { rowNorms, unitRows } from '../../math/row-norms.ts';
import { defineStage } from '../../stage.ts';
import { double, inputCol, noState, outputCol, pairWiring, slotBySlot, vectorInput } from '../shared/index.ts';

export const normalizer = defineStage({
  type: 'Normalizer',
  summary: 'Scales each row to a norm of 1. A row of zeros stays as it is.',
  params: z.strictObject({
    inputCol,
    outputCol,
    p: double
      .refine((p) => p >= 1, 'must be at least 1')
      .default(2)
      .describe('Which norm: 1 sums sizes, 2 is the length, and infinity takes the largest.'),
  }),
  state: noState,
  example: { inputCol: 'features', outputCol: 'normalized', p: 1 },

  wiring: pairWiring,

  fit: () => ({}),

  lineage: slotBySlot,

  load: (params) => (frame) => {
    const vector = vectorInput(frame, params.inputCol);
    return frame.with([[params.outputCol, unitRows(vector, rowNorms(vector, params.p))]]);
  },
});
