import { PEERS } from '../../support/python.ts';

const spark = { script: 'spark_models.py', tolerance: 1e-9 };
const xgboost = { script: 'xgboost_models.py', tolerance: 1e-6 };

/** The releases whose models are imported. Each XGBoost here saves `base_score`, categories or rounds differently. */
export const IMPORT_PEERS = {
  'spark-4': { ...spark, requirements: PEERS.spark4 },
  'spark-3.5': { ...spark, requirements: PEERS.spark3 },
  'xgboost-3': { ...xgboost, requirements: PEERS.boosters },
  'xgboost-3.1': { ...xgboost, requirements: ['xgboost-cpu==3.1.1', 'pandas<3'] },
  'xgboost-2.1': { ...xgboost, requirements: ['xgboost-cpu==2.1.4', 'pandas<3'] },
  'xgboost-1.7': { ...xgboost, requirements: ['xgboost==1.7.6', 'numpy<2', 'pandas<2'] },
  'xgboost-1.3': { ...xgboost, requirements: ['xgboost==1.3.3', 'numpy<2', 'pandas<2'] },
  lightgbm: { script: 'lightgbm_models.py', tolerance: 1e-9, requirements: PEERS.boosters },
};
