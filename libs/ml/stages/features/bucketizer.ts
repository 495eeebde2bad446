import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { type Frame, formatJavaDouble, type NumberColumn, type Verdicts } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import {
  checkColumnPairs,
  columnPairParams,
  columnPairs,
  double,
  eachPair,
  type HandleInvalid,
  handleInvalid,
  noState,
  numberInput,
  pairWiring,
} from '../shared/index.ts';

export const bucketInvalid = handleInvalid('NaN', 'gives it an extra bucket. A null stays null unless it is skipped');

export function isIncreasing(splits: readonly number[]): boolean {
  return splits.every((split, index) => index === 0 || split > splits[index - 1]);
}

/** The last bucket whose left edge is at most the value. */
function bucketOf(value: number, splits: Float64Array): number {
  let low = 0;
  let high = splits.length - 2;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (splits[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

export function bucketing(input: string, edges: readonly number[], mode: HandleInvalid) {
  const splits = Float64Array.from(edges);
  const [first, last] = [splits[0], splits[splits.length - 1]];
  const categories = edges.slice(1).map((right, index) => [edges[index], right].map(formatJavaDouble).join(', '));
  return (frame: Frame, verdicts: Verdicts): NumberColumn => {
    const { values, nulls } = numberInput(frame, input);
    const buckets = new Float64Array(values.length);
    for (let row = 0; row < buckets.length; row++) {
      const value = values[row];
      if (value >= first && value <= last) buckets[row] = bucketOf(value, splits);
      else if (!Number.isNaN(value))
        verdicts.fail(row, 'INVALID_VALUE', `${quote(input)} is ${value}, outside the splits from ${first} to ${last}`);
      else {
        buckets[row] = nulls?.[row] ? Number.NaN : categories.length;
        if (mode === 'skip') verdicts.drop(row);
        else if (mode === 'error' && !nulls?.[row]) verdicts.fail(row, 'INVALID_VALUE', `${quote(input)} is NaN`);
      }
    }
    return { type: 'double', values: buckets, nulls, categories };
  };
}

const splits = z.array(double).min(3).refine(isIncreasing, 'must each be above the one before');

export const bucketizer = defineStage({
  type: 'Bucketizer',
  summary:
    'Puts a number into a bucket. A value outside the splits always fails its row, so make the outer ones infinite.',
  params: z
    .strictObject({
      ...columnPairParams,
      splits: splits.optional().describe("The buckets' edges. Each holds its left edge, and the last its right too."),
      splitsArray: z.array(splits).optional().describe('The splits for each of `inputCols`.'),
      handleInvalid: bucketInvalid,
    })
    .superRefine(checkColumnPairs)
    .refine(
      (params) =>
        params.inputCols
          ? !params.splits && params.splitsArray?.length === columnPairs(params).length
          : params.splits && !params.splitsArray,
      'needs splits with inputCol, or else splitsArray with a list for each of inputCols',
    ),
  state: noState,
  example: { inputCol: 'x', outputCol: 'bucket', splits: [-Infinity, -1, 0, 1, Infinity] },

  wiring: pairWiring,

  fit: () => ({}),

  load(params, _state, wanted) {
    const edges = params.splitsArray ?? [params.splits ?? []];
    return eachPair(params, wanted, (input, index) => bucketing(input, edges[index], params.handleInvalid));
  },
});
