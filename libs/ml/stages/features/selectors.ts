import { z } from 'zod';
import { defineStage, type Transform } from '../../stage.ts';
import { inputCol, noState, outputCol, pairWiring, picked, slotBySlot, vectorInput } from '../shared/index.ts';
import { slicer } from './slicing.ts';

const slots = z.array(z.int().min(0));

function selecting(
  { inputCol, outputCol }: { inputCol: string; outputCol: string },
  indices: readonly number[],
): Transform {
  const slice = slicer(indices);
  return (frame) => frame.with([[outputCol, slice(vectorInput(frame, inputCol))]]);
}

export const vectorSlicer = defineStage({
  type: 'VectorSlicer',
  summary: 'Picks some slots of a vector.',
  params: z.strictObject({ inputCol, outputCol, indices: slots.describe('The slots to keep, in order.') }),
  state: noState,
  example: { inputCol: 'features', outputCol: 'sliced', indices: [2, 0] },
  wiring: pairWiring,
  lineage: ({ indices }) => picked(indices),
  load: (params) => selecting(params, params.indices),
});

const keptSlots = ({ selectedFeatures }: { selectedFeatures: number[] }): number[] =>
  selectedFeatures.toSorted((a, b) => a - b);

const selector = (type: string, summary: string) =>
  defineStage({
    type,
    summary,
    params: z.strictObject({ inputCol, outputCol }),
    state: z.strictObject({ selectedFeatures: slots }),
    example: { inputCol: 'features', outputCol: 'selected' },
    wiring: pairWiring,
    lineage: (_params, state) => picked(keptSlots(state)),
    load: (params, state) => selecting(params, keptSlots(state)),
  });

export const chiSqSelector = selector('ChiSqSelector', 'Keeps the slots that a chi-squared test chose in training.');

export const univariateFeatureSelector = selector(
  'UnivariateFeatureSelector',
  'Keeps the slots that a test of each against the label chose in training.',
);

export const varianceThresholdSelector = selector(
  'VarianceThresholdSelector',
  'Keeps the slots that varied enough in training.',
);

export const vectorSizeHint = defineStage({
  type: 'VectorSizeHint',
  summary: "States a vector's width. Widths are fixed here, so it is checked once, when the model loads.",
  params: z.strictObject({ inputCol, size: z.int().min(1).describe('The number of slots.') }),
  state: noState,
  example: { inputCol: 'features', size: 3 },
  wiring: ({ inputCol }) => ({ derives: [{ output: inputCol, from: [inputCol] }] }),
  lineage: slotBySlot,
  load: (params) => (frame) => frame.with([[params.inputCol, vectorInput(frame, params.inputCol, params.size)]]),
});
