import { z } from 'zod';
import { enforceLimit, quote, ScorelineError } from '../../../../core/index.ts';
import { ML_LIMITS } from '../../../limits.ts';
import { defineStage } from '../../../stage.ts';
import {
  BadRow,
  type ByClass,
  checkState,
  checkThresholds,
  classifierParams,
  contrasts,
  describeClassifier,
  doubles,
  failUnscorable,
  likelihoodMargin,
  predictorWiring,
  readClasses,
  readFiniteFeatures,
  readWeights,
  softmax,
  vectorInput,
  withClassification,
} from '../../shared/index.ts';
import { bySlot, packSlots, unpackSlots } from '../by-slot.ts';
import { fitNaiveBayes } from './fit.ts';
import { forEachUnfit, linearForm, type ModelType, modelType, type NaiveBayesModel, rawScorer } from './model.ts';

const state = z.strictObject({
  pi: doubles,
  theta: z.array(bySlot).min(1).max(ML_LIMITS.classes.max),
  sigma: z.array(bySlot),
});

function unpack(type: ModelType, { pi, theta, sigma }: z.output<typeof state>): NaiveBayesModel {
  const [{ width }] = theta;
  enforceLimit(ML_LIMITS.coefficients, theta.length * width, 'The model');
  const whole = pi.length === theta.length && sigma.length === (type === 'gaussian' ? pi.length : 0);
  const aligned = [...theta, ...sigma].every((own) => own.width === width);
  checkState(whole && aligned, 'each class needs a prior, and its values for each feature');
  return { pi, theta: theta.map(unpackSlots), sigma: sigma.map(unpackSlots) };
}

/** By row: NaN if a score is NaN or if none is finite at the top, where Spark's probabilities are NaN. */
function definedness(raw: ByClass): Float64Array {
  const top = Float64Array.from(raw[0]);
  for (const own of raw) for (let row = 0; row < top.length; row++) top[row] = Math.max(top[row], own[row]);
  return top.map((own) => own * 0);
}

/** How far apart the classes' means are in each slot, against its variance within them. The shares sum to 1. */
function separations({ theta, sigma }: NaiveBayesModel): number[] {
  const gaps = contrasts(theta);
  const ratios = gaps[0].map(
    (_, slot) =>
      gaps.reduce((sum, own) => sum + own[slot] ** 2, 0) / sigma.reduce((sum, own) => sum + own[slot], 0) || 0,
  );
  const total = ratios.reduce((sum, ratio) => sum + ratio, 0);
  return ratios.map((ratio) => ratio / total || 0);
}

export const naiveBayes = defineStage({
  type: 'NaiveBayes',
  summary: 'A classifier that takes the features to be independent within each class. It learns in one pass.',
  params: z.strictObject({
    ...classifierParams,
    modelType: modelType
      .default('multinomial')
      .describe(
        '`multinomial` and `complement` take counts or weights, `bernoulli` takes 0 or 1, and `gaussian` takes any number.',
      ),
    smoothing: z.number().min(0).default(1).describe('Added to every count. `gaussian` does not use it.'),
  }),
  state,
  example: { modelType: 'gaussian' },
  wiring: (params, state) => ({
    ...predictorWiring(params),
    unpacks: state && [...state.theta, ...state.sigma].reduce((sum, { width }) => sum + width, 0),
  }),

  fit(frame, params, { warn }) {
    const { labels, classCount } = readClasses(frame, params.labelCol);
    checkThresholds(params.thresholds, classCount);
    const features = readFiniteFeatures(frame, params.featuresCol);
    enforceLimit(ML_LIMITS.coefficients, classCount * features.width, 'The model');
    forEachUnfit(features, params.modelType, (row, problem) => {
      throw new BadRow(row, `The feature ${problem}. Choose another modelType`);
    });
    const weights = readWeights(frame, params.weightCol);
    const totals = new Float64Array(classCount);
    for (let row = 0; row < labels.length; row++) totals[labels[row]] += weights ? weights[row] : 1;

    // Spark numbers the classes that it meets from 0, so after a gap its predictions are not the labels. Here they are.
    const met = [...totals.keys()].filter((label) => totals[label] > 0);
    if (met.length < 2)
      throw new ScorelineError('BAD_TRAINING_DATA', `The label ${quote(params.labelCol)} has one class only`);
    if (met.length < classCount) warn(`No row is of class ${totals.indexOf(0)}, so it is never predicted`);
    const ranks = new Map(met.map((label, rank) => [label, rank]));
    const examples = {
      features,
      weights,
      labels: labels.map((label) => ranks.get(label) ?? 0),
      totals: totals.filter((total) => total > 0),
    };
    const { pi, theta, sigma } = fitNaiveBayes(examples, params.modelType, params.smoothing);
    const byClass = (rows: readonly Float64Array[]) =>
      rows.length === 0 ? [] : Array.from(totals, (_, label) => packSlots(rows[ranks.get(label) ?? 0]));
    return {
      pi: Array.from(totals, (_, label) => pi[ranks.get(label) ?? -1] ?? Number.NEGATIVE_INFINITY),
      theta: byClass(theta),
      sigma: byClass(sigma),
    };
  },

  load(params, state, wanted) {
    checkThresholds(params.thresholds, state.pi.length);
    const rawOf = rawScorer(params.modelType, unpack(params.modelType, state));
    return (frame, verdicts) => {
      const features = vectorInput(frame, params.featuresCol, state.theta[0].width);
      forEachUnfit(features, params.modelType, (row, problem) => verdicts.fail(row, 'INVALID_VALUE', problem));
      const raw = rawOf(features);
      failUnscorable(definedness(raw), features, verdicts);
      return withClassification(frame, params, wanted, { probability: softmax(raw), raw: () => raw });
    };
  },

  margin: ({ modelType: type }, state) =>
    type === 'gaussian' ? undefined : likelihoodMargin(linearForm(type, unpack(type, state))),

  predictor(params, state) {
    const type = params.modelType;
    const model = unpack(type, state);
    const classifier = describeClassifier(params, state.pi.length);
    if (type === 'gaussian') return { ...classifier, importances: separations(model) };
    const { coefficients, intercepts } = linearForm(type, model);
    return { ...classifier, coefficients: contrasts(coefficients), intercepts };
  },
});
