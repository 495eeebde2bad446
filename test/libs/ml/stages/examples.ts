import { fromRows, KeyedRows, Verdicts } from '../../../../libs/frame/index.ts';
import { fitStages, Model, STAGES, type Stage } from '../../../../libs/ml/index.ts';
import { COMMON_STAGES, commonRows } from '../../../support/pipelines.ts';

export const data = fromRows(commonRows());
export const prepared = fitStages(COMMON_STAGES, data);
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

/** What an importer would give the stages that cannot be trained. The others of those have no state. */
const IMPORTED_STATES = {
  LightGBMClassifier: () => borrowedState('XGBoostClassifier'),
  LightGBMRegressor: () => borrowedState('XGBoostRegressor'),
  CategoryCodes: () => ({ labels: [['blue', 'red']] }),
  ChiSqSelector: () => ({ selectedFeatures: [2, 0] }),
  Interaction: () => ({ categoryCounts: [[1], [1, 1, 6]] }),
  MaxAbsScaler: () => ({ maxAbs: [3, 0, 5] }),
  PCA: () => ({ components: [[0.6, 0.8, 0]] }),
  TermCounts: () => ({ terms: ['e', 'ee', 're', 'u'], stopWords: [] }),
  TermWeights: () => ({ idf: [1, 2, 0.5] }),
  VectorIndexer: () => ({ numFeatures: 3, categories: [{ slot: 2, values: [0, 2, 4] }] }),
};

/** A model that ends in the stage's own example. */
export function build(stage: Stage, changes = {}) {
  const params = stage.params.parse({ ...stage.example, ...changes });
  const state = stage.fit ? fitted(stage, params) : (IMPORTED_STATES[stage.type]?.() ?? {});
  const stages = [...prepared.stages, { type: stage.type, params, state }];
  const written = stage.wiring(params, state).derives.map(({ output }) => output);
  return { params, state, model: Model.fromStages({ stages, columns, sample: data }), keep: [...written, 'target'] };
}
