/* Each gives the classes' joint log-likelihoods, whose softmax is the probability. All but the Gaussian are linear. */
import type { Builder, Prediction, PredictorConverter } from './builder.ts';
import type { Estimator } from './estimator.ts';
import { type Matrix, sideBySide } from './matrix.ts';

const rule = { link: 'softmax' } as const;

function linear(
  estimator: Estimator,
  matrix: Matrix,
  coefficients: number[][],
  intercepts: number[],
  builder: Builder,
): Prediction {
  const state = { coefficients, intercepts, rule, likelihoods: true };
  const found = builder.classifier('SklearnLinearClassifier', builder.vector(matrix), state, estimator.classLabels());
  return { ...found, decisionCol: undefined };
}

const gaussian: PredictorConverter = (estimator, input, builder) => {
  const means = estimator.rows('theta_');
  const classes = estimator.classLabels();
  const inputCol = builder.vector(builder.read(input, estimator, means[0].length));
  const state = { priors: estimator.numbers('class_prior_'), means, variances: estimator.rows('var_', 'sigma_') };
  const scoresCol = builder.write('GaussianLikelihood', { inputCol }, state);
  const found = builder.classifier('ScoreClassifier', scoresCol, { width: classes.length, rule }, classes);
  return { ...found, decisionCol: undefined };
};

const ofCounts =
  (usesPriors: boolean): PredictorConverter =>
  (estimator, input, builder) => {
    const logs = estimator.rows('feature_log_prob_');
    const intercepts = usesPriors ? estimator.numbers('class_log_prior_') : logs.map(() => 0);
    return linear(estimator, builder.read(input, estimator, logs[0].length), logs, intercepts, builder);
  };

const bernoulli: PredictorConverter = (estimator, input, builder) => {
  const present = estimator.rows('feature_log_prob_');
  const absent = present.map((row) => row.map((log) => Math.log(1 - Math.exp(log))));
  const read = builder.read(input, estimator, present[0].length);
  const matrix = estimator.has('binarize')
    ? builder.elementwise(read, [{ op: 'above', operands: estimator.numbers('binarize') }], {})
    : read;
  const coefficients = present.map((row, at) => row.map((log, slot) => log - absent[at][slot]));
  const intercepts = estimator
    .numbers('class_log_prior_')
    .map((prior, at) => prior + absent[at].reduce((sum, log) => sum + log));
  return linear(estimator, matrix, coefficients, intercepts, builder);
};

const categorical: PredictorConverter = (estimator, input, builder) => {
  const tables = estimator.list('feature_log_prob_').map((table) => estimator.toRows(table));
  // scikit-learn casts its input to whole numbers.
  const matrix = builder.elementwise(builder.read(input, estimator, tables.length), [{ op: 'trunc' }], {});
  const parts = builder.numbers(matrix).map((inputCol, at) => {
    const codes = [...tables[at][0].keys()];
    const [{ name }, labels] = [matrix.features[at], codes.map(String)];
    const state = { name, labels, acceptsMissing: false, acceptsUnseen: false, slots: [...codes, -1, -1] };
    const names = labels.map((label) => `${name}=${label}`);
    return builder.map('CategorySlots', inputCol, { ...state, slotLabels: labels }, names);
  });
  const priors = estimator.numbers('class_log_prior_');
  const coefficients = priors.map((_, at) => tables.flatMap((table) => table[at]));
  return linear(estimator, sideBySide(parts), coefficients, priors, builder);
};

export const NAIVE_BAYES: Readonly<Record<string, PredictorConverter>> = {
  GaussianNB: gaussian,
  MultinomialNB: ofCounts(true),
  ComplementNB: ofCounts(false),
  BernoulliNB: bernoulli,
  CategoricalNB: categorical,
};
