import { z } from 'zod';
import { enforceLimit } from '../../core/index.ts';
import { ML_LIMITS } from '../../ml/index.ts';
import { checkSpec } from '../../spec/index.ts';

/** Any double, as Parquet or Spark's JSON gives one. */
export const double = z.union([
  z.custom<number>((value) => typeof value === 'number'),
  z.enum(['NaN', 'Inf', '-Inf']).transform((text) => Number(text.replace('Inf', 'Infinity'))),
]);
export const doubles = z.array(double);

const SPARSE = 0;
const size = z.int().min(0).max(ML_LIMITS.coefficients.max);
const indexes = z.array(size).nullish();

/** One of Spark's vectors, dense or sparse, as a plain list. */
export const sparkVector = z
  .object({ type: z.int(), size: size.nullish(), indices: indexes, values: doubles.nullish() })
  .transform(({ type, size, indices, values }) => {
    if (type !== SPARSE) return values ?? [];
    const dense = new Array<number>(size ?? 0).fill(0);
    for (const [at, slot] of (indices ?? []).entries()) dense[slot] = values?.[at] ?? 0;
    return dense;
  });

/** A cluster's centre that is not yet expanded, since a sparse one of a few bytes can stand for millions of coordinates. */
export const savedCenter = z.looseObject({ size: z.int().min(0).nullish() });

export function expandCenters(centers: readonly z.output<typeof savedCenter>[], model: string): number[][] {
  const coordinates = centers.reduce((sum, center) => sum + (center.size ?? 0), 0);
  enforceLimit(ML_LIMITS.coefficients, coordinates, model);
  return centers.map((center) => checkSpec(center, sparkVector, `${model}'s centre`, { code: 'BAD_MODEL' }));
}

export const transposed = (rows: readonly number[][]): number[][] =>
  rows[0].map((_, column) => rows.map((row) => row[column]));

/** One of Spark's matrices, as a list of rows. It is stored by columns, unless it is marked as transposed. */
export const sparkMatrix = z
  .object({
    type: z.int(),
    numRows: size.min(1),
    numCols: size.min(1),
    colPtrs: indexes,
    rowIndices: indexes,
    values: doubles.nullish(),
    isTransposed: z.boolean(),
  })
  .refine(({ numRows, numCols }) => numRows * numCols <= ML_LIMITS.coefficients.max, 'is too large')
  .transform(({ type, numRows, numCols, colPtrs, rowIndices, values, isTransposed }) => {
    const [count, length] = isTransposed ? [numRows, numCols] : [numCols, numRows];
    const lines = Array.from({ length: count }, (_, line) => {
      if (type !== SPARSE) return values?.slice(line * length, (line + 1) * length) ?? [];
      const dense = new Array<number>(length).fill(0);
      const start = colPtrs?.[line] ?? 0;
      for (const [at, slot] of (rowIndices?.slice(start, colPtrs?.[line + 1]) ?? []).entries())
        dense[slot] = values?.[start + at] ?? 0;
      return dense;
    });
    return isTransposed ? lines : transposed(lines);
  });
