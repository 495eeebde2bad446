import { type OneHotPart, type VectorColumn, widthOf } from '../../frame/index.ts';

export type Centre = ArrayLike<number>;

/** Each row's squared distance from a point. */
export function squaredDistances(
  vector: VectorColumn,
  centre: Centre,
  out: Float64Array = new Float64Array(vector.length),
): Float64Array {
  out.fill(0);
  let offset = 0;
  for (const part of vector.parts) {
    if (part.kind === 'dense') {
      const { values } = part;
      const coordinate = centre[offset++];
      for (let row = 0; row < out.length; row++) out[row] += (values[row] - coordinate) * (values[row] - coordinate);
      continue;
    }
    const { slots, values, width } = part satisfies OneHotPart;
    let fromZero = 0;
    for (let slot = 0; slot < width; slot++) fromZero += centre[offset + slot] ** 2;
    for (let row = 0; row < out.length; row++) {
      const value = slots[row] < 0 ? 0 : values ? values[row] : 1;
      out[row] += value === 0 ? fromZero : Math.max(0, fromZero + value * (value - 2 * centre[offset + slots[row]]));
    }
    offset += width;
  }
  return out;
}

/** Each row's nearest centre (the first, on a tie) and its squared distance. Both are NaN for a row that has none. */
export function nearestCentres(
  vector: VectorColumn,
  centres: readonly Centre[],
): { clusters: Float64Array; distances: Float64Array } {
  const clusters = new Float64Array(vector.length).fill(Number.NaN);
  const distances = new Float64Array(vector.length).fill(Number.POSITIVE_INFINITY);
  const scratch = new Float64Array(vector.length);
  for (const [cluster, centre] of centres.entries()) {
    squaredDistances(vector, centre, scratch);
    for (let row = 0; row < scratch.length; row++) {
      if (!(scratch[row] < distances[row])) continue;
      distances[row] = scratch[row];
      clusters[row] = cluster;
    }
  }
  return { clusters, distances };
}

/** The total weight of each cluster's rows, and their weighted sum. */
export class ClusterSums {
  readonly weights: Float64Array;
  readonly sums: Float64Array[];

  constructor(count: number, width: number) {
    this.weights = new Float64Array(count);
    this.sums = Array.from({ length: count }, () => new Float64Array(width));
  }

  add(vector: VectorColumn, clusters: Float64Array, weights?: Float64Array): this {
    for (let row = 0; row < clusters.length; row++) this.weights[clusters[row]] += weights ? weights[row] : 1;
    let offset = 0;
    for (const part of vector.parts) {
      const { values } = part;
      for (let row = 0; row < clusters.length; row++) {
        const slot = part.kind === 'dense' ? 0 : (part satisfies OneHotPart).slots[row];
        if (slot >= 0)
          this.sums[clusters[row]][offset + slot] += (weights ? weights[row] : 1) * (values ? values[row] : 1);
      }
      offset += widthOf(part);
    }
    return this;
  }

  /** Undefined for a cluster with no rows. */
  mean(cluster: number): Float64Array | undefined {
    const weight = this.weights[cluster];
    return weight > 0 ? this.sums[cluster].map((sum) => sum / weight) : undefined;
  }
}
