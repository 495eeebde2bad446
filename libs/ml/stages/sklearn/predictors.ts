import { z } from 'zod';
import { enforceLimit } from '../../../core/index.ts';
import { type Frame, slotValues, type VectorColumn } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage, type Predictor, type Transform, type Wiring } from '../../stage.ts';
import { type Forest, forestSchema } from '../../trees/forest.ts';
import { forestScorer } from '../../trees/scoring/scorer.ts';
import {
  type ByClass,
  checkState,
  classifierParams,
  columnName,
  describeClassifier,
  describeRegressor,
  doubles,
  failUnscorable,
  likelihoodMargin,
  linearMargin,
  predictorWiring,
  type RegressorParams,
  regressorParams,
  vectorInput,
  withClassification,
  withPrediction,
} from '../shared/index.ts';
import { forestRegressor } from '../trees/predict.ts';
import { affineShape, loadAffine } from './affine.ts';
import { classify, type Rule, ruleSchema } from './links.ts';

const { thresholds: _, ...classifierColumns } = classifierParams;
const classifierSchema = z.strictObject(classifierColumns);
type Params = z.output<typeof classifierSchema>;

/** What a predictor computes from its features, before any link. */
interface Scorer {
  readonly width: number;
  apply(features: VectorColumn): ByClass;
}

const slotsOf = (vector: VectorColumn): ByClass =>
  Array.from({ length: vector.width }, (_, slot) => slotValues(vector, slot));

function wiring(params: Params, state?: { rule: Rule }): Wiring {
  return predictorWiring({ ...params, probabilityCol: state && !state.rule.link ? undefined : params.probabilityCol });
}

function loadClassifier(params: Params, rule: Rule, scorer: Scorer, wanted: (output: string) => boolean): Transform {
  return (frame, verdicts) => {
    const features = vectorInput(frame, params.featuresCol, scorer.width);
    const scores = scorer.apply(features);
    const found = classify(scores, rule);
    for (const own of [...scores, ...found.probability.slice(0, 1)]) failUnscorable(own, features, verdicts);
    return withClassification(frame, params, wanted, found);
  };
}

function describe(params: Params, { link }: Rule, scoreCount: number): Predictor {
  enforceLimit(ML_LIMITS.classes, scoreCount, 'The model');
  const probabilityCol = link && params.probabilityCol;
  return { ...describeClassifier(params, Math.max(2, scoreCount)), probabilityCol };
}

const linearClassifier = defineStage({
  type: 'SklearnLinearClassifier',
  summary: 'Scores a linear classifier, or naive Bayes on counts, that was trained in scikit-learn.',
  params: classifierSchema,
  /** `likelihoods` is set for naive Bayes. */
  state: z.strictObject({ ...affineShape, rule: ruleSchema, likelihoods: z.boolean().optional() }),
  example: {},
  wiring,
  margin: (params, state) => (state.likelihoods ? likelihoodMargin(state) : linearMargin(params, state)),
  load: (params, state, wanted) => loadClassifier(params, state.rule, loadAffine(state), wanted),
  predictor: (params, { rule, coefficients, intercepts }) => ({
    ...describe(params, rule, intercepts.length),
    coefficients,
    intercepts,
  }),
});

/** A forest's sums are divided, as in scikit-learn: 30 votes of 100 are then exactly a threshold of 0.3. */
const divisorOf = ({ trees }: Forest, { link }: Rule): number => (link === 'identity' ? trees.length : 1);

const treeClassifier = defineStage({
  type: 'SklearnTreeClassifier',
  summary: 'Scores a tree, a forest or boosted trees that were trained in scikit-learn to classify.',
  params: classifierSchema,
  state: z.strictObject({ forest: forestSchema, importances: doubles, rule: ruleSchema }),
  example: {},
  wiring,
  margin: (_params, { forest, rule }) => ({ kind: 'trees', forest, factor: 1 / divisorOf(forest, rule) }),
  load(params, { forest, importances, rule }, wanted) {
    checkState(importances.length === forest.featureCount, 'there is not one importance for each feature');
    const kernel = forestScorer(forest);
    const divisor = divisorOf(forest, rule);
    const apply = (features: VectorColumn): ByClass => {
      const sums = kernel.sums(features);
      if (divisor !== 1) for (const own of sums) for (let row = 0; row < own.length; row++) own[row] /= divisor;
      return sums;
    };
    return loadClassifier(params, rule, { width: forest.featureCount, apply }, wanted);
  },
  predictor: (params, { forest, importances, rule }) => ({
    ...describe(params, rule, forest.base.length),
    importances,
  }),
});

const scoreClassifier = defineStage({
  type: 'ScoreClassifier',
  summary: 'Predicts a class from the scores that earlier stages give, as the last step of an MLP or a vote.',
  params: classifierSchema,
  state: z.strictObject({ width: z.int().min(1), rule: ruleSchema }),
  example: { featuresCol: 'pair' },
  wiring,
  load: (params, { width, rule }, wanted) => loadClassifier(params, rule, { width, apply: slotsOf }, wanted),
  predictor: (params, { width, rule }) => describe(params, rule, width),
});

const thresholdClassifier = defineStage({
  type: 'ThresholdClassifier',
  summary: 'Predicts the positive one of two classes where its score is at least a threshold.',
  params: z.strictObject({
    ...classifierColumns,
    inputProbabilityCol: columnName.optional().describe('Probabilities to pass on as they are.'),
  }),
  state: z.strictObject({ positive: z.literal([0, 1]), threshold: z.number() }),
  example: { featuresCol: 'pair', inputProbabilityCol: 'pair' },
  wiring({ featuresCol, inputProbabilityCol, predictionCol, rawPredictionCol, probabilityCol, labelCol }) {
    const derives = [rawPredictionCol, predictionCol].map((output) => ({ output, from: [featuresCol] }));
    if (inputProbabilityCol) derives.push({ output: probabilityCol, from: [inputProbabilityCol] });
    return { derives, fitsOn: [labelCol] };
  },
  margin: ({ featuresCol }) => ({ kind: 'borrowed', columns: [featuresCol] }),
  load(params, { positive, threshold }, wanted) {
    const { featuresCol, inputProbabilityCol, probabilityCol, predictionCol, rawPredictionCol } = params;
    const read = (frame: Frame, name: string): ByClass => slotsOf(vectorInput(frame, name, 2));
    return (frame) => {
      const scores = wanted(predictionCol) || wanted(rawPredictionCol) ? read(frame, featuresCol) : undefined;
      return withClassification(frame, params, wanted, {
        probability: inputProbabilityCol && wanted(probabilityCol) ? read(frame, inputProbabilityCol) : [],
        prediction: scores?.[positive].map((score) => (score >= threshold ? positive : 1 - positive)),
        raw: () => scores ?? [],
      });
    };
  },
  predictor: (params) => ({
    ...describeClassifier(params, 2),
    probabilityCol: params.inputProbabilityCol && params.probabilityCol,
  }),
});

const regressorLink = z.enum(['identity', 'exp']);

function loadRegressor(params: RegressorParams, link: z.output<typeof regressorLink>, scorer: Scorer): Transform {
  return (frame, verdicts) => {
    const features = vectorInput(frame, params.featuresCol, scorer.width);
    const [values] = scorer.apply(features);
    failUnscorable(values, features, verdicts);
    return withPrediction(frame, params.predictionCol, link === 'exp' ? values.map(Math.exp) : values);
  };
}

const linearRegressor = defineStage({
  type: 'SklearnLinearRegressor',
  summary: 'Scores a linear or generalized linear regressor that was trained in scikit-learn.',
  params: z.strictObject(regressorParams),
  state: z.strictObject({ ...affineShape, link: regressorLink }),
  example: { labelCol: 'target' },
  wiring: predictorWiring,
  margin: linearMargin,
  load(params, state) {
    checkState(state.coefficients.length === 1, 'a regressor gives one number');
    return loadRegressor(params, state.link, loadAffine(state));
  },
  predictor: (params, { coefficients, intercepts }) => ({ ...describeRegressor(params), coefficients, intercepts }),
});

const treeRegressor = forestRegressor({
  type: 'SklearnTreeRegressor',
  summary: 'Scores a tree, a forest or boosted trees that were trained in scikit-learn to predict a number.',
  params: z.strictObject(regressorParams),
  example: { labelCol: 'target' },
});

const scoreRegressor = defineStage({
  type: 'ScoreRegressor',
  summary: 'Predicts the one score that earlier stages give, as the last step of an MLP or a vote.',
  params: z.strictObject(regressorParams),
  state: z.strictObject({ link: regressorLink }),
  example: { featuresCol: 'single', labelCol: 'target' },
  wiring: predictorWiring,
  load: (params, { link }) => loadRegressor(params, link, { width: 1, apply: slotsOf }),
  predictor: describeRegressor,
});

export const predictorStages = [
  linearClassifier,
  linearRegressor,
  treeClassifier,
  treeRegressor,
  scoreClassifier,
  scoreRegressor,
  thresholdClassifier,
];
