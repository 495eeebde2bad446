/* The metrics of `evaluate`, for rows with weights. What does not depend on the weights is done once. */
import { dot, sumOf } from '../math/moments.ts';
import { binaryMetrics, positiveMetrics } from './binary.ts';
import type { Outcomes } from './outcomes.ts';
import type { WeightedMetrics } from './paired.ts';
import { rankingOf } from './ranking.ts';

function meanOf(values: Float64Array | undefined, weights: Float64Array): number {
  return values ? dot(values, weights) / sumOf(weights) : Number.NaN;
}

export function weightedRegression({ labels, predictions }: Outcomes): WeightedMetrics {
  const errors = labels.map((label, row) => Math.abs(label - predictions[row]));
  const squares = errors.map((error) => error * error);
  // Centred first, so that the variance is not the difference of two large numbers.
  const centre = sumOf(labels) / labels.length;
  const centred = labels.map((label) => label - centre);
  const spreads = centred.map((label) => label * label);
  return (weights) => {
    const mse = meanOf(squares, weights);
    const variance = meanOf(spreads, weights) - meanOf(centred, weights) ** 2;
    return { rmse: Math.sqrt(mse), mae: meanOf(errors, weights), r2: 1 - mse / variance };
  };
}

export function weightedMulticlass({ labels, predictions, losses }: Outcomes): WeightedMetrics {
  const size = labels.reduce((most, label, row) => Math.max(most, label, predictions[row]), 0) + 1;
  return (weights) => {
    const [actual, predicted, hits] = [0, 1, 2].map(() => new Float64Array(size));
    for (let row = 0; row < weights.length; row++) {
      actual[labels[row]] += weights[row];
      predicted[predictions[row]] += weights[row];
      if (labels[row] === predictions[row]) hits[labels[row]] += weights[row];
    }
    const f1 = hits.map((own, label) => own && (2 * own) / (actual[label] + predicted[label]));
    return { accuracy: sumOf(hits) / sumOf(actual), f1: meanOf(f1, actual), logLoss: meanOf(losses, weights) };
  };
}

/** The place of a value in a descending list that has it. */
function placeOf(descending: Float64Array, value: number): number {
  let [low, high] = [0, descending.length - 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (descending[middle] > value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function weightedBinary({ labels, predictions, losses, scores }: Outcomes, positive: number): WeightedMetrics {
  const cells = Uint8Array.from(
    labels,
    (label, row) => 2 * Number(label === positive) + Number(predictions[row] === positive),
  );
  const ranking = scores && rankingOf(labels, scores[positive], positive);
  const places = ranking && Int32Array.from(scores[positive], (score) => placeOf(ranking.scores, score));
  return (weights) => {
    const counts = new Float64Array(4);
    for (let row = 0; row < weights.length; row++) counts[cells[row]] += weights[row];
    if (ranking && places) {
      const byClass = [ranking.negatives.fill(0), ranking.positives.fill(0)];
      for (let row = 0; row < weights.length; row++) byClass[cells[row] >> 1][places[row]] += weights[row];
    }
    const { areaUnderPR, areaUnderROC } = ranking
      ? binaryMetrics(ranking).metrics
      : { areaUnderPR: Number.NaN, areaUnderROC: Number.NaN };
    const { precision, recall, positiveF1 } = positiveMetrics(
      [
        [counts[0], counts[1]],
        [counts[2], counts[3]],
      ],
      1,
    );
    const accuracy = (counts[0] + counts[3]) / sumOf(counts);
    return {
      precision,
      recall,
      positiveAreaUnderPR: areaUnderPR,
      positiveF1,
      areaUnderROC,
      accuracy,
      logLoss: meanOf(losses, weights),
    };
  };
}
