import { z } from 'zod';
import { quote, ScorelineError } from '../../../core/index.ts';
import { forEachEntry, slotName, type VectorPart, widthOf } from '../../../frame/index.ts';
import { quantileIndex, sortedPresent } from '../../math/quantile.ts';
import { defineStage } from '../../stage.ts';
import {
  checkState,
  doubles,
  inputCol,
  outputCol,
  pairWiring,
  relativeError,
  slotBySlot,
  vectorInput,
} from '../shared/index.ts';
import { rescale } from './rescale.ts';

const share = z.number().gt(0).lt(1);

/** The values that a part stores, slot by slot. */
function* storedBySlot(part: VectorPart): Generator<Float64Array> {
  const width = widthOf(part);
  const starts = new Int32Array(width + 1);
  forEachEntry(part, (_, slot) => starts[slot + 1]++);
  for (let slot = 0; slot < width; slot++) starts[slot + 1] += starts[slot];
  const values = new Float64Array(starts[width]);
  const next = starts.slice();
  forEachEntry(part, (_, slot, value) => {
    values[next[slot]++] = value;
  });
  for (let slot = 0; slot < width; slot++) yield values.subarray(starts[slot], starts[slot + 1]);
}

/** Quantiles of a slot that is 0 in the rows that store nothing. Undefined if it is NaN in every row. */
function quantilesOf(stored: Float64Array, rows: number, shares: readonly number[]): number[] | undefined {
  const sorted = sortedPresent(stored);
  const zeros = rows - stored.length;
  if (sorted.length + zeros === 0) return undefined;
  const negatives = sorted.findLastIndex((value) => value < 0) + 1;
  return shares.map((own) => {
    const index = quantileIndex(sorted.length + zeros, own);
    if (index < negatives) return sorted[index];
    return index < negatives + zeros ? 0 : sorted[index - zeros];
  });
}

export const robustScaler = defineStage({
  type: 'RobustScaler',
  summary:
    'Divides each slot by the range between two of its quantiles, and can centre it on its median. A slot with no such range becomes 0.',
  params: z
    .strictObject({
      inputCol,
      outputCol,
      lower: share.default(0.25).describe('The quantile at which the range starts.'),
      upper: share.default(0.75).describe('The quantile at which it ends.'),
      withCentering: z.boolean().default(false).describe('Subtract the median. This can make one-hot slots dense.'),
      withScaling: z.boolean().default(true).describe('Divide by the range.'),
      relativeError,
    })
    .refine(({ lower, upper }) => lower < upper, { path: ['upper'], message: 'must be above lower' }),
  state: z.strictObject({ median: doubles, range: doubles }),
  example: { inputCol: 'features', outputCol: 'scaled', withCentering: true },

  wiring: pairWiring,

  fit(frame, { inputCol, lower, upper }) {
    const [median, range]: number[][] = [[], []];
    for (const part of vectorInput(frame, inputCol).parts) {
      const first = median.length;
      for (const stored of storedBySlot(part)) {
        const found = quantilesOf(stored, frame.length, [lower, 0.5, upper]);
        if (!found)
          throw new ScorelineError(
            'BAD_TRAINING_DATA',
            `${quote(slotName(part, median.length - first))} is missing in every row`,
          );
        median.push(found[1]);
        range.push(found[2] - found[0]);
      }
    }
    return { median, range };
  },

  lineage: slotBySlot,

  load(params, { median, range }) {
    checkState(median.length === range.length, 'each slot needs a median and a range');
    const scalings = range.map((own, slot) => {
      const reciprocal = own === 0 ? 0 : 1 / own;
      return { origin: params.withCentering ? median[slot] : 0, factor: params.withScaling ? reciprocal : 1, base: 0 };
    });
    return rescale(params, scalings);
  },
});
