import { z } from 'zod';
import { classifierParams, regressorParams } from '../shared/index.ts';
import { forestClassifier, forestRegressor } from './predict.ts';

export const lightgbmClassifier = forestClassifier({
  type: 'LightGBMClassifier',
  summary: 'Scores a classifier that was trained in LightGBM.',
  params: z.strictObject(classifierParams),
  example: {},
});

export const lightgbmRegressor = forestRegressor({
  type: 'LightGBMRegressor',
  summary: 'Scores a regressor or a ranker that was trained in LightGBM.',
  params: z.strictObject(regressorParams),
  example: { labelCol: 'target' },
});
