import { z } from 'zod';
import { counted, quote, ScorelineError } from '../../../core/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { quantile, sortedPresent } from '../../math/quantile.ts';
import { defineStage } from '../../stage.ts';
import {
  checkColumnPairs,
  checkState,
  columnPairParams,
  columnPairs,
  doubles,
  eachPair,
  numberInput,
  pairWiring,
  relativeError,
} from '../shared/index.ts';
import { bucketInvalid, bucketing, isIncreasing } from './bucketizer.ts';

const bucketCount = z.int().min(2).max(ML_LIMITS.categories.max);

export const quantileDiscretizer = defineStage({
  type: 'QuantileDiscretizer',
  summary:
    'Puts a number into one of several equally full buckets. Repeated values can leave fewer than were asked for.',
  params: z
    .strictObject({
      ...columnPairParams,
      numBuckets: bucketCount.default(2).describe('How many buckets to make.'),
      numBucketsArray: z.array(bucketCount).optional().describe('How many for each of `inputCols`.'),
      relativeError,
      handleInvalid: bucketInvalid,
    })
    .superRefine(checkColumnPairs)
    .refine((params) => !params.numBucketsArray || params.numBucketsArray.length === params.inputCols?.length, {
      path: ['numBucketsArray'],
      message: 'must have a number for each of inputCols',
    }),
  state: z.strictObject({ splits: z.array(doubles) }),
  example: { inputCol: 'x', outputCol: 'quartile', numBuckets: 4 },

  wiring: pairWiring,

  fit(frame, params, context) {
    const splits = columnPairs(params).map(({ input }, index) => {
      const count = params.numBucketsArray?.[index] ?? params.numBuckets;
      const sorted = sortedPresent(numberInput(frame, input).values);
      if (sorted.length === 0) throw new ScorelineError('BAD_TRAINING_DATA', `${quote(input)} is missing in every row`);
      const inner = Array.from({ length: count - 1 }, (_, bucket) => quantile(sorted, (bucket + 1) / count));
      const edges = [...new Set([-Infinity, ...inner, Infinity])];
      if (edges.length <= count)
        context.warn(`${quote(input)} repeats its values, and fills only ${counted(edges.length - 1, 'bucket')}`);
      return edges;
    });
    return { splits };
  },

  load(params, { splits }, wanted) {
    const valid = splits.every((edges) => edges.length >= 2 && isIncreasing(edges));
    checkState(valid && splits.length === columnPairs(params).length, 'each column needs increasing splits');
    return eachPair(params, wanted, (input, index) => bucketing(input, splits[index], params.handleInvalid));
  },
});
