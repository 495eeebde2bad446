import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fromRows, Verdicts } from '../../libs/frame/index.ts';
import { fitStages, Model, STAGES, type Stage } from '../../libs/ml/index.ts';
import { SEEDED } from '../support/index.ts';
import { COMMON_STAGES, commonRows, outcomes } from './support.ts';

const data = fromRows(commonRows());
const prepared = fitStages(COMMON_STAGES, data);
const columns = data.schema;

/** New rows, among them some that a stage may have to drop or fail. */
const fresh = commonRows(24, 2).map((row, index) => ({
  ...row,
  ...[{ x: null }, { color: 'mauve' }, { y: 0 }, { x: Number.POSITIVE_INFINITY }, { color: null }, { n: -1e9 }][
    index / 2
  ],
}));

const fitted = (stage: Stage, params) => stage.fit(prepared.frame, params, { progress() {}, warn() {} });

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
  VectorIndexer: () => ({ numFeatures: 3, categories: [{ slot: 2, values: [0, 2, 4] }] }),
};

/** Makes a learner sample, where by default it would have no use for its seed. */
const SAMPLING = { subsamplingRate: 0.5, subsample: 0.5, initMode: 'random' };

function build(stage: Stage, changes = {}) {
  const params = stage.params.parse({ ...stage.example, ...changes });
  const state = stage.fit ? fitted(stage, params) : (IMPORTED_STATES[stage.type]?.() ?? {});
  const stages = [...prepared.stages, { type: stage.type, params, state }];
  const written = stage.wiring(params, state).derives.map(({ output }) => output);
  return { params, state, model: Model.fromStages({ stages, columns, sample: data }), keep: [...written, 'target'] };
}

describe.each(STAGES.map((stage) => [stage.type, stage] as const))('%s', (_, stage) => {
  test('has a summary, and a description for each parameter', () => {
    expect(stage.summary).toMatch(/^[A-Z].*[.…]$/);
    for (const [name, schema] of Object.entries(stage.params.shape)) {
      const { description } = schema.toJSONSchema({ io: 'input', unrepresentable: 'any' });
      expect(description, name).toMatch(/\.$/);
    }
  });

  test('refuses a parameter that it does not have', () => {
    expect(stage.params.safeParse({ ...stage.example, unheardOf: 1 }).success).toBe(false);
  });

  test('save and load changes nothing', () => {
    const { model, keep } = build(stage);
    const loaded = Model.fromBytes(model.toBytes());
    const before = outcomes(model, fresh, keep);
    expect(before.filter((outcome) => outcome.values).length).toBeGreaterThan(fresh.length / 2);
    expect(outcomes(loaded, fresh, keep)).toEqual(before);
    expect(loaded.toBytes().equals(model.toBytes())).toBe(true);
  });

  test('a row scores the same alone and in any batch', () => {
    const { model, keep } = build(stage);
    const alone = fresh.map((row) => outcomes(model, [row], keep)[0]);
    const batches = fc.array(fc.nat(fresh.length - 1), { maxLength: 70, size: 'max' });
    fc.assert(
      fc.property(batches, (picks) => {
        const batch = picks.map((pick) => fresh[pick]);
        expect(outcomes(model, batch, keep)).toEqual(picks.map((pick) => alone[pick]));
      }),
      { ...SEEDED, numRuns: 8, examples: [[[]], [[...fresh.keys()]]] },
    );
  });

  test('leaves its input untouched', () => {
    const before = structuredClone(prepared.frame.columns);
    const { params, state } = build(stage);
    const saved = structuredClone({ params, state });
    stage.load(params, state, () => true)(prepared.frame, new Verdicts(data.length));
    expect(prepared.frame.columns).toEqual(before);
    expect({ params, state }).toEqual(saved);
  });

  if (stage.fit)
    test('fitting repeats', () => {
      expect(build(stage).state).toEqual(build(stage).state);
    });

  // One tree's seed only chooses the rows that set its bins, and so few rows are all used.
  if ('seed' in stage.params.shape && !stage.type.startsWith('DecisionTree'))
    test('a seed repeats, and another seed differs', () => {
      const sampling = Object.fromEntries(Object.entries(SAMPLING).filter(([name]) => name in stage.params.shape));
      const [first, again, other] = [7, 7, 8].map((seed) => build(stage, { ...sampling, seed }).state);
      expect(again).toEqual(first);
      expect(other).not.toEqual(first);
    });

  if ('probabilityCol' in stage.params.shape)
    test('gives probabilities that sum to 1, and predicts the likeliest class', () => {
      for (const { probability, prediction } of outcomes(build(stage).model, data)) {
        expect(probability[0] + probability[1]).toBeCloseTo(1, 6);
        expect(prediction).toBe(Number(probability[1] > probability[0]));
      }
    });

  if (stage.fit && 'labelCol' in stage.params.shape)
    test('names its importances or coefficients by column, and finds that x matters most', () => {
      const { importances, coefficients } = build(stage).model.explain();
      const features = (importances ?? coefficients).map(({ feature }) => feature);
      expect(features[0]).toBe('x');
      expect(features.toSorted()).toEqual(['n', 'x', 'y']);
    });
});
