// @module-tag needs-spark
// @module-tag needs-shared-data
import { join } from 'node:path';
import { sharedFile } from '../../support/index.ts';
import { SHARED } from '../../support/needs.ts';
import { askSpark } from './spark/ask.ts';
import { compareWithSpark } from './spark/compare.ts';
import { assemble, CONVERGED } from './spark/pipelines.ts';

/** Each side reads the file for itself: Spark with these options, and Scoreline with none. */
const seed = (name, spark) => ({ path: join(SHARED, 'data/seeds', name), spark });
const on = (table, stages, outputs, more) => ({ train: table, test: table, stages, outputs, ...more });
const linear = (table, stages, outputs) => on(table, stages, outputs, { tolerance: 1e-4 });

const WINE = ['fixed acidity', 'volatile acidity', 'residual sugar', 'chlorides', 'density', 'pH', 'alcohol'];
const HEART = ['sex', 'cp', 'fbs', 'restecg', 'slp', 'exng', 'caa', 'thall'];
const PIMA = ['_c1', '_c2', '_c3', '_c4', '_c5'];
const suffixed = (inputCols, suffix) => ({ inputCols, outputCols: inputCols.map((name) => name + suffix) });
const iris = [{ type: 'StringIndexer', inputCol: '_c4', outputCol: 'label' }, assemble(['_c0', '_c1', '_c2', '_c3'])];

const QUESTIONS = {
  tables: {
    titanic: seed('titanic-train.csv', { header: true, escape: '"' }),
    passengers: seed('titanic-test.csv', { header: true, escape: '"' }),
    heart: seed('heart.csv', { header: true }),
    iris: seed('iris.data', {}),
    wine: seed('winequality-white.csv', { header: true, sep: ';' }),
    pima: seed('pima-indians-diabetes.data', {}),
    jfk: seed('jfk_weather.csv', { header: true }),
  },
  expressions: {
    titanic: [String.raw`regexp_extract(Name, ', (\\w+)\\.')`, 'round(Fare / (SibSp + Parch + 1), 2)', 'Name'],
    jfk: [
      "cast(translate(HOURLYStationPressure, 's,', '') as double)",
      "cast(translate(HOURLYPrecip, 's,', '') as double)",
      'cast(HOURLYWindSpeed as double) <> 0 and cast(HOURLYWindDirection as double) is not null',
      'hour(DATE) + 24 * dayofweek(DATE)',
    ],
  },
  pipelines: {
    "Titanic's features, on its test file": {
      train: 'titanic',
      test: 'passengers',
      stages: [
        { type: 'FillNull', value: 0 },
        { type: 'StringIndexer', ...suffixed(['Sex', 'Cabin', 'Embarked'], 'Index'), handleInvalid: 'keep' },
        { type: 'QuantileDiscretizer', inputCol: 'Fare', outputCol: 'band', numBuckets: 5, relativeError: 0 },
        assemble(['Pclass', 'SexIndex', 'Age', 'band', 'CabinIndex', 'EmbarkedIndex']),
      ],
      outputs: ['features'],
    },
    'Pima, imputed and scaled': on(
      'pima',
      [
        { type: 'Imputer', ...suffixed(PIMA, 'Filled'), missingValue: 0 },
        assemble(suffixed(PIMA, 'Filled').outputCols),
        { type: 'StandardScaler', inputCol: 'features', outputCol: 'scaled', withMean: true },
        { type: 'Normalizer', inputCol: 'scaled', outputCol: 'unit' },
      ],
      ['scaled', 'unit'],
    ),
    'heart, by binomial regression': linear(
      'heart',
      [
        assemble(['age', 'trtbps', 'chol', 'thalachh', 'oldpeak'], { outputCol: 'measures' }),
        { type: 'MinMaxScaler', inputCol: 'measures', outputCol: 'scaled' },
        { type: 'OneHotEncoder', ...suffixed(HEART, 'Vec') },
        assemble([...suffixed(HEART, 'Vec').outputCols, 'scaled']),
        { type: 'LogisticRegression', labelCol: 'output', regParam: 0.01, ...CONVERGED },
      ],
      ['probability', 'prediction'],
    ),
    'iris, by multinomial regression': linear(
      'iris',
      [...iris, { type: 'LogisticRegression', regParam: 0.02, elasticNetParam: 0.5, ...CONVERGED }],
      ['probability', 'prediction'],
    ),
    'iris, in two clusters': on('iris', [...iris, { type: 'KMeans', k: 2, seed: 1 }], ['prediction'], {
      renumber: true,
    }),
    'wine, by least squares': linear(
      'wine',
      [assemble(WINE), { type: 'LinearRegression', labelCol: 'quality' }],
      ['prediction'],
    ),
    'wine, by an elastic net': linear(
      'wine',
      [
        assemble(WINE),
        { type: 'LinearRegression', labelCol: 'quality', regParam: 0.02, elasticNetParam: 0.5, ...CONVERGED },
      ],
      ['prediction'],
    ),
  },
  metrics: {},
  correlations: Object.fromEntries(
    ['pearson', 'spearman'].map((method) => [method, { table: 'wine', method, columns: WINE }]),
  ),
};

let answers: Promise<unknown> | undefined;
compareWithSpark(QUESTIONS, (context) => {
  sharedFile(context, 'data/seeds');
  answers ??= askSpark(QUESTIONS);
  return answers;
});
