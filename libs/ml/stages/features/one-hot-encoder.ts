import { z } from 'zod';
import { enforceLimit, quote, ScorelineError } from '../../../core/index.ts';
import { type Frame, type Verdicts, vectorColumn } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage } from '../../stage.ts';
import {
  BadRow,
  checkColumnPairs,
  checkState,
  columnPairParams,
  columnPairs,
  eachPair,
  numberInput,
  pairWiring,
} from '../shared/index.ts';

function categoryCount(frame: Frame, input: string): number {
  const { values, categories } = numberInput(frame, input);
  if (categories?.length) return categories.length;
  let count = 0;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (Number.isNaN(value)) continue;
    if (value < 0 || !Number.isInteger(value))
      throw new BadRow(row, `${quote(input)} is ${value}, not an index 0, 1, 2, … Index it with StringIndexer first`);
    if (value >= count) count = value + 1;
  }
  if (count === 0) throw new ScorelineError('BAD_TRAINING_DATA', `${quote(input)} is missing in every row`);
  enforceLimit(ML_LIMITS.categories, count, `Column ${quote(input)}, whose largest index is ${count - 1}`);
  return count;
}

function encoder(input: string, count: number, keep: boolean, dropLast: boolean) {
  const width = count + Number(keep) - Number(dropLast);
  return (frame: Frame, verdicts: Verdicts) => {
    const { values, categories } = numberInput(frame, input);
    const slots = new Int32Array(values.length);
    for (let row = 0; row < slots.length; row++) {
      const value = values[row];
      const valid = value >= 0 && value < count;
      const slot = valid ? value | 0 : count;
      slots[row] = slot < width ? slot : -1;
      if (valid || keep || !verdicts.isLive(row)) continue;
      if (Number.isNaN(value)) verdicts.fail(row, 'NULL_VALUE', `${quote(input)} is missing`);
      else verdicts.fail(row, 'UNSEEN_CATEGORY', `${quote(input)} is ${value}, but training saw 0 to ${count - 1}`);
    }
    return vectorColumn(slots.length, [{ kind: 'oneHot', name: input, width, slots, labels: categories }]);
  };
}

export const oneHotEncoder = defineStage({
  type: 'OneHotEncoder',
  summary: 'Turns an index into a vector with a single 1. Its memory does not grow with the number of categories.',
  params: z
    .strictObject({
      ...columnPairParams,
      dropLast: z.boolean().default(true).describe('Give the last category no slot, so that it is all zeros.'),
      handleInvalid: z
        .enum(['error', 'keep'])
        .default('error')
        .describe(
          'What to do with a null or unseen index: `error` fails the row, and `keep` makes it a last category.',
        ),
    })
    .superRefine(checkColumnPairs),
  state: z.strictObject({
    categorySizes: z.array(
      z
        .int()
        .min(1)
        .max(ML_LIMITS.categories.max + 1),
    ),
  }),
  example: { inputCol: 'index', outputCol: 'colorVec' },

  wiring: (params) => ({ ...pairWiring(params), typeSensitive: true }),

  fit: (frame, params) => ({ categorySizes: columnPairs(params).map(({ input }) => categoryCount(frame, input)) }),

  load(params, { categorySizes }, wanted) {
    checkState(categorySizes.length === columnPairs(params).length, 'each column needs a count of categories');
    const keep = params.handleInvalid === 'keep';
    return eachPair(params, wanted, (input, index) => encoder(input, categorySizes[index], keep, params.dropLast));
  },
});
