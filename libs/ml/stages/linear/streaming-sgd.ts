import { z } from 'zod';
import { quote, Random, ScorelineError } from '../../../core/index.ts';
import type { Frame, VectorColumn } from '../../../frame/index.ts';
import { dot, norm, sumOf } from '../../math/moments.ts';
import { margins, weightedSum } from '../../math/products.ts';
import { defineOnlineStage } from '../../stage.ts';
import {
  classifierParams,
  featuresCol,
  labelCol,
  predictionCol,
  readClasses,
  readFiniteFeatures,
  readLabels,
  vectorInput,
} from '../shared/index.ts';
import { type LinearState, linearClassifier, linearRegressor, threshold } from './predict.ts';

const sgdParams = {
  featuresCol,
  labelCol,
  predictionCol,
  stepSize: z.number().positive().default(0.1).describe('Step t of each batch is this, divided by √t.'),
  numIterations: z.int().min(1).max(100_000).default(50).describe('The most steps on each batch.'),
  miniBatchFraction: z.number().gt(0).max(1).default(1).describe("The share of the batch's rows that a step samples."),
  convergenceTol: z.number().min(0).max(1).default(0.001).describe('A batch ends when a step moves the weights less.'),
  initialWeights: z.array(z.number()).optional().describe('Where learning starts. Zeros by default.'),
  fitIntercept: z.boolean().default(false).describe("Also learn an intercept, which Spark's learner does not."),
};

type SgdParams = z.output<z.ZodObject<typeof sgdParams>>;

/** Spark's seed for the sample of step t is this plus t. */
const SAMPLING_SEED = 42;
/**
 * Weights have diverged when a batch makes them worse, and leaves this many times the squared error of predicting zero.
 * A bound on one batch's growth alone would miss weights that run away a little at a time.
 */
const DIVERGENCE = 100;

function startWeights(frame: Frame, { featuresCol, initialWeights }: SgdParams): LinearState {
  const { width } = vectorInput(frame, featuresCol);
  if (initialWeights && initialWeights.length !== width)
    throw new ScorelineError('BAD_SPEC', `initialWeights has ${initialWeights.length} values for ${width} features`);
  return { coefficients: [initialWeights ?? new Array<number>(width).fill(0)], intercepts: [0] };
}

interface Descent extends SgdParams {
  /** The inverse link: the expected label, given the margin. */
  link(margin: number): number;
  readonly l2: number;
}

/** A fresh gradient descent from the last weights, on the mean gradient. Its steps shrink within a batch only. */
function descend(features: VectorColumn, labels: Float64Array, state: LinearState, descent: Descent): LinearState {
  const { stepSize, numIterations, miniBatchFraction, convergenceTol, fitIntercept, link, l2 } = descent;
  let weights = Float64Array.from(state.coefficients[0]);
  let [intercept] = state.intercepts;
  const errorsNow = (): Float64Array =>
    margins(features, weights, intercept).map((margin, row) => link(margin) - labels[row]);
  const tolerated = Math.max(norm(errorsNow()) ** 2, DIVERGENCE * (dot(labels, labels) + labels.length));

  for (let t = 1, steps = 0; t <= numIterations; t++) {
    const errors = errorsNow();
    const random = new Random(SAMPLING_SEED + t);
    let sampled = 0;
    for (let row = 0; row < errors.length; row++) {
      if (random.next() < miniBatchFraction) sampled++;
      else errors[row] = 0;
    }
    if (sampled === 0) continue;

    const step = stepSize / Math.sqrt(t);
    const gradient = weightedSum(features, errors);
    const before = [...weights, intercept];
    weights = weights.map((weight, slot) => weight * (1 - step * l2) - (step * gradient[slot]) / sampled);
    if (fitIntercept) intercept -= (step * sumOf(errors)) / sampled;
    const after = [...weights, intercept];
    const moved = norm(after.map((weight, slot) => weight - before[slot]));
    if (++steps > 1 && moved < convergenceTol * Math.max(norm(after), 1)) break;
  }

  if (!(norm(errorsNow()) ** 2 <= tolerated) || !Number.isFinite(norm(weights))) {
    const advice = 'Scale the features with StandardScaler, or use a smaller stepSize';
    throw new ScorelineError('DIVERGED', `The weights diverged, and were not kept. ${advice}`);
  }
  return { coefficients: [[...weights]], intercepts: [intercept] };
}

export const streamingLinearRegression = defineOnlineStage({
  type: 'StreamingLinearRegressionWithSGD',
  summary: 'Linear regression that takes steps of gradient descent on each micro-batch.',
  params: z.strictObject({
    ...sgdParams,
    regParam: z.number().min(0).default(0).describe("It has no effect, as in Spark's learner."),
  }),
  example: { labelCol: 'target', stepSize: 0.01, fitIntercept: true },
  ...linearRegressor,
  online: {
    start: startWeights,
    learn: (frame, params, state) =>
      descend(readFiniteFeatures(frame, params.featuresCol), readLabels(frame, params.labelCol), state, {
        ...params,
        link: (margin) => margin,
        l2: 0,
      }),
  },
});

export const streamingLogisticRegression = defineOnlineStage({
  type: 'StreamingLogisticRegressionWithSGD',
  summary: 'Logistic regression for two classes that takes steps of gradient descent on each micro-batch.',
  params: z.strictObject({
    ...sgdParams,
    probabilityCol: classifierParams.probabilityCol,
    rawPredictionCol: classifierParams.rawPredictionCol,
    regParam: z.number().min(0).default(0).describe('The L2 penalty on the weights.'),
    threshold,
  }),
  example: { fitIntercept: true },
  ...linearClassifier,
  online: {
    start: startWeights,
    learn(frame, params, state) {
      const { labels, classCount } = readClasses(frame, params.labelCol);
      if (classCount > 2 && labels.some((label) => label > 1))
        throw new ScorelineError('BAD_TRAINING_DATA', `The label ${quote(params.labelCol)} must be 0 or 1`);
      return descend(readFiniteFeatures(frame, params.featuresCol), labels, state, {
        ...params,
        link: (margin) => 1 / (1 + Math.exp(-margin)),
        l2: params.regParam,
      });
    },
  },
});
