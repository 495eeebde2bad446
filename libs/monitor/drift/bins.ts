import { type Column, isNumeric, isText, textAt } from '../../frame/index.ts';
import { hashText } from '../hash.ts';

/** How a column's values are sorted into bins. Bin 0 is always for missing values. */
export type Bins =
  | {
      readonly kind: 'numeric';
      /** Ascending. Bin 1 is below the first edge, and the last bin is from the last edge up. */
      readonly edges: readonly number[];
    }
  | {
      readonly kind: 'category';
      /** The common categories, in bins 2 and up. All others share bin 1. */
      readonly categories: readonly string[];
      /** The hash of every category seen in training. Absent when there were too many. */
      readonly known?: readonly number[];
    };

export const MISSING_BIN = 0;
export const OTHER_BIN = 1;

export function binCount(bins: Bins): number {
  return 2 + (bins.kind === 'numeric' ? bins.edges.length : bins.categories.length);
}

export function binLabels(bins: Bins): string[] {
  if (bins.kind === 'category') return ['(missing)', '(other)', ...bins.categories];
  const edges = bins.edges.map((edge) => Number(edge.toPrecision(5)));
  if (edges.length === 0) return ['(missing)', '(present)'];
  const between = edges.slice(1).map((edge, i) => `${edges[i]} to ${edge}`);
  return ['(missing)', `below ${edges[0]}`, ...between, `above ${edges.at(-1)}`];
}

/**
 * Adds `weight` to `counts[offset + bin]` for each of the rows. The slot after the last bin counts unseen categories.
 * Training rows and live rows go through this same function, so they cannot be binned differently.
 */
export type Tally = (
  column: Column,
  rows: readonly number[],
  weight: number,
  counts: Float64Array,
  offset: number,
) => void;

export function createTally(bins: Bins): Tally {
  if (bins.kind === 'numeric') {
    const { edges } = bins;
    return (column, rows, weight, counts, offset) => {
      if (!isNumeric(column)) return;
      for (const row of rows) {
        const value = column.values[row];
        let below = 0;
        while (below < edges.length && value >= edges[below]) below++;
        counts[offset + (Number.isNaN(value) ? MISSING_BIN : 1 + below)] += weight;
      }
    };
  }
  const binOf = new Map(bins.categories.map((category, i) => [category, 2 + i]));
  const known = bins.known && new Set(bins.known);
  const unseen = binCount(bins);
  return (column, rows, weight, counts, offset) => {
    if (!isText(column)) return;
    for (const row of rows) {
      const text = textAt(column, row);
      const bin = text === null ? MISSING_BIN : (binOf.get(text) ?? OTHER_BIN);
      counts[offset + bin] += weight;
      if (text !== null && bin === OTHER_BIN && known && !known.has(hashText(text))) counts[offset + unseen] += weight;
    }
  };
}
