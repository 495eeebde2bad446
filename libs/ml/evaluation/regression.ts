import { sumOf } from '../math/moments.ts';
import type { Evaluation, Point } from './result.ts';

const POINTS_DRAWN = 300;

export function regressionMetrics(
  labels: Float64Array,
  predictions: Float64Array,
): Pick<Evaluation, 'metrics' | 'residuals'> {
  const count = labels.length;
  const mean = sumOf(labels) / count;
  let [squaredError, absoluteError, spread, explained] = [0, 0, 0, 0];
  for (let row = 0; row < count; row++) {
    const residual = labels[row] - predictions[row];
    squaredError += residual * residual;
    absoluteError += Math.abs(residual);
    spread += (labels[row] - mean) ** 2;
    explained += (predictions[row] - mean) ** 2;
  }
  const drawn = Math.min(count, POINTS_DRAWN);
  const residuals = Array.from({ length: drawn }, (_, index): Point => {
    const row = Math.floor((index * count) / drawn);
    return [predictions[row], labels[row] - predictions[row]];
  });
  const mse = squaredError / count;
  return {
    metrics: {
      rmse: Math.sqrt(mse),
      mse,
      mae: absoluteError / count,
      r2: 1 - squaredError / spread,
      var: explained / count,
    },
    residuals: residuals.filter((point) => point.every(Number.isFinite)),
  };
}
