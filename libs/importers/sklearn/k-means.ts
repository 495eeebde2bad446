import type { PredictorConverter } from './builder.ts';

export const kMeans: PredictorConverter = (estimator, input, builder) => {
  const centers = estimator.rows('cluster_centers_');
  const featuresCol = builder.vector(builder.read(input, estimator, centers[0].length));
  return builder.regressor('KMeans', featuresCol, { centers }, { k: Math.max(2, centers.length) });
};
