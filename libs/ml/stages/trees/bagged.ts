import { z } from 'zod';
import type { Frame } from '../../../frame/index.ts';
import type { FitContext } from '../../stage.ts';
import { type SparkTreeType, sparkTreeState } from '../../trees/spark-trees.ts';
import { type BaggingSettings, growForest } from '../../trees/training/spark-ensembles.ts';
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
import { classImpurity, featureSubsetStrategy, featuresPerNode, treeParams, variance } from './spark-params.ts';
import { share, trainingSet } from './training-set.ts';

const forestParams = {
  ...treeParams,
  numTrees: z.int().min(1).default(20).describe('How many trees to grow.'),
  subsamplingRate: share.default(1).describe('The share of the rows that each tree draws.'),
  bootstrap: z.boolean().default(true).describe('Whether rows are drawn with replacement.'),
  featureSubsetStrategy: featureSubsetStrategy('auto'),
};

const ONE_TREE = { numTrees: 1, subsamplingRate: 1, bootstrap: false, featureSubsetStrategy: 'all' };

type Params = RegressorParams &
  Omit<BaggingSettings, 'featuresPerNode'> & { featureSubsetStrategy: string | number; thresholds?: number[] };

function fitBagged(type: SparkTreeType, frame: Frame, params: Params, { progress }: FitContext): TreeState {
  const { labels, classCount } =
    params.impurity === 'variance'
      ? { labels: readLabels(frame, params.labelCol), classCount: undefined }
      : readClasses(frame, params.labelCol);
  if (classCount) checkThresholds(params.thresholds, classCount);
  const data = trainingSet(frame, params, readFiniteFeatures(frame, params.featuresCol), labels);
  const auto = params.numTrees === 1 ? 'all' : classCount ? 'sqrt' : 'onethird';
  const perNode = featuresPerNode(params.featureSubsetStrategy, data.features.width, auto);
  return sparkTreeState(type, growForest(data, { ...params, classCount, featuresPerNode: perNode }, progress));
}

export const decisionTreeClassifier = forestClassifier({
  type: 'DecisionTreeClassifier',
  summary: "Grows one tree. A row's probabilities are the shares of the classes in its leaf.",
  params: z.strictObject({ ...classifierParams, ...treeParams, impurity: classImpurity }),
  example: { maxDepth: 4 },
  fit: (frame, params, context) => fitBagged('DecisionTreeClassifier', frame, { ...params, ...ONE_TREE }, context),
});

export const decisionTreeRegressor = forestRegressor({
  type: 'DecisionTreeRegressor',
  summary: "Grows one tree. A row's prediction is the mean label in its leaf.",
  params: z.strictObject({ ...regressorParams, ...treeParams, impurity: variance }),
  example: { labelCol: 'target', maxDepth: 4 },
  fit: (frame, params, context) => fitBagged('DecisionTreeRegressor', frame, { ...params, ...ONE_TREE }, context),
});

export const randomForestClassifier = forestClassifier({
  type: 'RandomForestClassifier',
  summary: 'Grows trees on random rows and features, and averages the shares of the classes in their leaves.',
  params: z.strictObject({ ...classifierParams, ...forestParams, impurity: classImpurity }),
  example: { numTrees: 10 },
  fit: (frame, params, context) => fitBagged('RandomForestClassifier', frame, params, context),
});

export const randomForestRegressor = forestRegressor({
  type: 'RandomForestRegressor',
  summary: 'Grows trees on random rows and features, and averages their predictions.',
  params: z.strictObject({ ...regressorParams, ...forestParams, impurity: variance }),
  example: { labelCol: 'target', numTrees: 10 },
  fit: (frame, params, context) => fitBagged('RandomForestRegressor', frame, params, context),
});
