/* A selector adds no stage: later steps read only the features that it keeps, so a record needs no others. */
import { interpolatedQuantile } from '../../ml/index.ts';
import { NdArray } from '../python/index.ts';
import { type PredictorConverter, type TransformerConverter, Unsupported } from './builder.ts';
import { describe, type Estimator } from './estimator.ts';
import { importancesOf } from './importances.ts';
import { indexesWhere, picking } from './matrix.ts';

type Mask = readonly boolean[];

/** Most selectors save only their scores, so the choice is made again here, by scikit-learn's rules for ties. */
const selector =
  (maskOf: (estimator: Estimator) => Mask): TransformerConverter =>
  (estimator, input, builder) => {
    const mask = maskOf(estimator);
    return picking(builder.read(input, estimator, mask.length), indexesWhere(mask, Boolean));
  };

const scoresOf = (estimator: Estimator): number[] =>
  estimator.numbers('scores_').map((score) => (Number.isNaN(score) ? -Number.MAX_VALUE : score));

const sorted = (values: readonly number[]): Float64Array => Float64Array.from(values).sort();

/** Places from the lowest value to the highest. Equal values keep their order. */
const ascending = (values: readonly number[]): number[] =>
  [...values.keys()].sort((a, b) => Number(values[a] > values[b]) - Number(values[a] < values[b]));

function maskOfPlaces(width: number, places: readonly number[]): Mask {
  const kept = new Set(places);
  return Array.from({ length: width }, (_, place) => kept.has(place));
}

/** Each takes the selector, and the name of its setting. */
const UNIVARIATE_RULES = {
  k_best(estimator, key) {
    const scores = scoresOf(estimator);
    const count = estimator.find(key) === 'all' ? scores.length : estimator.number(key);
    return maskOfPlaces(scores.length, ascending(scores).slice(Math.max(0, scores.length - count)));
  },
  percentile(estimator, key) {
    const [scores, percent] = [scoresOf(estimator), estimator.number(key)];
    if (percent === 0 || percent === 100) return scores.map(() => percent === 100);
    const threshold = interpolatedQuantile(sorted(scores), (100 - percent) / 100);
    const above = indexesWhere(scores, (score) => score > threshold);
    const room = Math.trunc((scores.length * percent) / 100) - above.length;
    const ties = indexesWhere(scores, (score) => score === threshold).slice(0, room);
    return maskOfPlaces(scores.length, [...above, ...ties]);
  },
  fpr: (estimator, key) => estimator.numbers('pvalues_').map((p) => p < estimator.number(key)),
  fwe: (estimator, key) => estimator.numbers('pvalues_').map((p, _, { length }) => p < estimator.number(key) / length),
  fdr(estimator, key) {
    const pValues = estimator.numbers('pvalues_');
    const step = estimator.number(key) / pValues.length;
    const highest = sorted(pValues).findLast((p, rank) => p <= step * (rank + 1));
    return pValues.map((p) => highest !== undefined && p <= highest);
  },
} satisfies Record<string, (estimator: Estimator, key: string) => Mask>;

type Mode = keyof typeof UNIVARIATE_RULES;

const univariate = (mode: Mode, key: string): TransformerConverter =>
  selector((estimator) => UNIVARIATE_RULES[mode](estimator, key));

function genericMask(estimator: Estimator): Mask {
  const mode = estimator.text('mode');
  if (!Object.hasOwn(UNIVARIATE_RULES, mode)) throw estimator.damaged('has an unknown mode');
  return UNIVARIATE_RULES[mode as Mode](estimator, 'param');
}

function weightsOf(selection: Estimator, model: Estimator): number[] {
  const getter = selection.find('importance_getter') ?? 'auto';
  if (getter !== 'auto') throw new Unsupported('SelectFromModel with an importance_getter');
  const coefficients = model.find('coef_');
  if (!(coefficients instanceof NdArray)) {
    const importances = importancesOf(model);
    if (!importances) throw new Unsupported(`SelectFromModel of ${describe(model.object)}`);
    return importances;
  }
  const rows = model.rows('coef_');
  const order = rows.length === 1 ? 1 : selection.number('norm_order');
  if (!(order >= 1)) throw new Unsupported(`SelectFromModel with norm_order=${order}`);
  return rows[0].map((_, slot) => {
    const sizes = rows.map((row) => Math.abs(row[slot]));
    if (!Number.isFinite(order)) return sizes.reduce((most, size) => Math.max(most, size));
    return sizes.reduce((sum, size) => sum + size ** order, 0) ** (1 / order);
  });
}

/** A model that makes weights exactly zero has a threshold of its own. Later releases count more models as such. */
function isSparseModel(model: Estimator): boolean {
  if (model.find('penalty') === 'l1' || model.name.includes('Lasso')) return true;
  const isElasticNet = model.name.includes('ElasticNet') && !model.isBefore(1, 1);
  const isLogistic = model.name.startsWith('LogisticRegression') && !model.isBefore(1, 8);
  const key = model.name.endsWith('CV') ? 'l1_ratio_' : 'l1_ratio';
  return (isElasticNet || isLogistic) && model.has(key) && model.numbers(key).every((ratio) => ratio > 1 - 1e-5);
}

function thresholdOf(selection: Estimator, model: Estimator, weights: readonly number[]): number {
  const threshold = selection.find('threshold') ?? (isSparseModel(model) ? 1e-5 : 'mean');
  if (typeof threshold !== 'string') return Number(threshold);
  const [reference, scale = '1'] = threshold.split('*').reverse();
  if (reference.trim() === 'median') return Number(scale) * interpolatedQuantile(sorted(weights), 0.5);
  return Number(scale) * (weights.reduce((sum, weight) => sum + weight) / weights.length);
}

function modelMask(selection: Estimator): Mask {
  const model = selection.flag('prefit') ? selection.child('estimator_', 'estimator') : selection.child('estimator_');
  const weights = weightsOf(selection, model);
  const threshold = thresholdOf(selection, model, weights);
  const most = selection.has('max_features') ? selection.number('max_features_', 'max_features') : weights.length;
  const heaviest = ascending(weights.map((weight) => -weight)).slice(0, most);
  return maskOfPlaces(
    weights.length,
    heaviest.filter((place) => !(weights[place] < threshold)),
  );
}

const supported = selector((estimator) => estimator.list('support_').map(Boolean));

export const SELECTORS: Readonly<Record<string, TransformerConverter>> = {
  SelectKBest: univariate('k_best', 'k'),
  SelectPercentile: univariate('percentile', 'percentile'),
  SelectFpr: univariate('fpr', 'alpha'),
  SelectFdr: univariate('fdr', 'alpha'),
  SelectFwe: univariate('fwe', 'alpha'),
  GenericUnivariateSelect: selector(genericMask),
  VarianceThreshold: selector((estimator) => {
    const threshold = estimator.number('threshold');
    return estimator.numbers('variances_').map((variance) => variance > threshold);
  }),
  SelectFromModel: selector(modelMask),
  RFE: supported,
  RFECV: supported,
  SequentialFeatureSelector: supported,
};

const eliminating: PredictorConverter = (estimator, input, builder) =>
  builder.predict(estimator.get('estimator_'), supported(estimator, input, builder));

export const SELECTING_PREDICTORS: Readonly<Record<string, PredictorConverter>> = {
  RFE: eliminating,
  RFECV: eliminating,
};
