/* XGBoost's and LightGBM's Python objects. Each holds its library's own saved model, and settings for predicting with it. */
import { quote } from '../../core/index.ts';
import type { Categories, Forest } from '../../ml/index.ts';
import { type Boosted, categoriesBySlot, typeOfCategories } from '../boosted.ts';
import { readLightGBM } from '../lightgbm.ts';
import { parseXGBoost, readXGBoost, type Stopping } from '../xgboost/import.ts';
import { type Booster, boosterStage } from '../xgboost/linear.ts';
import { isBefore, type SavedXGBoost } from '../xgboost/schema.ts';
import { ANY_VALUE, type Builder, fillStep, type Prediction, type PredictorConverter, Unsupported } from './builder.ts';
import { describe, type Estimator, itemsOf } from './estimator.ts';
import { type Feature, type Input, type Matrix, namesOf } from './matrix.ts';

/** A booster is the library's own class. The others are its wrappers for scikit-learn. */
type Role = 'classifier' | 'regressor' | 'ranker' | 'booster';

const refusing =
  (estimator: Estimator) =>
  (_library: string, parts: readonly string[]): void => {
    if (parts.length > 0) throw new Unsupported(`${estimator.name} with ${parts.join(' and ')}`);
  };

function refuseCustomObjective(estimator: Estimator): void {
  const objective = estimator.find('_objective', 'objective');
  if (objective !== null && typeof objective !== 'string')
    throw new Unsupported(`${estimator.name} with objective=${describe(objective)}, which is Python code`);
}

/** The features that the trees read: a column of categories becomes their codes. */
function readCoded(estimator: Estimator, boosted: Boosted, input: Input, builder: Builder): Matrix {
  const matrix = builder.read(input, estimator, boosted.forest.featureCount, boosted.names?.slice());
  // Codes that an earlier step computes need no names.
  const categorical = [...boosted.categorical].filter(
    ([slot, labels]) => labels || matrix.features[slot]?.slot === undefined,
  );
  const categories = categoriesBySlot(namesOf(matrix), new Map(categorical), builder.options);
  const coded = (feature: Feature, labels: readonly string[]): Feature => {
    const { name, imputed } = feature;
    if (imputed) throw new Unsupported(`${estimator.name} with the categories of ${quote(name)} after an imputer`);
    const state: Categories = {
      name,
      labels: [...labels],
      acceptsMissing: true,
      acceptsUnseen: boosted.unseen === 'missing',
    };
    const tables = [[...labels.keys(), Number.NaN, Number.NaN]];
    const column = builder.scalar(feature, typeOfCategories(labels));
    return builder.map('CategoryValues', column, { ...state, tables }, [name]).features[0];
  };
  const features = matrix.features.map((feature, slot) => {
    const labels = categories.get(slot);
    return labels ? coded(feature, labels) : feature;
  });
  return { features, sparse: matrix.sparse };
}

/** A wrapper that had to number its labels keeps them in an encoder. */
function classesOf(estimator: Estimator, { base }: Forest): string[] {
  const count = Math.max(2, base.length);
  const owner = estimator.has('_le') ? estimator.child('_le') : estimator;
  const classes = owner.has('classes_') ? owner.classLabels() : Array.from({ length: count }, (_, at) => String(at));
  if (classes.length !== count)
    throw new Unsupported(`${estimator.name} with an objective for ${count} classes, but labels of ${classes.length}`);
  return classes;
}

/** A wrapper's class decides whether it gives classes or a number, whatever its objective. */
function addBooster(estimator: Estimator, role: Role, boosted: Booster, column: string, builder: Builder): Prediction {
  const { objective, forest } = boosted;
  const classifies = role === 'booster' ? boosted.classifies : role === 'classifier';
  const suits = classifies ? boosted.classifies || forest.link === 'logistic' : forest.base.length === 1;
  if (!suits)
    throw new Unsupported(
      `${estimator.name} with the objective ${objective}, which does not give ${classifies ? 'probabilities' : 'one number'}`,
    );
  builder.origins.add(boosted.origin);
  const { type, state } = boosterStage(boosted, classifies);
  if (!classifies) return builder.regressor(type, column, state);
  const prediction = builder.classifier(type, column, state, classesOf(estimator, forest));
  // Calibration prefers decision_function. LGBMClassifier gained it in 4.7, with this attribute: no release is saved.
  return estimator.has('_fitted_with_feature_names') ? prediction : { ...prediction, decisionCol: undefined };
}

/** Each release looks for the best round in a place of its own. A booster, and a ranker before 1.4, use every tree. */
function stoppingOf(estimator: Estimator, booster: Estimator, role: Role, saved: SavedXGBoost): Stopping {
  const numberIn = (owner: Estimator, key: string): number | undefined =>
    owner.has(key) ? owner.number(key) : undefined;
  if (role === 'booster') return {};
  if (isBefore(saved.version, 1, 4))
    return role === 'ranker' ? {} : { best_ntree_limit: numberIn(estimator, 'best_ntree_limit') };
  if (isBefore(saved.version, 2, 0)) return { best_iteration: numberIn(booster, 'best_iteration') };
  return { best_iteration: saved.learner.attributes.best_iteration };
}

/** What old releases of XGBoost do wrong, so that they have no answer to match. */
function refuseOldFaults(estimator: Estimator, role: Role, { learner, version }: SavedXGBoost): void {
  if (learner.gradient_booster.name === 'dart' && isBefore(version, 1, 0))
    throw new Unsupported(`${estimator.name} with the booster dart, which predicts at random before XGBoost 1.0`);
  if (role === 'classifier' && learner.objective.name === 'multi:softmax' && isBefore(version, 1, 6))
    throw new Unsupported(`${estimator.name} with multi:softmax, whose predict_proba is wrong before XGBoost 1.6`);
}

/** Before 1.4 the names are only in the Python object, which makes up f0, f1, … for an array. */
function xgboostNames(booster: Estimator, saved: Boosted['names']): Boosted['names'] {
  const names = saved ?? itemsOf(booster.find('feature_names'));
  if (!names.every((name) => typeof name === 'string')) return undefined;
  if (!saved && names.every((name, slot) => name === `f${slot}`)) return undefined;
  // pandas pads the numbers of unnamed columns to one width.
  return names.map((name, slot) => (name.trim() === String(slot) ? name.trim() : name));
}

/** The value that stands for missing, besides NaN. Only a wrapper can have its own. */
function missingOf(estimator: Estimator, { options }: Builder): number | undefined {
  const own = estimator.has('missing') ? estimator.number('missing') : Number.NaN;
  if (Number.isNaN(own)) return options.missing;
  if ((options.missing ?? own) !== own) options.warn?.(`The model has missing=${own}, so --missing is not used`);
  return own;
}

/** A vector in which 0 is what XGBoost takes as missing in a sparse matrix: an absent entry, or one that is `missing`. */
function sparseVector(matrix: Matrix, missing: number | undefined, builder: Builder): string {
  if (missing === 0) return builder.vector(matrix, ANY_VALUE);
  if (missing === undefined) return builder.vectorWithAbsentZeros(matrix, ANY_VALUE);
  const steps = [{ op: 'float32' } as const, fillStep(Math.fround(missing), [Number.NaN])];
  return builder.vectorWithAbsentZeros(builder.elementwise(matrix, steps, ANY_VALUE), ANY_VALUE);
}

const xgboost =
  (role: Role): PredictorConverter =>
  (estimator, input, builder) => {
    refuseCustomObjective(estimator);
    const booster = role === 'booster' ? estimator : estimator.child('_Booster');
    const bytes = booster.get('handle');
    if (!(bytes instanceof Uint8Array)) throw booster.damaged(`has ${describe(bytes)} where its trees should be`);
    const saved = parseXGBoost(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
    const stopping = stoppingOf(estimator, booster, role, saved);
    const read = readXGBoost(saved, builder.options, { stopping, refuse: refusing(estimator) });
    refuseOldFaults(estimator, role, saved);
    if (role === 'booster' && saved.learner.attributes.best_score !== undefined)
      builder.options.warn?.('Using every tree, as Booster.predict does, though training found a best_iteration');

    const matrix = readCoded(estimator, { ...read, names: xgboostNames(booster, read.names) }, input, builder);
    const missing = missingOf(estimator, builder);
    // Before 1.4, `missing` did not apply to a sparse matrix.
    const column = matrix.sparse
      ? sparseVector(matrix, isBefore(saved.version, 1, 4) ? undefined : missing, builder)
      : builder.vector(matrix, ANY_VALUE);
    builder.float32 = true;
    const forest = { ...read.forest, missing: matrix.sparse ? 0 : missing };
    return addBooster(estimator, role, { ...read, forest }, column, builder);
  };

const lightgbm =
  (role: Role): PredictorConverter =>
  (estimator, input, builder) => {
    refuseCustomObjective(estimator);
    const settings = estimator.find('_other_params');
    if (role === 'classifier' && settings instanceof Map && settings.get('pred_early_stop'))
      throw new Unsupported(`${estimator.name} with pred_early_stop`);
    const booster = role === 'booster' ? estimator : estimator.child('_Booster');
    const best = booster.has('best_iteration') ? booster.number('best_iteration') : 0;
    const read = readLightGBM(booster.text('_handle', 'handle'), builder.options, {
      rounds: best > 0 ? best : undefined,
      refuse: refusing(estimator),
    });
    const column = builder.vector(readCoded(estimator, read, input, builder), ANY_VALUE);
    return addBooster(estimator, role, read, column, builder);
  };

export const BOOSTER_PREDICTORS: Readonly<Record<string, PredictorConverter>> = {
  'xgboost.XGBClassifier': xgboost('classifier'),
  'xgboost.XGBRFClassifier': xgboost('classifier'),
  'xgboost.XGBRegressor': xgboost('regressor'),
  'xgboost.XGBRFRegressor': xgboost('regressor'),
  'xgboost.XGBRanker': xgboost('ranker'),
  'xgboost.Booster': xgboost('booster'),
  'lightgbm.LGBMClassifier': lightgbm('classifier'),
  'lightgbm.LGBMRegressor': lightgbm('regressor'),
  'lightgbm.LGBMRanker': lightgbm('ranker'),
  'lightgbm.Booster': lightgbm('booster'),
};
