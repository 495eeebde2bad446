import { z } from 'zod';
import { type Column, isText, type NumberColumn } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';

function countMissing(column: Column, missing: Int32Array): void {
  if (column.type === 'vector') return;
  if (isText(column)) {
    for (let row = 0; row < missing.length; row++) missing[row] += Number(column.codes[row] < 0);
    return;
  }
  const { values } = column satisfies NumberColumn;
  for (let row = 0; row < missing.length; row++) missing[row] += Number(Number.isNaN(values[row]));
}

export const dropNull = defineStage({
  type: 'DropNull',
  summary: "Drops rows that hold a null or NaN, as Spark's `na.drop` does.",
  params: z.strictObject({
    columns: z
      .array(z.string().min(1))
      .min(1)
      .optional()
      .describe('Look only at these. By default, every column in training, and those that are read when scoring.'),
    how: z.enum(['any', 'all']).default('any').describe('Drop a row when any of the columns is missing, or all are.'),
    trainOnly: z.boolean().default(false).describe('Apply to `train` and `evaluate`, and not to scoring.'),
  }),
  state: z.strictObject({ columns: z.array(z.string()) }),
  example: { columns: ['x'] },

  wiring({ columns, trainOnly }, state) {
    if (columns) return { derives: [], filtersOn: columns, trainOnly };
    // Filtering on every column would make scoring need the label. So each is passed through, and checked only if used.
    const derives = (state?.columns ?? []).map((name) => ({ output: name, from: [name] }));
    return { derives, trainOnly, keepsIndexes: true, keepsMeaning: true };
  },

  fit(frame, { columns }) {
    return { columns: frame.select(columns ?? frame.names).names };
  },

  load(params, state, wanted) {
    const names = params.columns ?? state.columns.filter(wanted);
    const tooMany = params.how === 'any' ? 1 : Math.max(1, names.length);
    return (frame, verdicts) => {
      const missing = new Int32Array(frame.length);
      for (const name of names) countMissing(frame.column(name), missing);
      for (let row = 0; row < missing.length; row++) if (missing[row] >= tooMany) verdicts.drop(row);
      return frame;
    };
  },
});
