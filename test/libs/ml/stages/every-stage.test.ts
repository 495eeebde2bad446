import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Verdicts } from '../../../../libs/frame/index.ts';
import { Model, STAGES } from '../../../../libs/ml/index.ts';
import { SEEDED } from '../../../support/index.ts';
import { outcomes } from '../../../support/pipelines.ts';
import { build, data, fresh, inputOf, prepared, SCORING_STAGES } from './examples.ts';

/** Makes a learner sample, where by default it would have no use for its seed. */
const SAMPLING = { subsamplingRate: 0.5, subsample: 0.5, initMode: 'random' };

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

  const scores = SCORING_STAGES.includes(stage);

  test.runIf(scores)('save and load changes nothing', () => {
    const { model, keep } = build(stage);
    const loaded = Model.fromBytes(model.toBytes());
    const before = outcomes(model, fresh, keep);
    expect(before.filter((outcome) => outcome.values).length).toBeGreaterThan(fresh.length / 2);
    expect(outcomes(loaded, fresh, keep)).toEqual(before);
    expect(loaded.toBytes().equals(model.toBytes())).toBe(true);
  });

  test.runIf(scores)('a row scores the same alone and in any batch', () => {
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

  test.runIf(scores)('leaves its input untouched', () => {
    const before = structuredClone(prepared.frame.columns);
    const { params, state } = build(stage);
    const saved = structuredClone({ params, state });
    stage.load(params, state, () => true)(inputOf(stage, params, state), new Verdicts(data.length));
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

  if (stage.predictor && scores && 'probabilityCol' in stage.params.shape)
    test('gives probabilities that sum to 1, and predicts the likeliest class', () => {
      for (const { probability, prediction } of outcomes(build(stage).model, data)) {
        expect(probability[0] + probability[1]).toBeCloseTo(1, 6);
        expect(prediction).toBe(Number(probability[1] > probability[0]));
      }
    });

  if (stage.fit && stage.params.parse(stage.example).labelCol)
    test('names its importances or coefficients by column, and finds that x matters most', () => {
      const { importances, coefficients } = build(stage).model.explain();
      const features = (importances ?? coefficients).map(({ feature }) => feature);
      expect(features[0]).toBe('x');
      expect(features.toSorted()).toEqual(['n', 'x', 'y']);
    });
});
