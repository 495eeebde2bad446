/** A histogram as plain data. Unlike prom-client's, it takes weights, so that a few records can stand for a batch. */
export interface Histogram {
  readonly bounds: readonly number[];
  /** One for each bound, and one for what is above them all. They are not cumulative. */
  readonly counts: number[];
  sum: number;
}

export function histogram(bounds: readonly number[]): Histogram {
  return { bounds, counts: new Array<number>(bounds.length + 1).fill(0), sum: 0 };
}

export function observe(into: Histogram, value: number, weight = 1): void {
  let bucket = 0;
  while (bucket < into.bounds.length && value > into.bounds[bucket]) bucket++;
  into.counts[bucket] += weight;
  into.sum += value * weight;
}
