/** What is summed in a histogram. Statistics come in pairs of doubles, which one instruction adds. */
export interface StatisticsShape {
  readonly pairsPerRow: 1 | 2;
  /** If given, a bin has one pair for each class, and a row adds to that of its own. */
  readonly classes?: { readonly count: number; readonly ofRow: Float64Array };
}

/** A run of the workspace's `order`. */
export interface Span {
  readonly from: number;
  readonly to: number;
}
