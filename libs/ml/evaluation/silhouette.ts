import type { VectorColumn } from '../../frame/index.ts';
import { ClusterSums, squaredDistances } from '../math/clusters.ts';
import type { Evaluation } from './result.ts';

export interface Clustered {
  readonly features: VectorColumn;
  readonly clusters: Float64Array;
}

/**
 * Spark's silhouette, on squared Euclidean distance. A row's mean squared distance to a cluster's rows is its squared
 * distance to their mean plus their variance, so no pair of rows is compared. Given unit rows, it is the cosine one.
 */
export function silhouette(batches: readonly Clustered[]): Pick<Evaluation, 'metrics' | 'clusterSizes'> {
  const count = 1 + batches.reduce((top, { clusters }) => clusters.reduce((a, b) => Math.max(a, b), top), 0);
  const totals = new ClusterSums(count, batches[0].features.width);
  for (const { features, clusters } of batches) totals.add(features, clusters);
  const clusterSizes = [...totals.weights];
  const occupied = clusterSizes.flatMap((size, cluster) => {
    const mean = totals.mean(cluster);
    return mean ? [{ cluster, size, mean, variance: 0 }] : [];
  });
  if (occupied.length < 2) return { metrics: {}, clusterSizes };

  for (const { features, clusters } of batches) {
    for (const entry of occupied) {
      const distances = squaredDistances(features, entry.mean);
      for (let row = 0; row < clusters.length; row++)
        if (clusters[row] === entry.cluster) entry.variance += distances[row] / entry.size;
    }
  }

  let sum = 0;
  for (const { features, clusters } of batches) {
    const own = new Float64Array(clusters.length);
    const neighbour = new Float64Array(clusters.length).fill(Number.POSITIVE_INFINITY);
    for (const { cluster, size, mean, variance } of occupied) {
      const distances = squaredDistances(features, mean);
      for (let row = 0; row < clusters.length; row++) {
        if (clusters[row] === cluster) own[row] = ((distances[row] + variance) * size) / (size - 1);
        else neighbour[row] = Math.min(neighbour[row], distances[row] + variance);
      }
    }
    for (let row = 0; row < clusters.length; row++) {
      const larger = Math.max(own[row], neighbour[row]);
      if (clusterSizes[clusters[row]] > 1 && larger > 0) sum += (neighbour[row] - own[row]) / larger;
    }
  }
  return { metrics: { silhouette: sum / clusterSizes.reduce((a, b) => a + b) }, clusterSizes };
}
