import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { type DensePart, type Verdicts, vectorColumn } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import {
  doubles,
  type HandleInvalid,
  handleInvalid,
  inputCol,
  outputCol,
  slotBySlot,
  vectorInput,
} from '../shared/index.ts';
import { denseParts } from './slots.ts';

function indexSlot(
  { name, values }: DensePart,
  indexOf: Map<number, number>,
  mode: HandleInvalid,
  verdicts: Verdicts,
): DensePart {
  const indexes = values.map((value, row) => {
    const index = indexOf.get(value);
    if (index !== undefined || mode === 'keep') return index ?? indexOf.size;
    if (mode === 'skip') verdicts.drop(row);
    else verdicts.fail(row, 'UNSEEN_CATEGORY', `${quote(name)} is ${value}, which training did not see`);
    return Number.NaN;
  });
  const count = indexOf.size + Number(mode === 'keep');
  // Spark marks a slot of two values as binary, which Interaction reads as a number.
  return { kind: 'dense', name, values: indexes, categoryCount: count === 2 && mode !== 'keep' ? undefined : count };
}

export const vectorIndexer = defineStage({
  type: 'VectorIndexer',
  summary: 'Numbers the values of those slots that training found to be categorical.',
  params: z.strictObject({
    inputCol,
    outputCol,
    handleInvalid: handleInvalid('a value that training did not see', 'gives it one extra index'),
  }),
  state: z.strictObject({
    numFeatures: z.int().min(1),
    /** The value that each index of a slot stands for. */
    categories: z.array(z.strictObject({ slot: z.int().min(0), values: doubles })),
  }),
  example: { inputCol: 'features', outputCol: 'indexed', handleInvalid: 'keep' },
  wiring: ({ inputCol, outputCol, handleInvalid }) => ({
    derives: [{ output: outputCol, from: [inputCol] }],
    filtersOn: handleInvalid === 'skip' ? [inputCol] : undefined,
  }),
  lineage: slotBySlot,
  load(params, { numFeatures, categories }) {
    const maps = new Map(categories.map(({ slot, values }) => [slot, new Map(values.map((value, at) => [value, at]))]));
    return (frame, verdicts) => {
      const parts = denseParts(vectorInput(frame, params.inputCol, numFeatures)).map((part, slot) => {
        const indexOf = maps.get(slot);
        return indexOf ? indexSlot(part, indexOf, params.handleInvalid, verdicts) : part;
      });
      return frame.with([[params.outputCol, vectorColumn(frame.length, parts)]]);
    };
  },
});
