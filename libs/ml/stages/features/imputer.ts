import { z } from 'zod';
import { quote, ScorelineError } from '../../../core/index.ts';
import type { NumberColumn } from '../../../frame/index.ts';
import { sqlTypeOf, withSqlType } from '../../../sql/index.ts';
import { sumOf } from '../../math/moments.ts';
import { quantile } from '../../math/quantile.ts';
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
  relativeError,
} from '../shared/index.ts';

/** The smallest of the most frequent values. */
function modeOf(sorted: Float64Array): number {
  let best = 0;
  let longest = 0;
  for (let start = 0, end = 1; end <= sorted.length; end++) {
    if (sorted[end] === sorted[start]) continue;
    if (end - start > longest) [best, longest] = [start, end - start];
    start = end;
  }
  return sorted[best];
}

const STRATEGIES = {
  mean: (values: Float64Array) => sumOf(values) / values.length,
  median: (values: Float64Array) => quantile(values.sort(), 0.5),
  mode: (values: Float64Array) => modeOf(values.sort()),
};

/** Spark casts the result back to the input's type, which cuts the fraction off for whole numbers. */
function inTypeOf(column: NumberColumn, value: number): number {
  return column.type === 'double' ? value : Math.trunc(value);
}

function impute(column: NumberColumn, missingValue: number, surrogate: number): NumberColumn {
  const { type, nulls, exact } = column;
  const fillsNaN = Number.isNaN(missingValue);
  const values = column.values.slice();
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (value === missingValue || (Number.isNaN(value) && (fillsNaN || nulls?.[row]))) values[row] = surrogate;
  }
  return withSqlType({ type, values, exact }, sqlTypeOf(column));
}

export const imputer = defineStage({
  type: 'Imputer',
  summary:
    'Fills missing numbers with a typical training value. In a column of whole numbers, its fraction is cut off.',
  params: z
    .strictObject({
      ...columnPairParams,
      strategy: z.enum(['mean', 'median', 'mode']).default('mean').describe('Which typical value to fill with.'),
      missingValue: double.prefault('NaN').describe('The value that stands for missing. A null always does.'),
      relativeError,
    })
    .superRefine(checkColumnPairs),
  state: z.strictObject({ surrogates: doubles }),
  example: { inputCol: 'gappy', outputCol: 'filled', strategy: 'median' },

  wiring: (params) => ({ ...pairWiring(params), keepsMeaning: true }),

  fit(frame, params) {
    const surrogates = columnPairs(params).map(({ input }) => {
      const column = numberInput(frame, input);
      const present = column.values.filter((value) => !Number.isNaN(value) && value !== params.missingValue);
      if (present.length === 0)
        throw new ScorelineError('BAD_TRAINING_DATA', `${quote(input)} is missing in every row`);
      return inTypeOf(column, STRATEGIES[params.strategy](present));
    });
    return { surrogates };
  },

  load(params, { surrogates }, wanted) {
    checkState(surrogates.length === columnPairs(params).length, 'each column needs a value to fill with');
    return eachPair(params, wanted, (input, index) => (frame) => {
      const column = numberInput(frame, input);
      return impute(column, params.missingValue, inTypeOf(column, surrogates[index]));
    });
  },
});
