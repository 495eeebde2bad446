import type { Stage } from '../../stage.ts';
import {
  decisionTreeClassifier,
  decisionTreeRegressor,
  randomForestClassifier,
  randomForestRegressor,
} from './bagged.ts';
import { gbtClassifier, gbtRegressor } from './gbt.ts';
import { lightgbmClassifier, lightgbmRegressor } from './lightgbm.ts';
import { xgboostClassifier, xgboostRegressor } from './xgboost.ts';

export const treeStages: readonly Stage[] = [
  decisionTreeClassifier,
  decisionTreeRegressor,
  randomForestClassifier,
  randomForestRegressor,
  gbtClassifier,
  gbtRegressor,
  xgboostClassifier,
  xgboostRegressor,
  lightgbmClassifier,
  lightgbmRegressor,
];
