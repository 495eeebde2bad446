import { enforceLimit } from '../../core/index.ts';
import { ML_LIMITS, type Rule } from '../../ml/index.ts';
import { PyObject } from '../python/index.ts';
import { type PredictorConverter, Unsupported } from './builder.ts';
import { describe, type Estimator } from './estimator.ts';

/** `sparsify()` leaves the coefficients in compressed rows. */
function densified(matrix: Estimator): number[][] {
  const [height, width] = matrix.numbers('_shape');
  enforceLimit(ML_LIMITS.coefficients, Math.max(height, width, height * width), 'The model');
  const [offsets, columns, values] = ['indptr', 'indices', 'data'].map((key) => matrix.numbers(key));
  if (!matrix.name.startsWith('csr_') || columns.some((column) => !(column >= 0 && column < width)))
    throw matrix.damaged('is not a matrix in compressed rows');
  return Array.from({ length: height }, (_, at) => {
    const row = new Array<number>(width).fill(0);
    for (let entry = Math.max(0, offsets[at]); entry < Math.min(offsets[at + 1], columns.length); entry++)
      row[columns[entry]] += values[entry];
    return row;
  });
}

function affineOf(estimator: Estimator): { coefficients: number[][]; intercepts: number[] } {
  const isSparse = estimator.get('coef_') instanceof PyObject;
  const coefficients = isSparse ? densified(estimator.child('coef_')) : estimator.rows('coef_');
  // With no intercept there is a single zero, however many classes there are.
  const given = estimator.numbers('intercept_');
  return { coefficients, intercepts: given.length === 1 ? coefficients.map(() => given[0]) : given };
}

/** Some classifiers keep their classes in a LabelBinarizer, and those can be fitted on several labels at once. */
export function singleLabelClasses(estimator: Estimator): string[] {
  if (!estimator.has('_label_binarizer')) return estimator.classLabels();
  const binarizer = estimator.child('_label_binarizer');
  if (binarizer.text('y_type_').startsWith('multilabel'))
    throw new Unsupported(`${estimator.name} with several outputs`);
  return binarizer.classLabels();
}

type LinkOf = (estimator: Estimator, isBinary: boolean) => Rule['link'];

const classifier =
  (linkOf: LinkOf): PredictorConverter =>
  (estimator, input, builder) => {
    const affine = affineOf(estimator);
    const featuresCol = builder.vector(builder.read(input, estimator, affine.coefficients[0].length));
    const classes = singleLabelClasses(estimator);
    const link = linkOf(estimator, classes.length === 2);
    const found = builder.classifier('SklearnLinearClassifier', featuresCol, { ...affine, rule: { link } }, classes);
    return link ? found : { ...found, probabilityCol: undefined };
  };

/** `logistic` is one class against the rest. */
const logisticLink: LinkOf = (estimator, isBinary) => {
  const scheme = estimator.find('multi_class');
  if (scheme === 'multinomial') return 'softmax';
  const solver = estimator.text('solver');
  const solvesOnlyTwo = solver === 'liblinear' || (solver === 'newton-cholesky' && estimator.isBefore(1, 6));
  return isBinary || solvesOnlyTwo || scheme === 'ovr' || scheme === 'warn' ? 'logistic' : 'softmax';
};

const SGD_LINKS = new Map<string, Rule['link']>([
  ['log', 'logistic'],
  ['log_loss', 'logistic'],
  ['modified_huber', 'modifiedHuber'],
]);

const regressor =
  (linkOf: (estimator: Estimator) => 'identity' | 'exp'): PredictorConverter =>
  (estimator, input, builder) => {
    const affine = affineOf(estimator);
    if (affine.coefficients.length > 1) throw new Unsupported(`${estimator.name} with several outputs`);
    const featuresCol = builder.vector(builder.read(input, estimator, affine.coefficients[0].length));
    return builder.regressor('SklearnLinearRegressor', featuresCol, { ...affine, link: linkOf(estimator) });
  };

function glmLink(estimator: Estimator): 'identity' | 'exp' {
  const link = estimator.has('_link_instance')
    ? estimator.child('_link_instance')
    : estimator.child('_base_loss').child('link');
  if (link.name === 'LogLink') return 'exp';
  if (link.name === 'IdentityLink') return 'identity';
  throw new Unsupported(`${estimator.name} with the link ${describe(link.object)}`);
}

const each = (names: string, convert: PredictorConverter): Record<string, PredictorConverter> =>
  Object.fromEntries(names.split(/\s+/).map((name) => [name, convert]));

export const LINEAR_MODELS: Readonly<Record<string, PredictorConverter>> = {
  ...each('LogisticRegression LogisticRegressionCV', classifier(logisticLink)),
  ...each(
    'RidgeClassifier RidgeClassifierCV Perceptron PassiveAggressiveClassifier LinearSVC',
    classifier(() => undefined),
  ),
  SGDClassifier: classifier((estimator) => SGD_LINKS.get(estimator.text('loss'))),
  LinearDiscriminantAnalysis: classifier((_, isBinary) => (isBinary ? 'logistic' : 'softmax')),
  ...each(
    `LinearRegression Ridge RidgeCV Lasso LassoCV ElasticNet ElasticNetCV Lars LarsCV LassoLars LassoLarsCV LassoLarsIC
     OrthogonalMatchingPursuit OrthogonalMatchingPursuitCV BayesianRidge ARDRegression HuberRegressor TheilSenRegressor
     QuantileRegressor SGDRegressor PassiveAggressiveRegressor LinearSVR`,
    regressor(() => 'identity'),
  ),
  ...each('PoissonRegressor GammaRegressor TweedieRegressor', regressor(glmLink)),
};
