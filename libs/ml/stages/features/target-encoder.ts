import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { defineStage } from '../../stage.ts';
import {
  checkColumnPairs,
  checkState,
  columnPairParams,
  columnPairs,
  double,
  doubles,
  eachPair,
  numberInput,
  pairWiring,
} from '../shared/index.ts';

const encodingSchema = z.strictObject({
  categories: doubles,
  values: doubles,
  /** Absent if training saw no null. */
  missing: double.optional(),
  unseen: double,
});

export const targetEncoder = defineStage({
  type: 'TargetEncoder',
  summary: 'Replaces the index of a category with the smoothed mean that the label had for it in training.',
  params: z
    .strictObject({
      ...columnPairParams,
      handleInvalid: z
        .enum(['error', 'keep'])
        .default('error')
        .describe(
          'What to do with an index or a null that training did not see: `error` fails the row, and `keep` gives the mean of all rows.',
        ),
    })
    .superRefine(checkColumnPairs),
  state: z.strictObject({ encodings: z.array(encodingSchema) }),
  example: { inputCol: 'index', outputCol: 'colorMean', handleInvalid: 'keep' },
  wiring: pairWiring,

  load(params, { encodings }, wanted) {
    checkState(
      encodings.length === columnPairs(params).length &&
        encodings.every(({ categories, values }) => categories.length === values.length),
      'each column needs a value for each of its categories',
    );
    return eachPair(params, wanted, (input, index) => {
      const { categories, values, missing, unseen } = encodings[index];
      const means = new Map(categories.map((category, at) => [category, values[at]]));
      return (frame, verdicts) => {
        const { values: indexes, nulls } = numberInput(frame, input);
        const encoded = indexes.map((category, row) => {
          const mean = nulls?.[row] ? missing : means.get(category);
          if (mean !== undefined || params.handleInvalid === 'keep') return mean ?? unseen;
          if (nulls?.[row]) verdicts.fail(row, 'NULL_VALUE', `${quote(input)} is missing, which training did not see`);
          else verdicts.fail(row, 'UNSEEN_CATEGORY', `${quote(input)} is ${category}, which training did not see`);
          return Number.NaN;
        });
        return { type: 'double', values: encoded };
      };
    });
  },
});
