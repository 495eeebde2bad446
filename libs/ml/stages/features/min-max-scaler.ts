import { z } from 'zod';
import { forEachEntry, type VectorColumn, widthOf } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { checkState, doubles, inputCol, outputCol, pairWiring, slotBySlot, vectorInput } from '../shared/index.ts';
import { divides, rescale } from './rescale.ts';

const ranges = z.strictObject({ originalMin: doubles, originalMax: doubles, divides });

/** NaN is ignored, and the zeros of a one-hot or sparse part count. */
function rangesOf(vector: VectorColumn): z.output<typeof ranges> {
  const originalMin = new Array<number>(vector.width).fill(Number.MAX_VALUE);
  const originalMax = new Array<number>(vector.width).fill(-Number.MAX_VALUE);
  const see = (slot: number, value: number): void => {
    if (value < originalMin[slot]) originalMin[slot] = value;
    if (value > originalMax[slot]) originalMax[slot] = value;
  };
  let offset = 0;
  for (const part of vector.parts) {
    const set = new Float64Array(widthOf(part));
    forEachEntry(part, (_, slot, value) => {
      set[slot]++;
      see(offset + slot, value);
    });
    for (const [slot, count] of set.entries()) if (count < vector.length) see(offset + slot, 0);
    offset += set.length;
  }
  return { originalMin, originalMax };
}

export const minMaxScaler = defineStage({
  type: 'MinMaxScaler',
  summary: 'Maps the training range of each slot onto `min` to `max`. Later values are not clipped to that range.',
  params: z
    .strictObject({
      inputCol,
      outputCol,
      min: z.number().default(0).describe('What the smallest training value becomes.'),
      max: z.number().default(1).describe('What the largest becomes. A constant slot gives the midpoint.'),
    })
    .refine(({ min, max }) => min < max, { path: ['max'], message: 'must be above min' }),
  state: ranges,
  example: { inputCol: 'features', outputCol: 'scaled' },

  wiring: pairWiring,

  fit: (frame, params) => rangesOf(vectorInput(frame, params.inputCol)),

  lineage: slotBySlot,

  load(params, state) {
    const { originalMin, originalMax } = state;
    checkState(originalMin.length === originalMax.length, 'each slot needs a minimum and a maximum');
    const span = params.max - params.min;
    const scalings = originalMin.map((origin, slot) => {
      const range = originalMax[slot] - origin;
      if (range > 0 && state.divides) return { origin, divisor: range, factor: span, base: params.min };
      if (range > 0) return { origin, factor: span / range, base: params.min };
      return { origin: 0, factor: 0, base: 0.5 * span + params.min };
    });
    return rescale(params, scalings);
  },
});
