import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  denseVector,
  Frame,
  sparseRowsOf,
  type VectorColumn,
  Verdicts,
  vectorAt,
  vectorColumn,
} from '../../../../../libs/frame/index.ts';
import { markSparkStorage } from '../../../../../libs/ml/stages/trees/spark-storage.ts';
import { SEEDED } from '../../../../support/index.ts';

const TINY = 2 ** -149;

/** The slots from `split` on are one sparse part. */
function vectorOf(rows: number[][], split: number): VectorColumn {
  const slots = rows[0].map((_, slot) => Float64Array.from(rows, (row) => row[slot]));
  const [dense, rest] = [slots.slice(0, split), slots.slice(split)].map((own) => denseVector('v', rows.length, own));
  const sparse = { kind: 'sparse' as const, name: 'rest', width: rest.width, ...sparseRowsOf(rest) };
  return vectorColumn(rows.length, [...dense.parts, ...(rest.width > 0 ? [sparse] : [])]);
}

function marked(input: VectorColumn, stored: VectorColumn, more: object): number[][] {
  const params = markSparkStorage.params.parse({ inputCol: 'input', storageCol: 'stored', outputCol: 'out', ...more });
  const frame = new Frame(input.length, Object.entries({ input, stored }));
  const out = markSparkStorage
    .load(
      params,
      {},
      () => true,
    )(frame, new Verdicts(frame.length))
    .column('out');
  return Array.from({ length: frame.length }, (_, row) => vectorAt(out as VectorColumn, row));
}

test('a row of six slots is sparse with two non-zeros, and dense with three, of which NaN is one', () => {
  const rows = [
    [1, 0, 0, 0, 2, 0],
    [1, 0, Number.NaN, 0, 2, 0],
  ];
  expect(marked(vectorOf(rows, 3), vectorOf(rows, 3), { storage: 'smaller' })).toEqual([
    rows[0],
    [1, TINY, Number.NaN, TINY, 2, TINY],
  ]);
});

test('only what Spark does not store is left as 0, however the two vectors are divided into parts', () => {
  const value = fc.constantFrom(0, 0, 0, 1, -1, 2.5, 1e-60, Number.NaN);
  const tables = fc.integer({ min: 1, max: 12 }).chain((width) => {
    const row = fc.array(fc.tuple(value, value), { minLength: width, maxLength: width });
    return fc.array(row, { minLength: 1, maxLength: 6 });
  });
  const split = fc.nat(12);
  const property = fc.property(tables, split, split, fc.constantFrom('sparse', 'smaller'), (pairs, a, b, storage) => {
    const [input, stored] = [0, 1].map((side) => pairs.map((row) => row.map((pair) => pair[side])));
    const expected = input.map((row, at) => {
      // Spark counts bytes: 12 for each entry of a sparse row and 20 more, against 8 for each slot and 8 more.
      const nonZeros = stored[at].filter((own) => own !== 0).length;
      const isSparse = storage === 'sparse' || 12 * nonZeros + 20 < 8 * row.length + 8;
      return row.map((own, slot) => {
        if (isSparse && stored[at][slot] === 0) return 0;
        return own === -1 ? Number.NaN : own === 0 || own === 1e-60 ? TINY : own;
      });
    });
    expect(marked(vectorOf(input, a), vectorOf(stored, b), { storage, missing: -1 })).toEqual(expected);
  });
  fc.assert(property, SEEDED);
});
