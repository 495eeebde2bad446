import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  bytesHeld,
  concatColumns,
  Frame,
  forEachEntry,
  RowSelection,
  slotAt,
  slotValues,
  sparseRowsOf,
  toRows,
  vectorColumn,
  widthOf,
} from '../../../libs/frame/index.ts';
import { SEEDED } from '../../support/index.ts';
import { denseOf, sparsePart, vectorCases } from './vectors.ts';

const rowsOf = (vector) => toRows(new Frame(vector.length, [['v', vector]])).map(({ v }) => v);

test('every way to read a vector gives its rows', () => {
  fc.assert(
    fc.property(vectorCases, ({ vector, rows }) => {
      expect(rowsOf(vector)).toEqual(rows);
      expect(rows.map((own, row) => own.map((_, slot) => slotAt(vector, row, slot)))).toEqual(rows);
      for (const slot of rows[0].keys()) expect([...slotValues(vector, slot)]).toEqual(rows.map((row) => row[slot]));
      const merged = { kind: 'sparse', name: 'all', width: vector.width, ...sparseRowsOf(vector) } as const;
      expect(rowsOf(vectorColumn(rows.length, [merged]))).toEqual(rows);

      const visited = rows.map((row) => row.map(() => 0));
      let offset = 0;
      for (const part of vector.parts) {
        forEachEntry(part, (row, slot, value) => {
          visited[row][offset + slot] += value;
        });
        offset += widthOf(part);
      }
      expect(visited).toEqual(rows);
    }),
    SEEDED,
  );
});

test('taking rows and joining vectors keep the values, and keep sparse parts sparse', () => {
  fc.assert(
    fc.property(vectorCases, fc.array(fc.nat()), ({ vector, rows }, numbers) => {
      const picks = Int32Array.from(numbers, (number) => number % rows.length);
      const taken = new RowSelection(picks).column(vector);
      const picked = Array.from(picks, (row) => rows[row]);
      expect(rowsOf(taken)).toEqual(picked);

      const joined = concatColumns([taken, vector, taken]);
      expect(rowsOf(joined)).toEqual([...picked, ...rows, ...picked]);
      expect(joined.parts.map(({ kind }) => kind)).toEqual(vector.parts.map(({ kind }) => kind));

      const mixed = concatColumns([denseOf(rows), taken]);
      expect(rowsOf(mixed)).toEqual([...rows, ...picked]);
      if (vector.parts.some(({ kind }) => kind === 'sparse')) expect(mixed.parts).toMatchObject([{ kind: 'sparse' }]);
    }),
    SEEDED,
  );
});

test('the size of a sparse part is that of its entries', () => {
  expect(bytesHeld(vectorColumn(2, [sparsePart('terms', 262_144, [[1, 2], [3]])]))).toBe(2 * 8 + 3 * 12);
});
