import { z } from 'zod';
import type { Frame } from '../../../frame/index.ts';
import type { Margin, Stage, Wiring } from '../../stage.ts';
import { type Forest, forestSchema, type Link } from '../../trees/forest.ts';
import { shares } from '../../trees/pack.ts';
import { forestScorer } from '../../trees/scoring/scorer.ts';
import { softplus } from '../../trees/training/objectives.ts';
import {
  type ByClass,
  binaryRawScores,
  type ClassifierParams,
  checkState,
  checkThresholds,
  describeClassifier,
  describeRegressor,
  doubles,
  logistic,
  predictorWiring,
  type RegressorParams,
  softmax,
  vectorInput,
  withClassification,
  withPrediction,
} from '../shared/index.ts';

const treeState = z.strictObject({
  forest: forestSchema,
  importances: doubles,
  /** The boosting rounds that were kept, which early stopping can make fewer than were asked for. */
  rounds: z.int().min(0).optional(),
});

export type TreeState = z.output<typeof treeState>;

/** What sets one tree stage apart from the others: its name, its params and how it learns. */
type Learner<Params> = Omit<Stage<Params, TreeState>, 'state' | 'wiring' | 'load' | 'predictor' | 'margin'>;

const step = (value: number): number => (value > 0 ? 1 : 0);

export const PREDICTIONS: Partial<Record<Link, (value: number) => number>> = {
  identity: (value) => value,
  exp: Math.exp,
  softplus,
  signedSquare: (value) => value * Math.abs(value),
  logistic: (value) => 1 / (1 + Math.exp(-value)),
  step,
};

/** With several outputs, `logistic` is one against the rest: the probabilities need not add up to 1. */
export const PROBABILITIES: Partial<Record<Link, (sums: ByClass, scale: number) => ByClass>> = {
  logistic: (sums, scale) =>
    sums.length === 1 ? logistic(sums[0], scale) : sums.map((own) => logistic(own, scale)[1]),
  softmax: (sums, scale) => softmax(scale === 1 ? sums : sums.map((own) => own.map((sum) => sum * scale))),
  step: ([sums]) => [sums.map((sum) => 1 - step(sum)), sums.map(step)],
  // Only XGBoost4J-Spark does this, for a classifier with a regressor's objective. The values can be outside 0 to 1.
  identity: ([sums]) => [sums.map((sum) => 1 - sum), sums],
  share(sums) {
    const totals = new Float64Array(sums[0].length);
    for (const own of sums) for (let row = 0; row < totals.length; row++) totals[row] += own[row];
    return sums.map((own) => own.map((sum, row) => (totals[row] > 0 ? sum / totals[row] : 1 / sums.length)));
  },
};

const classCountOf = (forest: Forest): number => Math.max(2, forest.base.length);

function wiring(params: RegressorParams & { validationIndicatorCol?: string }): Wiring {
  const { derives, fitsOn = [] } = predictorWiring(params);
  return { derives, fitsOn: fitsOn.concat(params.validationIndicatorCol ?? []) };
}

function loadSums(
  { featuresCol }: RegressorParams,
  { forest, importances }: TreeState,
): (frame: Frame) => Float64Array[] {
  checkState(importances.length === forest.featureCount, 'there is not one importance for each feature');
  const scorer = forestScorer(forest);
  return (frame) => scorer.sums(vectorInput(frame, featuresCol, forest.featureCount));
}

/** The probabilities of a Spark forest. A single tree's leaves hold the classes' weights, and not yet their shares. */
function meanShares(forest: Forest): Margin {
  const width = forest.base.length;
  const trees = forest.trees.map((tree) => {
    const leaves: number[] = [];
    for (let at = 0; at < tree.leaves.length; at += width) {
      const own = shares(tree.leaves.slice(at, at + width));
      leaves.push(...(own.some((share) => share > 0) ? own : own.fill(1 / width)));
    }
    return { ...tree, leaves };
  });
  return { kind: 'trees', forest: { ...forest, trees }, factor: 1 / trees.length };
}

/** Once fitted, all tree classifiers score alike. */
export function forestClassifier<Params extends ClassifierParams>(learner: Learner<Params>): Stage<Params, TreeState> {
  return {
    ...learner,
    state: treeState,
    wiring,
    margin: (_params, { forest }) =>
      forest.link === 'share' ? meanShares(forest) : { kind: 'trees', forest, factor: 1 },
    load(params, state, wanted) {
      const { link, scale, base } = state.forest;
      const probabilities = PROBABILITIES[link];
      const compatible = link === 'logistic' || (link === 'step' || link === 'identity') === (base.length === 1);
      checkState(
        probabilities !== undefined && compatible,
        `the ${link} link does not give this classifier's probabilities`,
      );
      checkThresholds(params.thresholds, classCountOf(state.forest));
      const sumsOf = loadSums(params, state);
      return (frame) => {
        const sums = sumsOf(frame);
        const raw = (): ByClass => (sums.length === 1 ? binaryRawScores(sums[0]) : sums);
        return withClassification(frame, params, wanted, { probability: probabilities(sums, scale), raw });
      };
    },
    predictor: (params, { forest, importances }) => ({
      ...describeClassifier(params, classCountOf(forest)),
      importances,
    }),
  };
}

export function forestRegressor<Params extends RegressorParams>(learner: Learner<Params>): Stage<Params, TreeState> {
  return {
    ...learner,
    state: treeState,
    wiring,
    margin: (_params, { forest }) => ({ kind: 'trees', forest, factor: forest.scale }),
    load(params, state) {
      const { link, scale, base } = state.forest;
      const predict = PREDICTIONS[link];
      checkState(predict !== undefined && base.length === 1, 'a regressor gives one number');
      const sumsOf = loadSums(params, state);
      return (frame) => {
        const [values] = sumsOf(frame);
        if (link !== 'identity' || scale !== 1)
          for (let row = 0; row < values.length; row++) values[row] = predict(scale * values[row]);
        return withPrediction(frame, params.predictionCol, values);
      };
    },
    predictor: (params, { importances }) => ({ ...describeRegressor(params), importances }),
  };
}
