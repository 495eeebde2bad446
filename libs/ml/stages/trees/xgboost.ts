import { z } from 'zod';
import { quote, Random, ScorelineError } from '../../../core/index.ts';
import { type Frame, forEachEntry } from '../../../frame/index.ts';
import type { FitContext } from '../../stage.ts';
import {
  logisticLoss,
  type Objective,
  poissonLoss,
  softmaxLoss,
  squaredError,
  tweedieLoss,
} from '../../trees/training/objectives.ts';
import { divideRows, type TrainingSet } from '../../trees/training/rows.ts';
import { boost } from '../../trees/training/xgboost.ts';
import {
  BadRow,
  checkThresholds,
  classifierParams,
  featureName,
  type RegressorParams,
  readClasses,
  readLabels,
  regressorParams,
  vectorInput,
} from '../shared/index.ts';
import { forestClassifier, forestRegressor, type TreeState } from './predict.ts';
import { trainingSet } from './training-set.ts';
import { type XGBoostParams, xgboostParams } from './xgboost-params.ts';

type Params = RegressorParams & XGBoostParams;

function readRows(frame: Frame, params: Params, labels: Float64Array): TrainingSet {
  const features = vectorInput(frame, params.featuresCol);
  for (const part of features.parts) {
    forEachEntry(part, (row, slot, value) => {
      if (Math.abs(Math.fround(value)) !== Number.POSITIVE_INFINITY || value === params.missing) return;
      const problem = `is ${value}, which is too large for float32. Make it null with WithColumn`;
      throw new BadRow(row, `The feature ${quote(featureName(part, slot))} ${problem}`);
    });
  }
  const data = trainingSet(frame, params, features, labels);
  if (params.numEarlyStoppingRounds === 0 || data.validation.length > 0) return data;
  if (frame.length < 2) throw new ScorelineError('BAD_TRAINING_DATA', 'Early stopping needs at least two rows');

  // The seed differs from that of the train and test split, which would otherwise draw the same numbers for the same rows.
  const places = new Random(params.seed + 0x5eed).permutation(frame.length);
  const count = Math.min(Math.max(1, Math.round(params.trainTestRatio * frame.length)), frame.length - 1);
  const [train, validation] = divideRows(data.train, (row) => places[row] < count);
  return { ...data, train, validation };
}

function fitBoosted(data: TrainingSet, objective: Objective, params: Params, { progress }: FitContext): TreeState {
  const { baseScore, maxDeltaStep = 0 } = params;
  const { link } = objective;
  if (
    baseScore !== undefined &&
    ((link === 'logistic' && !(baseScore > 0 && baseScore < 1)) || (link === 'exp' && baseScore <= 0))
  )
    throw new ScorelineError(
      'BAD_SPEC',
      `baseScore must be above 0${link === 'logistic' ? ' and below 1' : ''} for this objective`,
    );
  return boost(data, objective, { ...params, maxDeltaStep }, progress);
}

export const xgboostClassifier = forestClassifier({
  type: 'XGBoostClassifier',
  summary: "XGBoost's second-order boosted trees, for two or more classes. It learns where missing values should go.",
  params: z.strictObject({
    ...classifierParams,
    ...xgboostParams,
    objective: z
      .enum(['binary:logistic', 'multi:softprob', 'multi:softmax'])
      .optional()
      .describe(
        'By default `binary:logistic` for two classes, and `multi:softprob` for more. `multi:softmax` is the same.',
      ),
    numClass: z
      .int()
      .min(2)
      .max(10_000)
      .optional()
      .describe('The number of classes. By default, as many as the label has.'),
    scalePosWeight: z
      .number()
      .positive()
      .default(1)
      .describe('Multiplies the weight of the rows of class 1, under `binary:logistic`.'),
  }),
  example: { numRound: 10, maxDepth: 3 },
  fit(frame, params, context) {
    const { labels, classCount: found } = readClasses(frame, params.labelCol);
    const {
      scalePosWeight,
      numClass = found,
      objective = numClass === 2 ? 'binary:logistic' : 'multi:softprob',
    } = params;
    const classCount = objective === 'binary:logistic' ? 2 : numClass;
    const stray = labels.findIndex((label) => label >= classCount);
    if (stray >= 0)
      throw new BadRow(
        stray,
        `The label ${quote(params.labelCol)} is ${labels[stray]}, but objective and numClass allow ${classCount} classes. Leave them out`,
      );
    checkThresholds(params.thresholds, classCount);
    const data = readRows(frame, params, labels);
    if (objective !== 'binary:logistic') {
      if (scalePosWeight !== 1) context.warn('scalePosWeight has no effect on a multiclass objective. Use weightCol');
      return fitBoosted(data, softmaxLoss(classCount), params, context);
    }
    const weights =
      scalePosWeight === 1
        ? data.weights
        : labels.map((label, row) => (data.weights?.[row] ?? 1) * (label === 1 ? scalePosWeight : 1));
    return fitBoosted({ ...data, weights }, logisticLoss, params, context);
  },
});

/** The labels that each objective can learn. */
const LABELS = {
  'reg:squarederror': { allows: () => true, are: 'any number' },
  'reg:logistic': { allows: (label) => label >= 0 && label <= 1, are: 'from 0 to 1' },
  'count:poisson': { allows: (label) => label >= 0, are: 'at least 0' },
  'reg:gamma': { allows: (label) => label > 0, are: 'above 0' },
  'reg:tweedie': { allows: (label) => label >= 0, are: 'at least 0' },
} satisfies Record<string, { allows(label: number): boolean; are: string }>;

export const xgboostRegressor = forestRegressor({
  type: 'XGBoostRegressor',
  summary: "XGBoost's second-order boosted trees, for a number. It learns where missing values should go.",
  params: z.strictObject({
    ...regressorParams,
    ...xgboostParams,
    objective: z
      .enum(Object.keys(LABELS) as (keyof typeof LABELS)[])
      .default('reg:squarederror')
      .describe('The loss to lower.'),
    tweedieVariancePower: z
      .number()
      .min(1)
      .lt(2)
      .default(1.5)
      .describe('For `reg:tweedie`: near 1 it is like Poisson, and near 2 like gamma.'),
  }),
  example: { labelCol: 'target', numRound: 10, maxDepth: 3 },
  fit(frame, params, context) {
    const { objective, maxDeltaStep = objective === 'count:poisson' ? 0.7 : 0 } = params;
    const labels = readLabels(frame, params.labelCol);
    const stray = labels.findIndex((label) => !LABELS[objective].allows(label));
    if (stray >= 0)
      throw new BadRow(
        stray,
        `The label ${quote(params.labelCol)} is ${labels[stray]}, but for ${objective} it must be ${LABELS[objective].are}`,
      );
    const loss = {
      'reg:squarederror': squaredError,
      'reg:logistic': logisticLoss,
      'count:poisson': poissonLoss(maxDeltaStep),
      'reg:gamma': tweedieLoss(2),
      'reg:tweedie': tweedieLoss(params.tweedieVariancePower),
    }[objective];
    return fitBoosted(readRows(frame, params, labels), loss, { ...params, maxDeltaStep }, context);
  },
});
