import { z } from 'zod';
import { enforceLimit, quote, ScorelineError } from '../../../core/index.ts';
import type { VectorColumn } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { type Differentiable, minimize } from '../../math/minimize.ts';
import { momentsOf, sumOf } from '../../math/moments.ts';
import { usedSlots } from '../../math/used-slots.ts';
import { defineStage, type FitContext } from '../../stage.ts';
import { checkThresholds, classifierParams, readClasses, readFiniteFeatures, readWeights } from '../shared/index.ts';
import { addRidge, type ElasticNetParams, elasticNetParams, rowShares, StandardizedFeatures } from './elastic-net.ts';
import { type LinearState, linearClassifier, threshold } from './predict.ts';

/** Turns each row's margins into the slopes of its loss, in place, and gives the mean loss. */
type Loss = (byClass: Float64Array[], labels: Float64Array, shares: Float64Array) => number;

const binomialLoss: Loss = ([own], labels, shares) => {
  let loss = 0;
  for (let row = 0; row < own.length; row++) {
    const margin = own[row];
    const small = Math.exp(-Math.abs(margin));
    loss += shares[row] * (Math.max(margin, 0) + Math.log1p(small) - labels[row] * margin);
    own[row] = shares[row] * ((margin > 0 ? 1 : small) / (1 + small) - labels[row]);
  }
  return loss;
};

const multinomialLoss: Loss = (byClass, labels, shares) => {
  let loss = 0;
  for (let row = 0; row < labels.length; row++) {
    let top = Number.NEGATIVE_INFINITY;
    let sum = 0;
    for (const own of byClass) top = Math.max(top, own[row]);
    const truth = byClass[labels[row]][row] - top;
    for (const own of byClass) {
      own[row] = Math.exp(own[row] - top);
      sum += own[row];
    }
    loss += shares[row] * (Math.log(sum) - truth);
    for (const own of byClass) own[row] *= shares[row] / sum;
    byClass[labels[row]][row] -= shares[row];
  }
  return loss;
};

function centred(values: number[]): number[] {
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  return values.map((value) => value - mean);
}

interface Problem {
  readonly features: VectorColumn;
  readonly labels: Float64Array;
  readonly weights: Float64Array | undefined;
  /** The initial intercept for each row of coefficients. A binomial model has one row. */
  readonly priors: readonly number[];
}

/** The point holds a block for each row of coefficients: its slots, and then its intercept. */
function solve(
  { features: whole, labels, weights, priors }: Problem,
  params: ElasticNetParams,
  context: FitContext,
): LinearState {
  const { features, widen } = usedSlots(whole);
  const { width, length } = features;
  const { mean, deviation } = momentsOf(features, weights);
  const space = new StandardizedFeatures(features, mean, deviation, params.fitIntercept);
  const { l1, l2 } = space.penalties(params.regParam, params);
  const shares = rowShares(length, weights);
  const slopes = priors.map(() => new Float64Array(length));
  const blocksOf = (point: Float64Array): Float64Array[] =>
    priors.map((_, index) => point.subarray(index * (width + 1), (index + 1) * (width + 1)));

  const objective: Differentiable = (point, gradient) => {
    const blocks = blocksOf(point);
    for (const [index, block] of blocks.entries()) space.margins(block.subarray(0, width), block[width], slopes[index]);
    let value = (priors.length === 1 ? binomialLoss : multinomialLoss)(slopes, labels, shares);
    for (const [index, block] of blocksOf(gradient).entries()) {
      block.set(space.sum(slopes[index]));
      block[width] = params.fitIntercept ? sumOf(slopes[index]) : 0;
      value += addRidge(blocks[index], l2, block);
    }
    return value;
  };

  const start = new Float64Array(priors.length * (width + 1));
  const penalties = new Float64Array(start.length);
  for (const block of blocksOf(penalties)) block.set(l1);
  if (params.fitIntercept) for (const [index, block] of blocksOf(start).entries()) block[width] = priors[index];
  const best = minimize(objective, start, { ...params, l1: penalties, progress: context.progress });
  const rows = blocksOf(best).map((block) => space.restore(block.subarray(0, width), block[width]));
  const intercepts = rows.map(({ intercept }) => intercept);
  return {
    coefficients: rows.map(({ coefficients }) => widen(coefficients)),
    intercepts: rows.length > 1 ? centred(intercepts) : intercepts,
  };
}

export const logisticRegression = defineStage({
  type: 'LogisticRegression',
  summary: "A linear classifier for two or more classes, with Spark's objective and an elastic-net penalty.",
  params: z.strictObject({
    ...classifierParams,
    ...elasticNetParams,
    family: z
      .enum(['auto', 'binomial', 'multinomial'])
      .default('auto')
      .describe('`auto` is binomial for two classes, and multinomial for more.'),
    threshold,
  }),
  example: { regParam: 0.01 },
  ...linearClassifier,

  fit(frame, params, context) {
    const { labels, classCount } = readClasses(frame, params.labelCol);
    if (params.family === 'binomial' && classCount > 2)
      throw new ScorelineError(
        'BAD_SPEC',
        `family is binomial, but ${quote(params.labelCol)} has ${classCount} classes`,
      );
    checkThresholds(params.thresholds, classCount);
    const features = readFiniteFeatures(frame, params.featuresCol);
    const weights = readWeights(frame, params.weightCol);
    const counts = new Array<number>(classCount).fill(0);
    for (let row = 0; row < labels.length; row++) counts[labels[row]] += weights ? weights[row] : 1;

    const multinomial = params.family === 'multinomial' || classCount > 2;
    const priors = multinomial ? centred(counts.map(Math.log1p)) : [Math.log(counts[1] / counts[0])];
    enforceLimit(ML_LIMITS.coefficients, priors.length * features.width, 'The model');
    if (!params.fitIntercept || counts.filter((count) => count > 0).length > 1)
      return solve({ features, labels, weights, priors }, params, context);

    context.warn(`${quote(params.labelCol)} has one class only, so the model always predicts it`);
    return {
      coefficients: priors.map(() => new Array<number>(features.width).fill(0)),
      intercepts: multinomial ? counts.map((count) => (count > 0 ? Number.POSITIVE_INFINITY : 0)) : priors,
    };
  },
});
