import type { Evaluation, Point } from './result.ts';

/** A point is drawn once the curve has moved this far, so that there are at most about 200. */
const CURVE_STEP = 0.01;

/** The areas under the ROC and precision-recall curves, with a point at every distinct score. */
export function binaryMetrics(labels: Float64Array, scores: Float64Array): Pick<Evaluation, 'metrics' | 'roc'> {
  const positives = scores.filter((_, row) => labels[row] > 0.5).sort();
  const negatives = scores.filter((_, row) => labels[row] <= 0.5).sort();
  if (positives.length === 0 || negatives.length === 0) return { metrics: {} };

  const roc: Point[] = [[0, 0]];
  let [areaUnderROC, areaUnderPR, falseRate, recall] = [0, 0, 0, 0];
  let precision: number | undefined;
  for (let p = positives.length, n = negatives.length; p > 0 || n > 0; ) {
    const score = Math.max(positives[p - 1] ?? -Infinity, negatives[n - 1] ?? -Infinity);
    while (p > 0 && !(positives[p - 1] < score)) p--;
    while (n > 0 && !(negatives[n - 1] < score)) n--;
    const [hits, falseAlarms] = [positives.length - p, negatives.length - n];
    const [nextFalseRate, nextRecall] = [falseAlarms / negatives.length, hits / positives.length];
    const nextPrecision = hits / (hits + falseAlarms);
    areaUnderROC += ((nextFalseRate - falseRate) * (recall + nextRecall)) / 2;
    // As in Spark, the curve starts at recall 0 with the first point's precision.
    areaUnderPR += ((nextRecall - recall) * ((precision ?? nextPrecision) + nextPrecision)) / 2;
    [falseRate, recall, precision] = [nextFalseRate, nextRecall, nextPrecision];
    const [x, y] = roc[roc.length - 1];
    if (falseRate - x + recall - y >= CURVE_STEP || p + n === 0) roc.push([falseRate, recall]);
  }
  return { metrics: { areaUnderROC, areaUnderPR }, roc };
}
