import fc from 'fast-check';
import { denseVector, type VectorColumn, type VectorPart, vectorColumn } from '../../../libs/frame/index.ts';

/** A vector, and the plain rows that it was made from. */
export interface VectorCase {
  vector: VectorColumn;
  rows: number[][];
}

export function sparsePart(
  name: string,
  width: number,
  rows: readonly (readonly (number | undefined)[])[],
): VectorPart {
  const entries = rows.map((row) => row.flatMap((value, slot) => (value === undefined ? [] : [{ slot, value }])));
  const offsets = new Int32Array(rows.length + 1);
  for (const [row, own] of entries.entries()) offsets[row + 1] = offsets[row] + own.length;
  const slots = Int32Array.from(entries.flat(), ({ slot }) => slot);
  return {
    kind: 'sparse',
    name,
    width,
    offsets,
    slots,
    values: Float64Array.from(entries.flat(), ({ value }) => value),
  };
}

const value = fc.integer({ min: -12, max: 12 }).map((quarters) => quarters / 4);
const listOf = <T>(item: fc.Arbitrary<T>, length: number) => fc.array(item, { minLength: length, maxLength: length });

function partCases(length: number): fc.Arbitrary<{ part: VectorPart; rows: number[][] }> {
  const dense = listOf(value, length).map((values) => ({
    part: { kind: 'dense' as const, name: 'dense', values: Float64Array.from(values) },
    rows: values.map((own) => [own]),
  }));
  const oneHot = listOf(fc.tuple(fc.integer({ min: -1, max: 2 }), value), length).map((cells) => ({
    part: {
      kind: 'oneHot' as const,
      name: 'hot',
      width: 3,
      slots: Int32Array.from(cells, ([slot]) => slot),
      values: Float64Array.from(cells, ([, own]) => own),
      labels: ['a', 'b', 'c'],
    },
    rows: cells.map(([set, own]) => [0, 1, 2].map((slot) => (slot === set ? own : 0))),
  }));
  const sparse = fc.integer({ min: 1, max: 7 }).chain((width) =>
    listOf(listOf(fc.oneof(value, fc.constant(undefined)), width), length).map((cells) => ({
      part: sparsePart('sparse', width, cells),
      rows: cells.map((row) => row.map((own) => own ?? 0)),
    })),
  );
  return fc.oneof(dense, oneHot, sparse, sparse);
}

/** Vectors with parts of every kind. Their values are quarters, so sums of products are exact in any order. */
export const vectorCases: fc.Arbitrary<VectorCase> = fc.integer({ min: 1, max: 9 }).chain((length) =>
  fc.array(partCases(length), { minLength: 1, maxLength: 4 }).map((parts) => ({
    vector: vectorColumn(
      length,
      parts.map(({ part }) => part),
    ),
    rows: Array.from({ length }, (_, row) => parts.flatMap(({ rows }) => rows[row])),
  })),
);

export function denseOf(rows: number[][]): VectorColumn {
  const slots = rows[0].map((_, slot) => Float64Array.from(rows, (row) => row[slot]));
  return denseVector('dense', rows.length, slots);
}
