import type { Stage } from '../../stage.ts';
import { bucketizer } from './bucketizer.ts';
import { imputer } from './imputer.ts';
import { indexToString } from './index-to-string.ts';
import { minMaxScaler } from './min-max-scaler.ts';
import { normalizer } from './normalizer.ts';
import { oneHotEncoder } from './one-hot-encoder.ts';
import { quantileDiscretizer } from './quantile-discretizer.ts';
import { standardScaler } from './standard-scaler.ts';
import { stringIndexer } from './string-indexer.ts';
import { vectorAssembler } from './vector-assembler.ts';

export const featureStages: readonly Stage[] = [
  stringIndexer,
  indexToString,
  oneHotEncoder,
  vectorAssembler,
  minMaxScaler,
  standardScaler,
  normalizer,
  bucketizer,
  quantileDiscretizer,
  imputer,
];
