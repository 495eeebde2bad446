import type { Forest, Rule } from '../../ml/index.ts';
import { NdArray } from '../python/index.ts';
import { type PredictorConverter, Unsupported } from './builder.ts';
import { describe, type Estimator } from './estimator.ts';
import { forestOf, packDecisionTree, treeFeatures } from './forests.ts';
import { importancesOf, widthOf } from './importances.ts';

/** scikit-learn raises a smaller prior to a floor, which differs between releases. */
const SMALLEST_PRIOR = 2 ** -23;

function boosted(estimator: Estimator, baseOf: (start: Estimator) => number[]): Forest {
  const grid = estimator.get('estimators_');
  if (!(grid instanceof NdArray) || grid.shape.length !== 2) throw estimator.damaged('has no table of trees');
  const [outputs, weight] = [grid.shape[1], estimator.number('learning_rate')];
  const trees = estimator
    .children('estimators_')
    .map((tree, at) => packDecisionTree(tree, { weight, output: at % outputs }));
  const base =
    estimator.get('init_') === 'zero' ? trees.slice(0, outputs).map(() => 0) : baseOf(estimator.child('init_'));
  return forestOf(widthOf(estimator), trees, base);
}

function startingMargins(estimator: Estimator, start: Estimator, isExponential: boolean): number[] {
  if (start.name !== 'DummyClassifier' || start.find('strategy') !== 'prior')
    throw new Unsupported(`${estimator.name} with init=${describe(start.object)}`);
  const priors = start.numbers('class_prior_');
  if (priors.some((prior) => prior < SMALLEST_PRIOR))
    throw new Unsupported(`${estimator.name} with a class that had no weight`);
  if (priors.length === 2) return [(isExponential ? 0.5 : 1) * Math.log(priors[1] / (1 - priors[1]))];
  const logs = priors.map(Math.log);
  const centre = estimator.isBefore(1, 4) ? 0 : logs.reduce((sum, log) => sum + log) / logs.length;
  return logs.map((log) => log - centre);
}

const classifier: PredictorConverter = (estimator, input, builder) => {
  const isExponential = estimator.text('loss') === 'exponential';
  const forest = boosted(estimator, (start) => startingMargins(estimator, start, isExponential));
  // The softmax of (-m, m) is the logistic of 2m, which the exponential loss has.
  const rule: Rule = {
    link: isExponential || forest.base.length > 1 ? 'softmax' : 'logistic',
    zeroIsPositive: isExponential || !estimator.isBefore(1, 4),
  };
  const state = { forest, importances: importancesOf(estimator), rule };
  const featuresCol = treeFeatures(estimator, input, builder);
  return builder.classifier('SklearnTreeClassifier', featuresCol, state, estimator.classLabels());
};

const regressor: PredictorConverter = (estimator, input, builder) => {
  const forest = boosted(estimator, (start) => {
    if (start.name !== 'DummyRegressor') throw new Unsupported(`${estimator.name} with init=${describe(start.object)}`);
    return [start.number('constant_')];
  });
  const state = { forest, importances: importancesOf(estimator) };
  return builder.regressor('SklearnTreeRegressor', treeFeatures(estimator, input, builder), state);
};

export const GRADIENT_BOOSTING: Readonly<Record<string, PredictorConverter>> = {
  GradientBoostingClassifier: classifier,
  GradientBoostingRegressor: regressor,
};
