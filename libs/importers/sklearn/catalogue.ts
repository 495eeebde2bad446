import { BOOSTER_PREDICTORS } from './boosters.ts';
import type { Catalogue } from './builder.ts';
import { COMPOSITE_PREDICTORS, COMPOSITE_TRANSFORMERS } from './composites.ts';
import { dictVectorizer } from './dict-vectorizer.ts';
import { ENCODERS } from './encoders.ts';
import { FORESTS } from './forests.ts';
import { GRADIENT_BOOSTING } from './gradient-boosting.ts';
import { HIST_GRADIENT_BOOSTING } from './hist-gradient-boosting.ts';
import { simpleImputer } from './imputer.ts';
import { kMeans } from './k-means.ts';
import { LINEAR_MODELS } from './linear.ts';
import { META_ESTIMATORS } from './meta-estimators.ts';
import { MLPS } from './mlp.ts';
import { NAIVE_BAYES } from './naive-bayes.ts';
import { PROJECTIONS } from './projections.ts';
import { SCALERS } from './scalers.ts';
import { SELECTING_PREDICTORS, SELECTORS } from './selectors.ts';
import { TEXT_TRANSFORMERS } from './text.ts';

function ofSklearn<Converter>(converters: Readonly<Record<string, Converter>>): [string, Converter][] {
  return Object.entries(converters).map(([name, convert]) => [`sklearn.${name}`, convert]);
}

/** Every class that can be imported. */
export const CATALOGUE: Catalogue = {
  transformers: new Map([
    ...ofSklearn({
      ...COMPOSITE_TRANSFORMERS,
      SimpleImputer: simpleImputer,
      ...SCALERS,
      ...ENCODERS,
      DictVectorizer: dictVectorizer,
      ...PROJECTIONS,
      ...SELECTORS,
      ...TEXT_TRANSFORMERS,
    }),
    ['imblearn.Pipeline', COMPOSITE_TRANSFORMERS.Pipeline],
  ]),
  predictors: new Map([
    ...ofSklearn({
      ...COMPOSITE_PREDICTORS,
      ...META_ESTIMATORS,
      ...SELECTING_PREDICTORS,
      ...FORESTS,
      ...GRADIENT_BOOSTING,
      ...HIST_GRADIENT_BOOSTING,
      ...LINEAR_MODELS,
      ...NAIVE_BAYES,
      ...MLPS,
      KMeans: kMeans,
      MiniBatchKMeans: kMeans,
    }),
    ['imblearn.Pipeline', COMPOSITE_PREDICTORS.Pipeline],
    ...Object.entries(BOOSTER_PREDICTORS),
  ]),
};
