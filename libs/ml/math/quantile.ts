/** The values that are not NaN, in order. */
export function sortedPresent(values: Float64Array): Float64Array {
  const sorted = values.slice().sort();
  let end = sorted.length;
  while (end > 0 && Number.isNaN(sorted[end - 1])) end--;
  return sorted.subarray(0, end);
}

/** The place of a {@link quantile} among `count` sorted values. */
export function quantileIndex(count: number, share: number): number {
  return Math.max(0, Math.ceil(share * count) - 1);
}

/** One of the values, never an average of two: what Spark's `approxQuantile` gives with no error allowed. */
export function quantile(sorted: Float64Array, share: number): number {
  return sorted[quantileIndex(sorted.length, share)];
}

/** Between the two nearest values, as numpy's `quantile` is by default. */
export function interpolatedQuantile(sorted: Float64Array, share: number): number {
  const place = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below + (place % 1) * (above - below);
}
