import { z } from 'zod';
import { defineStage } from '../../stage.ts';
import { doubles, inputCol, outputCol, pairWiring, slotBySlot } from '../shared/index.ts';
import { divides, rescale } from './rescale.ts';

export const maxAbsScaler = defineStage({
  type: 'MaxAbsScaler',
  summary: 'Divides each slot by the largest size that it had in training.',
  params: z.strictObject({ inputCol, outputCol }),
  state: z.strictObject({ maxAbs: doubles, divides }),
  example: { inputCol: 'features', outputCol: 'scaled' },
  wiring: pairWiring,
  lineage: slotBySlot,
  load: (params, state) =>
    rescale(
      params,
      state.maxAbs.map((largest) => {
        const size = largest === 0 ? 1 : largest;
        return state.divides
          ? { origin: 0, divisor: size, factor: 1, base: 0 }
          : { origin: 0, factor: 1 / size, base: 0 };
      }),
    ),
});
