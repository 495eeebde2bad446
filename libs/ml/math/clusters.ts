import { forEachEntry, type OneHotPart, type SparsePart, type VectorColumn, widthOf } from '../../frame/index.ts';

export type Centre = ArrayLike<number>;

/** A centre's squared length over `width` slots from `offset`, which is its distance from a row that stores none of them. */
type SquaredLength = (offset: number, width: number) => number;

function squaredLength(centre: Centre, offset: number, width: number): number {
  let sum = 0;
  for (let slot = 0; slot < width; slot++) sum += centre[offset + slot] ** 2;
  return sum;
}

function addSparseDistances(
  part: SparsePart,
  centre: Centre,
  offset: number,
  fromZero: number,
  out: Float64Array,
): void {
  const { offsets, slots, values } = part;
  for (let row = 0; row < out.length; row++) {
    let change = 0;
    for (let at = offsets[row]; at < offsets[row + 1]; at++)
      change += values[at] * (values[at] - 2 * centre[offset + slots[at]]);
    out[row] += Math.max(0, fromZero + change);
  }
}

/** Each row's squared distance from a point. */
export function squaredDistances(
  vector: VectorColumn,
  centre: Centre,
  out: Float64Array = new Float64Array(vector.length),
  lengthOver: SquaredLength = (offset, width) => squaredLength(centre, offset, width),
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
    const fromZero = lengthOver(offset, part.width);
    if (part.kind === 'sparse') {
      addSparseDistances(part, centre, offset, fromZero, out);
      offset += part.width;
      continue;
    }
    const { slots, values, width } = part satisfies OneHotPart;
    for (let row = 0; row < out.length; row++) {
      const value = slots[row] < 0 ? 0 : values ? values[row] : 1;
      out[row] += value === 0 ? fromZero : Math.max(0, fromZero + value * (value - 2 * centre[offset + slots[row]]));
    }
    offset += width;
  }
  return out;
}

/** For centres that score many batches: each length is summed once, so a batch does not pay for a part's width. */
export function rememberedLengths(centres: readonly Centre[]): SquaredLength[] {
  return centres.map((centre) => {
    const known = new Map<number, { width: number; length: number }>();
    return (offset, width) => {
      let entry = known.get(offset);
      if (entry?.width !== width) {
        entry = { width, length: squaredLength(centre, offset, width) };
        known.set(offset, entry);
      }
      return entry.length;
    };
  });
}

/** Each row's nearest centre (the first, on a tie) and its squared distance. Both are NaN for a row that has none. */
export function nearestCentres(
  vector: VectorColumn,
  centres: readonly Centre[],
  lengths?: readonly SquaredLength[],
): { clusters: Float64Array; distances: Float64Array } {
  const clusters = new Float64Array(vector.length).fill(Number.NaN);
  const distances = new Float64Array(vector.length).fill(Number.POSITIVE_INFINITY);
  const scratch = new Float64Array(vector.length);
  for (const [cluster, centre] of centres.entries()) {
    squaredDistances(vector, centre, scratch, lengths?.[cluster]);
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
      if (part.kind === 'sparse') {
        forEachEntry(part, (row, slot, value) => {
          this.sums[clusters[row]][offset + slot] += (weights ? weights[row] : 1) * value;
        });
        offset += part.width;
        continue;
      }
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
