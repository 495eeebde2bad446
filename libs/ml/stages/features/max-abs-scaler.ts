import { z } from 'zod';
import { defineStage } from '../../stage.ts';
import { doubles, inputCol, outputCol, pairWiring } from '../shared/index.ts';
import { rescale } from './rescale.ts';

export const maxAbsScaler = defineStage({
  type: 'MaxAbsScaler',
  summary: 'Divides each slot by the largest size that it had in training.',
  params: z.strictObject({ inputCol, outputCol }),
  state: z.strictObject({ maxAbs: doubles }),
  example: { inputCol: 'features', outputCol: 'scaled' },
  wiring: pairWiring,
  load: (params, { maxAbs }) =>
    rescale(
      params,
      maxAbs.map((size) => ({ origin: 0, factor: size === 0 ? 1 : 1 / size, base: 0 })),
    ),
});
