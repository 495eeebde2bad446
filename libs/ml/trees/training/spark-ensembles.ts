import type { Random } from '../../../core/index.ts';
import type { SparkEnsemble, SparkNode } from '../spark-trees.ts';
import { softplus } from './objectives.ts';
import { divideRows, meanOver, sampleRows, type TrainingSet } from './rows.ts';
import { SparkLearner, type SparkTreeSettings } from './spark-learner.ts';

type Progress = (share: number) => void;

export interface BaggingSettings extends SparkTreeSettings {
  readonly numTrees: number;
  readonly subsamplingRate: number;
  readonly bootstrap: boolean;
}

/** A random forest. A decision tree is a forest of one, on every row and feature. */
export function growForest(data: TrainingSet, settings: BaggingSettings, progress: Progress): SparkEnsemble {
  const { numTrees, subsamplingRate, bootstrap } = settings;
  const learner = new SparkLearner(data, settings);
  const counts = new Uint8Array(data.labels.length);
  const draw = bootstrap
    ? poisson(subsamplingRate, learner.random)
    : () => Number(learner.random.next() < subsamplingRate);
  const trees = Array.from({ length: numTrees }, (_, index) => {
    for (const row of data.train) counts[row] = draw();
    const [drawn] = divideRows(data.train, (row) => counts[row] > 0);
    const nodes = learner.describe(learner.grow(data.labels, [drawn], counts));
    progress((index + 1) / numTrees);
    return { weight: 1, nodes };
  });
  return { numFeatures: data.features.width, numClasses: settings.classCount, trees };
}

function poisson(mean: number, random: Random): () => number {
  const chanceOfNone = Math.exp(-mean);
  return () => {
    let count = 0;
    for (let product = random.next(); product > chanceOfNone; product *= random.next()) count++;
    return count;
  };
}

interface Loss {
  /** The negative gradient, which the next tree fits. */
  residual(label: number, sum: number): number;
  error(label: number, sum: number): number;
}

/** The logistic loss takes labels of -1 and 1. */
const LOSSES = {
  logistic: {
    residual: (label, sum) => (4 * label) / (1 + Math.exp(2 * label * sum)),
    error: (label, sum) => 2 * softplus(-2 * label * sum),
  },
  squared: { residual: (label, sum) => 2 * (label - sum), error: (label, sum) => (label - sum) ** 2 },
  absolute: { residual: (label, sum) => (label < sum ? -1 : 1), error: (label, sum) => Math.abs(label - sum) },
} satisfies Record<string, Loss>;

export interface GradientSettings extends SparkTreeSettings {
  readonly lossType: keyof typeof LOSSES;
  readonly maxIter: number;
  readonly stepSize: number;
  readonly subsamplingRate: number;
  readonly validationTol: number;
}

/** Spark's gradient boosting. The first tree fits the labels and has weight 1; the rest fit residuals. */
export function boostGradients(data: TrainingSet, settings: GradientSettings, progress: Progress): SparkEnsemble {
  const { maxIter, lossType, validationTol } = settings;
  const { residual, error } = LOSSES[lossType];
  const labels = lossType === 'logistic' ? data.labels.map((label) => 2 * label - 1) : data.labels;
  const learner = new SparkLearner(data, settings);
  const targets = labels.slice();
  const sums = new Float64Array(labels.length);
  const trees: { weight: number; nodes: SparkNode[] }[] = [];
  let best = { count: 0, error: Number.POSITIVE_INFINITY };
  while (trees.length < maxIter) {
    const weight = trees.length === 0 ? 1 : settings.stepSize;
    const root = learner.grow(targets, sampleRows(data, settings.subsamplingRate, learner.random));
    trees.push({ weight, nodes: learner.describe(root) });
    learner.addPredictions(root, weight, sums);
    for (const row of data.train) targets[row] = residual(labels[row], sums[row]);
    progress(trees.length / maxIter);

    const current = meanOver(data.validation, data.weights, (row) => error(labels[row], sums[row]));
    if (data.validation.length > 0 && best.error - current < validationTol * Math.max(current, 0.01)) break;
    best = { count: trees.length, error: current };
  }
  return { numFeatures: data.features.width, trees: trees.slice(0, best.count) };
}
