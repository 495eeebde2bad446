import type { Stage } from '../../stage.ts';
import { binarizer } from './binarizer.ts';
import { categoryCodes } from './category-codes.ts';
import { interaction } from './interaction.ts';
import { maxAbsScaler, pca } from './projections.ts';
import { chiSqSelector, vectorSizeHint, vectorSlicer } from './selectors.ts';
import { sqlTransformer } from './sql-transformer.ts';
import { vectorIndexer } from './vector-indexer.ts';

export const importedStages: readonly Stage[] = [
  binarizer,
  categoryCodes,
  chiSqSelector,
  interaction,
  maxAbsScaler,
  pca,
  sqlTransformer,
  vectorIndexer,
  vectorSizeHint,
  vectorSlicer,
];
