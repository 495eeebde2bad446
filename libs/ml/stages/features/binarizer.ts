import { z } from 'zod';
import { type VectorPart, vectorColumn } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import {
  checkColumnPairs,
  checkState,
  columnPairParams,
  columnPairs,
  double,
  eachPair,
  noState,
  numberInput,
  pairWiring,
  slotBySlot,
} from '../shared/index.ts';
import { denseParts } from './slots.ts';

export const binarizer = defineStage({
  type: 'Binarizer',
  summary: 'Gives 1 for a number, or each slot of a vector, that is above a threshold, and otherwise 0.',
  params: z
    .strictObject({ ...columnPairParams, thresholds: z.array(double).describe('The threshold of each column.') })
    .superRefine(checkColumnPairs),
  state: noState,
  example: { inputCol: 'x', outputCol: 'positive', thresholds: [0] },
  wiring: pairWiring,
  lineage: slotBySlot,
  load(params, _state, wanted) {
    checkState(params.thresholds.length === columnPairs(params).length, 'each column needs a threshold');
    return eachPair(params, wanted, (input, index) => (frame) => {
      const binarize = (values: Float64Array): Float64Array =>
        values.map((value) => Number(value > params.thresholds[index]));
      const column = frame.column(input);
      if (column.type !== 'vector') return { type: 'double', values: binarize(numberInput(frame, input).values) };
      const keepsZeros = !(params.thresholds[index] < 0);
      const parts = column.parts.flatMap((part): VectorPart[] => {
        if (part.kind === 'sparse' && keepsZeros) return [{ ...part, values: binarize(part.values) }];
        const slots = denseParts(vectorColumn(frame.length, [part]));
        return slots.map(({ kind, name, values }) => ({ kind, name, values: binarize(values) }));
      });
      return vectorColumn(frame.length, parts);
    });
  },
});
