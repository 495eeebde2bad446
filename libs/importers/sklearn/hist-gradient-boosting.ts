import { type Forest, type Leaf, packTree, type Split, shares, type Tree } from '../../ml/index.ts';
import { ANY_VALUE, type Builder, type PredictorConverter, Unsupported } from './builder.ts';
import { describe, Estimator, itemsOf } from './estimator.ts';
import { forestOf } from './forests.ts';
import { widthOf } from './importances.ts';
import { changing, type Input, indexesWhere, type Matrix, picking, sideBySide } from './matrix.ts';
import { Nodes } from './nodes.ts';

/** A set of categories is 256 bits, in words of 32. */
const WORDS_IN_SET = 8;

/** The features as the trees number them. From 1.4 the categorical ones are encoded, and come first. */
function arranged(estimator: Estimator, input: Input, builder: Builder): Matrix {
  const matrix = builder.read(input, estimator, widthOf(estimator));
  if (!estimator.has('is_categorical_')) return matrix;
  const mask = estimator.list('is_categorical_');
  const categorical = indexesWhere(mask, Boolean);
  if (!estimator.has('_preprocessor')) {
    // A code is cast to a whole number. From 1.2, any negative value is missing.
    const op = estimator.isBefore(1, 2) ? 'trunc' : 'floor';
    return changing(matrix, categorical, (codes) => builder.elementwise(codes, [{ op }], ANY_VALUE));
  }
  const [, encoder] = itemsOf(estimator.child('_preprocessor').list('transformers_')[0]);
  const numeric = indexesWhere(mask, (isCategorical) => !isCategorical);
  const codes = builder.settled(builder.transform(encoder, picking(matrix, categorical)));
  return sideBySide([codes, picking(matrix, numeric)]);
}

function packPredictor(predictor: Estimator, known: readonly number[][], gains: Float64Array, output: number): Tree {
  const nodes = new Nodes(predictor);
  const [isLeaf, values, features, gain] = ['is_leaf', 'value', 'feature_idx', 'gain'].map((name) => nodes.get(name));
  const [left, right, missingGoesLeft] = ['left', 'right', 'missing_go_to_left'].map((name) => nodes.get(name));
  const thresholds = nodes.find('num_threshold') ?? nodes.get('threshold');
  const [isCategorical, setIndexes] = [nodes.find('is_categorical'), nodes.find('bitset_idx')];
  const counts = nodes.find('count');
  const words = isCategorical ? predictor.numbers('raw_left_cat_bitsets') : [];

  const read = (node: number): Leaf | Split<number> => {
    if (isLeaf[nodes.checked(node)]) return { values: [values[node]], cover: counts?.[node] };
    const [feature, missingLeft] = [features[node], Boolean(missingGoesLeft[node])];
    gains[feature] += gain[node];
    if (!isCategorical?.[node] || !setIndexes)
      return { feature, test: thresholds[node], missingLeft, left: left[node], right: right[node] };
    // An unknown category goes where a missing one does. A packed split sends both left, so that side is put there.
    const goesLeft = (code: number): boolean =>
      ((words[setIndexes[node] * WORDS_IN_SET + (code >>> 5)] >>> (code & 31)) & 1) === 1;
    const test = known[feature].filter((code) => goesLeft(code) !== missingLeft);
    const [withMissing, other] = missingLeft ? [left[node], right[node]] : [right[node], left[node]];
    return { feature, test, missingLeft: true, left: withMissing, right: other };
  };
  return packTree(0, read, { output });
}

function boosted(estimator: Estimator): { forest: Forest; importances: number[] } {
  const rounds = estimator.list('_predictors');
  const width = widthOf(estimator);
  const edges = estimator.child('_bin_mapper', 'bin_mapper_').list('bin_thresholds_');
  // For a categorical feature, these are its categories.
  const known = edges.map((own) => estimator.toNumbers(own).slice(0, WORDS_IN_SET * 32));
  const gains = new Float64Array(width);
  const trees = rounds.flatMap((round) =>
    itemsOf(round).map((predictor, output) => packPredictor(new Estimator(predictor), known, gains, output)),
  );
  return { forest: forestOf(width, trees, estimator.numbers('_baseline_prediction')), importances: shares(gains) };
}

function lossOf(estimator: Estimator): string {
  const loss = estimator.get('loss');
  if (typeof loss !== 'string') throw new Unsupported(`${estimator.name} with loss=${describe(loss)}`);
  return loss;
}

const classifier: PredictorConverter = (estimator, input, builder) => {
  lossOf(estimator);
  const { forest, importances } = boosted(estimator);
  const state = { forest, importances, rule: { link: forest.base.length > 1 ? 'softmax' : 'logistic' } };
  const featuresCol = builder.vector(arranged(estimator, input, builder), ANY_VALUE);
  return builder.classifier('SklearnTreeClassifier', featuresCol, state, estimator.classLabels());
};

const regressor: PredictorConverter = (estimator, input, builder) => {
  const link = ['poisson', 'gamma'].includes(lossOf(estimator)) ? 'exp' : 'identity';
  const { forest, importances } = boosted(estimator);
  const featuresCol = builder.vector(arranged(estimator, input, builder), ANY_VALUE);
  return builder.regressor('SklearnTreeRegressor', featuresCol, { forest: { ...forest, link }, importances });
};

export const HIST_GRADIENT_BOOSTING: Readonly<Record<string, PredictorConverter>> = {
  HistGradientBoostingClassifier: classifier,
  HistGradientBoostingRegressor: regressor,
};
