import { z } from 'zod';
import { compileCondition } from '../../../sql/index.ts';
import { defineStage } from '../../stage.ts';
import { sqlText } from './sql-text.ts';

export const filter = defineStage({
  type: 'Filter',
  summary: 'Keeps the rows for which a Spark SQL condition is true. The others are dropped and counted.',
  params: z.strictObject({
    condition: sqlText(compileCondition).describe('A row for which this is false or null is dropped.'),
    trainOnly: z.boolean().default(false).describe('Apply to `train` and `evaluate`, and not to scoring.'),
  }),
  state: z.strictObject({}),
  example: { condition: "x > 0 or color <> 'red'" },

  wiring({ condition, trainOnly }) {
    const { columns, lists, typeSensitive } = compileCondition(condition);
    return { derives: [], filtersOn: columns, lists, trainOnly, typeSensitive };
  },

  fit: () => ({}),

  load({ condition }) {
    const expression = compileCondition(condition);
    return (frame, verdicts) => {
      expression.filter(frame, verdicts);
      return frame;
    };
  },
});
