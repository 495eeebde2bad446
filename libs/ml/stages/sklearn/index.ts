import type { Stage } from '../../stage.ts';
import { calibration } from './calibration.ts';
import { categorySlots, categoryValues } from './categories.ts';
import { dictVectorizer } from './dict-vectorizer.ts';
import { elementwise } from './elementwise.ts';
import { slotBins, slotProducts } from './expansions.ts';
import { denseLayer, gaussianLikelihood, vectorMean } from './layers.ts';
import { predictorStages } from './predictors.ts';
import { markStoredZeros, vectorCheck, vectorToColumns } from './vectors.ts';

export type { Curve } from './calibration.ts';
export type { Categories } from './categories.ts';
export type { ElementwiseStep, Operation } from './elementwise.ts';
export type { Rule } from './links.ts';

/** What scikit-learn's estimators become. One stage often serves several classes, and none of them is trained here. */
export const sklearnStages: readonly Stage[] = [
  vectorCheck,
  vectorToColumns,
  markStoredZeros,
  elementwise,
  categorySlots,
  categoryValues,
  dictVectorizer,
  slotProducts,
  slotBins,
  denseLayer,
  gaussianLikelihood,
  calibration,
  vectorMean,
  ...predictorStages,
];
