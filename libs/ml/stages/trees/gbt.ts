import { z } from 'zod';
import { quote, ScorelineError } from '../../../core/index.ts';
import type { Frame } from '../../../frame/index.ts';
import type { FitContext } from '../../stage.ts';
import { sparkTreeState } from '../../trees/spark-trees.ts';
import { boostGradients, type GradientSettings } from '../../trees/training/spark-ensembles.ts';
import {
  checkThresholds,
  classifierParams,
  type RegressorParams,
  readClasses,
  readFiniteFeatures,
  readLabels,
  regressorParams,
} from '../shared/index.ts';
import { forestClassifier, forestRegressor, type TreeState } from './predict.ts';
import { featureSubsetStrategy, featuresPerNode, treeParams, variance } from './spark-params.ts';
import { share, trainingSet, validationIndicatorCol } from './training-set.ts';

const gbtParams = {
  ...treeParams,
  impurity: variance,
  maxIter: z.int().min(1).default(20).describe('The most trees to grow.'),
  stepSize: share.default(0.1).describe('The weight of every tree after the first.'),
  subsamplingRate: share.default(1).describe('The share of the rows that each tree learns from.'),
  featureSubsetStrategy: featureSubsetStrategy('all'),
  validationIndicatorCol,
  validationTol: z
    .number()
    .min(0)
    .default(0.01)
    .describe('Training stops when a tree lowers the validation error by less than this share of it.'),
};

type Params = RegressorParams & z.output<z.ZodObject<typeof gbtParams>> & Pick<GradientSettings, 'lossType'>;

function fitGbt(frame: Frame, params: Params, labels: Float64Array, { progress }: FitContext): TreeState {
  const data = trainingSet(frame, params, readFiniteFeatures(frame, params.featuresCol), labels);
  const perNode = featuresPerNode(params.featureSubsetStrategy, data.features.width, 'all');
  const ensemble = boostGradients(data, { ...params, featuresPerNode: perNode }, progress);
  const type = params.lossType === 'logistic' ? 'GBTClassifier' : 'GBTRegressor';
  return { ...sparkTreeState(type, ensemble), rounds: ensemble.trees.length };
}

export const gbtClassifier = forestClassifier({
  type: 'GBTClassifier',
  summary: "Spark's gradient-boosted trees, for two classes.",
  params: z.strictObject({
    ...classifierParams,
    ...gbtParams,
    lossType: z.enum(['logistic']).default('logistic').describe('The loss to lower.'),
  }),
  example: { maxIter: 10 },
  fit(frame, params, context) {
    const { labels } = readClasses(frame, params.labelCol);
    if (labels.some((label) => label > 1)) {
      const advice = 'Use XGBoostClassifier or RandomForestClassifier';
      throw new ScorelineError(
        'BAD_TRAINING_DATA',
        `The label ${quote(params.labelCol)} has more than the two classes that GBTClassifier takes. ${advice}`,
      );
    }
    checkThresholds(params.thresholds, 2);
    return fitGbt(frame, params, labels, context);
  },
});

export const gbtRegressor = forestRegressor({
  type: 'GBTRegressor',
  summary: "Spark's gradient-boosted trees, for a number.",
  params: z.strictObject({
    ...regressorParams,
    ...gbtParams,
    lossType: z.enum(['squared', 'absolute']).default('squared').describe('The loss to lower.'),
  }),
  example: { labelCol: 'target', maxIter: 10 },
  fit: (frame, params, context) => fitGbt(frame, params, readLabels(frame, params.labelCol), context),
});
