import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { isScalar } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { checkColumnPairs, checkState, columnPairParams, columnPairs, eachPair } from '../shared/index.ts';
import { CategoryLookup, categoryAt } from './categories.ts';

export const categoryCodes = defineStage({
  type: 'CategoryCodes',
  summary: 'Turns categories into the codes that XGBoost or LightGBM gave them. A null stays missing.',
  params: z
    .strictObject({
      ...columnPairParams,
      unseen: z.enum(['error', 'missing']).describe('Whether an unknown category fails its row, or counts as missing.'),
    })
    .superRefine(checkColumnPairs),
  state: z.strictObject({ labels: z.array(z.array(z.string())) }),
  example: { inputCol: 'color', outputCol: 'code', unseen: 'missing' },
  wiring: (params, state) => ({
    derives: columnPairs(params).map(({ input, output }, at) => ({ output, from: [input], labels: state?.labels[at] })),
  }),
  load(params, { labels }, wanted) {
    checkState(labels.length === columnPairs(params).length, 'each column needs a list of categories');
    return eachPair(params, wanted, (input, index) => {
      const lookup = new CategoryLookup(labels[index]);
      return (frame, verdicts) => {
        const column = frame.column(input);
        checkState(isScalar(column), `${quote(input)} is a ${column.type}`);
        const values = lookup.indexes(column);
        for (let row = 0; row < values.length; row++) {
          if (values[row] < labels[index].length) continue;
          values[row] = Number.NaN;
          const category = params.unseen === 'error' ? categoryAt(column, row) : null;
          if (category !== null)
            verdicts.fail(row, 'UNSEEN_CATEGORY', `${quote(input)} is ${quote(category)}, which training did not see`);
        }
        return { type: 'double', values };
      };
    });
  },
});
