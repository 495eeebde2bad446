import type { SparkConverter } from './converter.ts';
import { synapseLightGBM } from './synapseml.ts';
import { pythonXGBoost } from './xgboost-python.ts';
import { xgboost4j } from './xgboost4j.ts';

/** SynapseML was called MMLSpark, which moved these classes once. */
const LIGHTGBM_PACKAGES = [
  'com.microsoft.azure.synapse.ml.lightgbm',
  'com.microsoft.ml.spark.lightgbm',
  'com.microsoft.ml.spark',
];

export const BOOSTER_CONVERTERS: Readonly<Record<string, SparkConverter>> = {
  'ml.dmlc.xgboost4j.scala.spark.XGBoostClassificationModel': xgboost4j('classifier'),
  'ml.dmlc.xgboost4j.scala.spark.XGBoostRegressionModel': xgboost4j('regressor'),
  'ml.dmlc.xgboost4j.scala.spark.XGBoostRankerModel': xgboost4j('regressor'),
  'xgboost.spark.estimator.SparkXGBClassifierModel': pythonXGBoost('classifier'),
  'xgboost.spark.estimator.SparkXGBRegressorModel': pythonXGBoost('regressor'),
  'xgboost.spark.estimator.SparkXGBRankerModel': pythonXGBoost('regressor'),
  ...Object.fromEntries(
    LIGHTGBM_PACKAGES.flatMap((name) => [
      [`${name}.LightGBMClassificationModel`, synapseLightGBM('classifier')],
      [`${name}.LightGBMRegressionModel`, synapseLightGBM('regressor')],
      [`${name}.LightGBMRankerModel`, synapseLightGBM('regressor')],
    ]),
  ),
};
