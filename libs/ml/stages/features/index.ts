import type { Stage } from '../../stage.ts';
import { binarizer } from './binarizer.ts';
import { bucketizer } from './bucketizer.ts';
import { categoryCodes } from './category-codes.ts';
import { elementwiseProduct } from './elementwise-product.ts';
import { featureHasher } from './feature-hasher.ts';
import { formulaLabel } from './formula-label.ts';
import { imputer } from './imputer.ts';
import { indexToString } from './index-to-string.ts';
import { interaction } from './interaction.ts';
import { maxAbsScaler } from './max-abs-scaler.ts';
import { minMaxScaler } from './min-max-scaler.ts';
import { normalizer } from './normalizer.ts';
import { oneHotEncoder } from './one-hot-encoder.ts';
import { pca } from './pca.ts';
import { polynomialExpansion } from './polynomial-expansion.ts';
import { quantileDiscretizer } from './quantile-discretizer.ts';
import { robustScaler } from './robust-scaler.ts';
import {
  chiSqSelector,
  univariateFeatureSelector,
  varianceThresholdSelector,
  vectorSizeHint,
  vectorSlicer,
} from './selectors.ts';
import { standardScaler } from './standard-scaler.ts';
import { stringIndexer } from './string-indexer.ts';
import { targetEncoder } from './target-encoder.ts';
import { vectorAssembler } from './vector-assembler.ts';
import { vectorIndexer } from './vector-indexer.ts';

export const featureStages: readonly Stage[] = [
  stringIndexer,
  indexToString,
  oneHotEncoder,
  vectorAssembler,
  minMaxScaler,
  standardScaler,
  robustScaler,
  normalizer,
  bucketizer,
  quantileDiscretizer,
  imputer,
  polynomialExpansion,
  featureHasher,
  elementwiseProduct,
  binarizer,
  categoryCodes,
  chiSqSelector,
  interaction,
  maxAbsScaler,
  pca,
  formulaLabel,
  targetEncoder,
  univariateFeatureSelector,
  varianceThresholdSelector,
  vectorIndexer,
  vectorSizeHint,
  vectorSlicer,
];
