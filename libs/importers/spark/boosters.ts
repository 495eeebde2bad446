import type { SparkConverter } from './converter.ts';
import { synapseLightGBM } from './synapseml.ts';
import { pythonXGBoost } from './xgboost-python.ts';
import { xgboost4j } from './xgboost4j.ts';

/** Release 1.7 has the classes in the second. */
const PYTHON_MODULES = ['xgboost.spark.estimator', 'xgboost.spark.core'];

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
  ...Object.fromEntries(
    PYTHON_MODULES.flatMap((name) => [
      [`${name}.SparkXGBClassifierModel`, pythonXGBoost('classifier')],
      [`${name}.SparkXGBRegressorModel`, pythonXGBoost('regressor')],
      [`${name}.SparkXGBRankerModel`, pythonXGBoost('regressor')],
    ]),
  ),
  ...Object.fromEntries(
    LIGHTGBM_PACKAGES.flatMap((name) => [
      [`${name}.LightGBMClassificationModel`, synapseLightGBM('classifier')],
      [`${name}.LightGBMRegressionModel`, synapseLightGBM('regressor')],
      [`${name}.LightGBMRankerModel`, synapseLightGBM('regressor')],
    ]),
  ),
};
