/* Predictors that work on the results of other predictors. */
import type { Curve } from '../../ml/index.ts';
import { PyGlobal, type PyValue } from '../python/index.ts';
import { type Builder, type Prediction, type PredictorConverter, Unsupported } from './builder.ts';
import { type Estimator, itemsOf } from './estimator.ts';
import type { Input } from './matrix.ts';

function needed(column: string | undefined, owner: Estimator): string {
  if (column === undefined) throw owner.damaged('holds an estimator that lacks the scores it needs');
  return column;
}

/** Predicts from the weighted mean of several probabilities. */
function averaged(inputCols: string[], weights: number[], classes: readonly string[], builder: Builder): Prediction {
  const meanCol = builder.write('VectorMean', { inputCols }, { weights });
  const state = { width: classes.length, rule: { link: 'identity' } };
  return { ...builder.classifier('ScoreClassifier', meanCol, state, classes), decisionCol: undefined };
}

function curveOf(calibrator: Estimator): Curve {
  if (calibrator.name !== 'IsotonicRegression') return { a: calibrator.number('a_'), b: calibrator.number('b_') };
  return {
    x: calibrator.numbers('X_thresholds_', '_necessary_X_'),
    y: calibrator.numbers('y_thresholds_', '_necessary_y_'),
  };
}

/** What scikit-learn adds to a probability before it takes the logarithm. */
const LOGIT_FLOOR = 1e-12;

function tempered(
  scaling: Estimator,
  inner: Required<Pick<Prediction, 'classes'>> & Prediction,
  builder: Builder,
): string {
  const { decisionCol, probabilityCol, classes } = inner;
  const steps = [
    ...(decisionCol ? [] : [{ op: 'add', operands: [LOGIT_FLOOR] }, { op: 'log' }]),
    { op: 'multiply', operands: scaling.numbers('beta_') },
  ];
  const logitsCol = builder.write(
    'Elementwise',
    { inputCol: decisionCol ?? needed(probabilityCol, scaling) },
    { steps },
  );
  const state = { width: classes.length, rule: { link: 'softmax' } };
  return builder.classifier('ScoreClassifier', logitsCol, state, classes).probabilityCol;
}

const calibratedClassifier: PredictorConverter = (estimator, input, builder) => {
  const folds = estimator.children('calibrated_classifiers_');
  const given = builder.named(input, estimator);
  const classes = estimator.classLabels();
  const inputCols = folds.map((fold) => {
    const inner = builder.predict(fold.get('estimator', 'base_estimator'), given);
    if (inner.classes && inner.classes.length !== classes.length)
      throw new Unsupported('CalibratedClassifierCV with a fold that did not see every class');
    const calibrators = fold.children('calibrators', 'calibrators_');
    if (fold.find('method') === 'temperature') return tempered(calibrators[0], { ...inner, classes }, builder);
    const inputCol = needed(inner.decisionCol ?? inner.probabilityCol, estimator);
    return builder.write('Calibration', { inputCol }, { curves: calibrators.map(curveOf) });
  });
  return averaged(inputCols, new Array<number>(folds.length).fill(1), classes, builder);
};

/** A vote's predictions and weights. `estimators_` lacks the members that were dropped, but `weights` has them. */
function votes(estimator: Estimator, input: Input, builder: Builder): { found: Prediction[]; weights: number[] } {
  const members = estimator.list('estimators_');
  const given = builder.named(input, estimator);
  const found = members.map((member) => builder.predict(member, given));
  if (!estimator.has('weights')) return { found, weights: found.map(() => 1) };
  const listed = estimator.list('estimators').map((pair) => itemsOf(pair)[1]);
  return {
    found,
    weights: estimator.numbers('weights').filter((_, at) => listed[at] !== 'drop' && listed[at] !== null),
  };
}

const votingClassifier: PredictorConverter = (estimator, input, builder) => {
  const { found, weights } = votes(estimator, input, builder);
  if (estimator.text('voting') !== 'soft') throw new Unsupported("VotingClassifier with voting='hard'");
  const inputCols = found.map(({ probabilityCol }) => needed(probabilityCol, estimator));
  return averaged(inputCols, weights, estimator.classLabels(), builder);
};

const votingRegressor: PredictorConverter = (estimator, input, builder) => {
  const { found, weights } = votes(estimator, input, builder);
  const inputCols = found.map(({ predictionCol }) =>
    builder.write('VectorAssembler', { inputCols: [predictionCol], handleInvalid: 'keep' }),
  );
  return builder.regressor('ScoreRegressor', builder.write('VectorMean', { inputCols }, { weights }), {
    link: 'identity',
  });
};

/** The metrics whose `pos_label` is 1 unless it is given. For any other, the second class is the positive one. */
const POSITIVE_IS_ONE = /^(?:f1|fbeta|precision|recall|jaccard|average_precision)_score$/;

function positiveLabel(estimator: Estimator, builder: Builder): PyValue {
  if (!estimator.has('_curve_scorer')) return estimator.find('pos_label');
  const scorer = estimator.child('_curve_scorer');
  const [keywords, metric] = [scorer.find('_kwargs'), scorer.find('_score_func')];
  if (keywords instanceof Map && keywords.has('pos_label')) return keywords.get('pos_label') ?? null;
  if (metric instanceof PyGlobal && metric.module.startsWith('sklearn.'))
    return POSITIVE_IS_ONE.test(metric.name) ? 1 : null;
  builder.options.warn?.(
    'The threshold was tuned by a metric of your own, so it is taken to be for the second class. Check that with --verify',
  );
  return null;
}

const thresholdClassifier: PredictorConverter = (estimator, input, builder) => {
  const isTuned = estimator.name === 'TunedThresholdClassifierCV';
  const model = isTuned ? estimator.get('estimator_') : estimator.get('estimator_', 'estimator');
  const { classes, probabilityCol, decisionCol } = builder.predict(model, builder.named(input, estimator));
  if (classes?.length !== 2) throw estimator.damaged('needs a classifier of two classes');
  const method = estimator.text('response_method');
  const byProbability = method === 'predict_proba' || (method === 'auto' && probabilityCol !== undefined);
  const given = isTuned ? estimator.number('best_threshold_') : estimator.get('threshold');
  const threshold = given === 'auto' ? (byProbability ? 0.5 : 0) : Number(given);

  const label = positiveLabel(estimator, builder);
  // In Python, True equals 1.
  const numbered = classes.map((name) => ({ True: '1', False: '0' })[name] ?? name);
  const positive =
    label === null ? 1 : typeof label === 'string' ? classes.indexOf(label) : numbered.indexOf(String(Number(label)));
  if (positive < 0) throw estimator.damaged('has a pos_label that is not one of its classes');
  const scoresCol = needed(byProbability ? probabilityCol : decisionCol, estimator);
  const found = builder.classifier('ThresholdClassifier', scoresCol, { positive, threshold }, classes, {
    inputProbabilityCol: probabilityCol,
  });
  return { ...found, probabilityCol, decisionCol };
};

export const META_ESTIMATORS: Readonly<Record<string, PredictorConverter>> = {
  CalibratedClassifierCV: calibratedClassifier,
  VotingClassifier: votingClassifier,
  VotingRegressor: votingRegressor,
  FixedThresholdClassifier: thresholdClassifier,
  TunedThresholdClassifierCV: thresholdClassifier,
};
