import { fromRows, KeyedRows, Verdicts } from '../../../../libs/frame/index.ts';
import { fitStages, Model, STAGES, type Stage } from '../../../../libs/ml/index.ts';
import { COMMON_STAGES, commonRows } from '../../../support/pipelines.ts';

/** For the stages that predict from earlier scores: `pair` and `swapped` hold two probabilities, and `single` one number. */
const SCORES = [
  { type: 'WithColumn', columns: { no: '1 / (1 + exp(x))', yes: '1 / (1 + exp(-x))' } },
  { type: 'VectorAssembler', inputCols: ['no', 'yes'], outputCol: 'pair' },
  { type: 'VectorAssembler', inputCols: ['yes', 'no'], outputCol: 'swapped' },
  { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'single' },
];

/** For the stages that read tokens. */
const WORDS = { type: 'WithColumn', columns: { words: "split(concat('the ', color, ' and the blue'), ' ')" } };

export const data = fromRows(commonRows());
export const prepared = fitStages([...COMMON_STAGES, ...SCORES, WORDS], data);
const columns = data.schema;

/** New rows, among them some that a stage may have to drop or fail. */
export const fresh = commonRows(24, 2).map((row, index) => ({
  ...row,
  ...[{ x: null }, { color: 'mauve' }, { y: 0 }, { x: Number.POSITIVE_INFINITY }, { color: null }, { n: -1e9 }][
    index / 2
  ],
}));

const colors = new KeyedRows({
  name: 'colors',
  key: [{ name: 'name', type: 'string' }],
  columns: [
    { name: 'wavelength', type: 'long' },
    { name: 'mood', type: 'string' },
  ],
});
colors.set('red', [700, 'angry']);
colors.set('blue', [470, null]);
const tables = new Map([['colors', { shape: colors.shape, latest: colors, find: (keys) => colors.find(keys) }]]);

const fitted = (stage: Stage, params) => stage.fit(prepared.frame, params, { progress() {}, warn() {}, tables });

/** The frame with the hidden columns that a stage's lookups supply to its transform. */
export function inputOf(stage: Stage, params, state) {
  const { frame } = prepared;
  const passes = stage.wiring(params, state).enriched === 'lookup' ? stage.enrich(params, state).passes : [];
  return frame.with(passes.flatMap((pass) => pass.run(frame, new Verdicts(frame.length), {})));
}

function borrowedState(type: string) {
  const donor = STAGES.find((stage) => stage.type === type);
  return fitted(donor, donor.params.parse(donor.example));
}

function borrowedForest(type: string) {
  const { forest, importances } = borrowedState(type);
  return { forest, importances };
}

const COLORS = { name: 'color', labels: ['blue', 'green', 'red'], acceptsMissing: true, acceptsUnseen: false };
const AFFINE = { coefficients: [[2, -1, 0.3]], intercepts: [0.7] };

const SKLEARN_STATES = {
  Calibration: () => ({
    curves: [
      { a: -2, b: 0.1 },
      { x: [1, 1.5, 2], y: [0.1, 0.2, 0.9] },
      { a: -0.5, b: 1 },
    ],
  }),
  CategorySlots: () => ({ ...COLORS, slots: [-1, 0, 1, 1, -1], slotLabels: ['green', 'infrequent'] }),
  CategoryValues: () => ({
    ...COLORS,
    tables: [
      [0, 1, 2, Number.NaN, -1],
      [0.2, 0.5, 0.7, 0.4, 0.4],
    ],
  }),
  DenseLayer: () => ({
    coefficients: [
      [1, -1, 0.5],
      [0, 2, -1],
      [3, 0, 0],
    ],
    intercepts: [0, 1, -1],
    activation: 'relu',
  }),
  DictVectorizer: () => ({
    keys: [{ labels: ['blue', 'red'], slots: [2, 0] }, { slots: [1] }],
    names: ['color=red', 'x', 'color=blue'],
  }),
  Elementwise: () => ({
    steps: [{ op: 'subtract', operands: [0, 1.5, 2] }, { op: 'divide', operands: [2] }, { op: 'tanh' }],
  }),
  GaussianLikelihood: () => ({
    priors: [0.4, 0.6],
    means: [
      [-1, 1.5, 2],
      [1, 1.4, 3],
    ],
    variances: [
      [1, 0.1, 3],
      [1, 0.2, 2],
    ],
  }),
  ScoreClassifier: () => ({ width: 2, rule: { link: 'identity' } }),
  ScoreRegressor: () => ({ link: 'exp' }),
  SklearnLinearClassifier: () => ({ ...AFFINE, rule: { link: 'logistic' } }),
  SklearnLinearRegressor: () => ({ ...AFFINE, link: 'identity' }),
  SklearnTreeClassifier: () => ({ ...borrowedForest('RandomForestClassifier'), rule: { link: 'identity' } }),
  SklearnTreeRegressor: () => borrowedForest('RandomForestRegressor'),
  SlotBins: () => ({ edges: [[-1, 0, 1], [1.5], [2, 4]], oneHot: true, tolerant: false }),
  SlotProducts: () => ({ width: 3, terms: [[], [0], [0, 0], [1, 2]] }),
  ThresholdClassifier: () => ({ positive: 1, threshold: 0.5 }),
  VectorMean: () => ({ weights: [1, 3] }),
};

const SPARK_STATES = {
  BisectingKMeans: () => ({
    centers: [0, -1, 1, -2, -0.5].map((x) => [x, 1.5, 2]),
    children: [[1, 2], [3, 4], [], [], []],
    clusters: [-1, -2, 2, 0, 1],
  }),
  GeneralizedLinearRegression: () => AFFINE,
  IsotonicRegression: () => ({ boundaries: [1.2, 1.5, 1.9], predictions: [-1, 0, 3] }),
  LinearSVC: () => AFFINE,
  MultilayerPerceptronClassifier: () => ({ layers: [AFFINE, { coefficients: [[-2], [3]], intercepts: [1, -1] }] }),
  TargetEncoder: () => ({ encodings: [{ categories: [0, 2], values: [0.25, 0.75], unseen: 0.5 }] }),
  UnivariateFeatureSelector: () => ({ selectedFeatures: [1] }),
  VarianceThresholdSelector: () => ({ selectedFeatures: [0, 2] }),
};

/** What an importer would give the stages that cannot be trained. The others of those have no state. */
const IMPORTED_STATES = {
  ...SKLEARN_STATES,
  ...SPARK_STATES,
  LightGBMClassifier: () => borrowedState('XGBoostClassifier'),
  LightGBMRegressor: () => borrowedState('XGBoostRegressor'),
  CategoryCodes: () => ({ labels: [['blue', 'red']] }),
  ChiSqSelector: () => ({ selectedFeatures: [2, 0] }),
  Interaction: () => ({ categoryCounts: [[1], [1, 1, 6]] }),
  MaxAbsScaler: () => ({ maxAbs: [3, 0, 5] }),
  PCA: () => ({ components: [[0.6, 0.8, 0]] }),
  TermCounts: () => ({ terms: ['e', 'ee', 're', 'u'], stopWords: [] }),
  TermWeights: () => ({ idf: [1, 2, 0.5] }),
  XGBoostLinearClassifier: () => ({ ...AFFINE, link: 'logistic' }),
  XGBoostLinearRegressor: () => ({ ...AFFINE, link: 'identity', missing: -1 }),
  VectorIndexer: () => ({ numFeatures: 3, categories: [{ slot: 2, values: [0, 2, 4] }] }),
};

/** A stage that needs a runtime cannot score here, and has tests of its own. */
export const SCORING_STAGES = STAGES.filter(
  (stage) => stage.wiring(stage.params.parse(stage.example)).enriched !== 'inference',
);

/** A model that ends in the stage's own example. */
export function build(stage: Stage, changes = {}) {
  const params = stage.params.parse({ ...stage.example, ...changes });
  const state = stage.fit ? fitted(stage, params) : (IMPORTED_STATES[stage.type]?.() ?? {});
  const stages = [...prepared.stages, { type: stage.type, params, state }];
  const written = stage.wiring(params, state).derives.map(({ output }) => output);
  return { params, state, model: Model.fromStages({ stages, columns, sample: data }), keep: [...written, 'target'] };
}
