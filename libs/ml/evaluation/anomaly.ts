import { interpolatedQuantile } from '../math/quantile.ts';
import type { Metrics } from './result.ts';

/** What can be said of an anomaly detector with no label: how much it flags, and how its scores are spread. */
export function anomalyMetrics(predictions: Float64Array, scores: Float64Array): Metrics {
  const sorted = scores.toSorted();
  return {
    anomalyShare: predictions.reduce((sum, flagged) => sum + flagged, 0) / predictions.length,
    scoreP50: interpolatedQuantile(sorted, 0.5),
    scoreP90: interpolatedQuantile(sorted, 0.9),
    scoreP99: interpolatedQuantile(sorted, 0.99),
    scoreMax: sorted[sorted.length - 1],
  };
}
