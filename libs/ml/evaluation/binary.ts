import { sumOf } from '../math/moments.ts';
import type { Ranking } from './ranking.ts';
import type { Evaluation, Metrics, Point } from './result.ts';

/** A point is drawn once the curve has moved this far, so that there are at most about 200. */
const CURVE_STEP = 0.01;

/** The areas under the ROC and precision-recall curves, with a point at every distinct score. */
export function binaryMetrics({ positives, negatives }: Ranking): Pick<Evaluation, 'metrics' | 'roc'> {
  const [allPositives, allNegatives] = [sumOf(positives), sumOf(negatives)];
  if (allPositives === 0 || allNegatives === 0) return { metrics: {} };

  const roc: Point[] = [[0, 0]];
  let [areaUnderROC, areaUnderPR, falseRate, recall, hits, falseAlarms, drawn] = [0, 0, 0, 0, 0, 0, 0];
  let precision: number | undefined;
  for (let at = 0; at < positives.length; at++) {
    // A resample leaves some scores with no rows.
    if (positives[at] + negatives[at] === 0) continue;
    hits += positives[at];
    falseAlarms += negatives[at];
    const nextFalseRate = falseAlarms / allNegatives;
    const nextRecall = hits / allPositives;
    const nextPrecision = hits / (hits + falseAlarms);
    areaUnderROC += ((nextFalseRate - falseRate) * (recall + nextRecall)) / 2;
    // As in Spark, the curve starts at recall 0 with the first point's precision.
    areaUnderPR += ((nextRecall - recall) * ((precision ?? nextPrecision) + nextPrecision)) / 2;
    falseRate = nextFalseRate;
    recall = nextRecall;
    precision = nextPrecision;
    if (falseRate - roc[drawn][0] + recall - roc[drawn][1] >= CURVE_STEP || at === positives.length - 1)
      drawn = roc.push([falseRate, recall]) - 1;
  }
  return { metrics: { areaUnderROC, areaUnderPR }, roc };
}

/** The positive class's metrics, from a confusion matrix by true class and then by predicted class. Undefined ones are NaN. */
export function positiveMetrics(confusion: readonly (readonly number[])[], positive: number): Metrics {
  const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);
  const hits = confusion[positive][positive];
  const [actual, flagged] = [sum(confusion[positive]), sum(confusion.map((row) => row[positive]))];
  return {
    // As in scikit-learn, a model that flags none of the positives has a precision of 0.
    precision: flagged === 0 && actual > 0 ? 0 : hits / flagged,
    recall: hits / actual,
    positiveF1: (2 * hits) / (actual + flagged),
    baseRate: actual / sum(confusion.map(sum)),
  };
}

/** In the order in which summaries lead with them. */
export function leadingMetrics({ precision, recall, positiveF1, baseRate }: Metrics, area = Number.NaN): Metrics {
  return { precision, recall, positiveAreaUnderPR: area, baseRate, positiveF1 };
}
