import { enforceLimit } from '../core/index.ts';
import {
  type Column,
  type ColumnType,
  countNulls,
  denseVector,
  type Frame,
  formatDate,
  formatTimestamp,
  isNumeric,
  isText,
  rowRange,
  type ScalarColumn,
} from '../frame/index.ts';
import { ML_LIMITS } from './limits.ts';
import { dot, momentsOf, norm } from './math/moments.ts';
import { sortedPresent } from './math/quantile.ts';
import { countCategories } from './stages/features/categories.ts';

export interface ColumnSummary {
  readonly name: string;
  readonly type: ColumnType;
  readonly nulls: number;
  readonly distinct: number;
  /** Times are ISO 8601 text. */
  readonly min?: number | string;
  readonly max?: number | string;
  readonly mean?: number;
  /** The sample deviation. */
  readonly stddev?: number;
  /** The most frequent text. */
  readonly top?: string;
}

export type CorrelationMethod = 'pearson' | 'spearman';

export interface Correlation {
  readonly method: CorrelationMethod;
  readonly columns: readonly string[];
  /** Null where a column is constant. */
  readonly matrix: readonly (readonly (number | null)[])[];
}

const isTime = ({ type }: Column): boolean => type === 'date' || type === 'timestamp';

export function summarize(name: string, column: ScalarColumn): ColumnSummary {
  const common = { name, type: column.type, nulls: countNulls(column) };
  if (isText(column)) {
    const counts = [...countCategories(column)];
    const top = counts.reduce((best, next) => (next[1] > best[1] ? next : best), counts[0]);
    return { ...common, distinct: counts.length, top: top?.[0] };
  }
  const sorted = sortedPresent(column.values);
  const distinct = sorted.reduce((count, value, at) => count + Number(value !== sorted[at - 1]), 0);
  if (distinct === 0) return { ...common, distinct };
  const [min, max] = [sorted[0], sorted[sorted.length - 1]];
  if (isTime(column)) {
    const format = column.type === 'date' ? formatDate : formatTimestamp;
    return { ...common, distinct, min: format(min), max: format(max) };
  }
  const { mean, deviation } = momentsOf(denseVector(name, sorted.length, [sorted]));
  return { ...common, distinct, min, max, mean: mean[0], stddev: deviation[0] };
}

/** Equal values share the mean of their places. */
function ranksOf(values: Float64Array): Float64Array {
  const order = rowRange(0, values.length).sort((a, b) => values[a] - values[b]);
  const ranks = new Float64Array(values.length);
  for (let start = 0, end = 0; start < order.length; start = end) {
    while (values[order[end]] === values[order[start]]) end++;
    for (let at = start; at < end; at++) ranks[order[at]] = (start + end) / 2;
  }
  return ranks;
}

/** Centred and of length 1, so that a correlation is a dot product. */
function standardize(values: Float64Array, method: CorrelationMethod): Float64Array {
  const source = method === 'spearman' ? ranksOf(values) : values;
  const [mean] = momentsOf(denseVector('', source.length, [source])).mean;
  const centred = source.map((value) => value - mean);
  const length = norm(centred);
  return centred.map((value) => value / length);
}

/** Between the numeric columns. Each pair is measured on the rows that have both. */
export function correlate(frame: Frame, method: CorrelationMethod): Correlation {
  const numeric = frame.columns.flatMap(([name, column]) =>
    isNumeric(column) && !isTime(column) ? { name, values: column.values } : [],
  );
  enforceLimit(ML_LIMITS.correlated, numeric.length, 'The data');
  const whole = numeric.map(({ values }) => (values.every(Number.isFinite) ? standardize(values, method) : undefined));

  const between = (a: number, b: number): number | null => {
    const pair = [numeric[a].values, numeric[b].values];
    const shared = (values: Float64Array): Float64Array =>
      standardize(
        values.filter((_, row) => Number.isFinite(pair[0][row] + pair[1][row])),
        method,
      );
    const [first, second] = whole[a] && whole[b] ? [whole[a], whole[b]] : pair.map(shared);
    const value = dot(first, second);
    if (first.length === 0 || Number.isNaN(value)) return null;
    return a === b ? 1 : Math.max(-1, Math.min(1, value));
  };
  const lower = numeric.map((_, row) => numeric.slice(0, row + 1).map((_, column) => between(row, column)));
  const matrix = numeric.map((_, row) =>
    numeric.map((_, column) => lower[Math.max(row, column)][Math.min(row, column)]),
  );
  return { method, columns: numeric.map(({ name }) => name), matrix };
}
