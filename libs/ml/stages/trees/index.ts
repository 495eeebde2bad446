import type { Stage } from '../../stage.ts';
import {
  decisionTreeClassifier,
  decisionTreeRegressor,
  randomForestClassifier,
  randomForestRegressor,
} from './bagged.ts';
import { gbtClassifier, gbtRegressor } from './gbt.ts';
import { lightgbmClassifier, lightgbmRegressor } from './lightgbm.ts';
import { markSparkStorage } from './spark-storage.ts';
import { xgboostClassifier, xgboostRegressor } from './xgboost.ts';
import { xgboostLinearClassifier, xgboostLinearRegressor } from './xgboost-linear.ts';

export const treeStages: readonly Stage[] = [
  decisionTreeClassifier,
  decisionTreeRegressor,
  randomForestClassifier,
  randomForestRegressor,
  gbtClassifier,
  gbtRegressor,
  xgboostClassifier,
  xgboostRegressor,
  xgboostLinearClassifier,
  xgboostLinearRegressor,
  markSparkStorage,
  lightgbmClassifier,
  lightgbmRegressor,
];
