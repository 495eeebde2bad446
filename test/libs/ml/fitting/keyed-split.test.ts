import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromRows } from '../../../../libs/frame/index.ts';
import { foldRows, splitByKeys, splitKeysOf, splitSchema, tuneSchema } from '../../../../libs/ml/index.ts';
import { SEEDED } from '../../../support/index.ts';

const ASSEMBLE = { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'features' };

function keysOf(rows, given, stages = []) {
  return splitKeysOf([...stages, ASSEMBLE], splitSchema.parse(given), fromRows(rows.map((row) => ({ x: 1, ...row }))));
}

function split(rows, given, stages = []) {
  const { train, test } = splitByKeys(keysOf(rows, given, stages), splitSchema.parse(given));
  return { train: [...train], test: [...test] };
}

const rowsOf = (values) => values.map((k) => ({ k }));
const valuesAt = (values, rows) => [...rows].map((row) => values[row]);
const foldsOf = (keys, folds) =>
  Array.from({ length: folds }, (_, fold) =>
    foldRows(keys.values.length, tuneSchema.parse({ grid: {}, folds }), fold, keys),
  );
const atLeast = (distinct) =>
  fc.array(fc.nat(12), { minLength: distinct, maxLength: 60 }).filter((values) => new Set(values).size >= distinct);
const shares = fc.double({ min: 0.01, max: 0.99, noNaN: true });

test('by time, every held-out row is later than every training row, and no other cut is nearer to the share', () => {
  fc.assert(
    fc.property(atLeast(2), shares, (times, share) => {
      const { train, test } = split(rowsOf(times), { test: share, orderBy: 'k' });
      expect([...train, ...test].sort((a, b) => a - b)).toEqual([...times.keys()]);
      expect([train.length, test.length]).not.toContain(0);
      expect(Math.max(...valuesAt(times, train))).toBeLessThan(Math.min(...valuesAt(times, test)));
      const sizes = times.map((cut) => times.filter((time) => time >= cut).length);
      const misses = sizes.filter((size) => size < times.length).map((size) => Math.abs(size - share * times.length));
      expect(Math.abs(test.length - share * times.length)).toBeCloseTo(Math.min(...misses), 9);
    }),
    SEEDED,
  );
});

test('by group, no group is on both sides, and neither side is empty', () => {
  fc.assert(
    fc.property(atLeast(2), shares, fc.nat(), (groups, share, seed) => {
      const { train, test } = split(rowsOf(groups), { test: share, seed, groupBy: 'k' });
      expect([...train, ...test].sort((a, b) => a - b)).toEqual([...groups.keys()]);
      expect([train.length, test.length]).not.toContain(0);
      expect(valuesAt(groups, test).filter((group) => valuesAt(groups, train).includes(group))).toEqual([]);
    }),
    SEEDED,
  );
});

test('the seed chooses the groups, and one huge group does not swamp the share', () => {
  const groups = Array.from({ length: 1000 }, (_, row) => (row < 500 ? 'huge' : `g${row % 50}`));
  const held = [1, 2, 3, 4, 1].map((seed) => split(rowsOf(groups), { seed, groupBy: 'k' }).test);
  expect(held.map(({ length }) => length)).toEqual([200, 200, 200, 200, 200]);
  expect(new Set(held.map(String)).size).toBe(4);
});

test('ids beyond 2^53 that differ by one are different groups', () => {
  expect(split(rowsOf([2n ** 60n, 2n ** 60n + 1n]), { test: 0.5, groupBy: 'k' }).test).toHaveLength(1);
});

test('folds by group measure each row once, and never fit on its group', () => {
  fc.assert(
    fc.property(atLeast(4), (groups) => {
      const folds = foldsOf(keysOf(rowsOf(groups), { groupBy: 'k' }), 4);
      expect(folds.flatMap(({ test }) => [...test]).sort((a, b) => a - b)).toEqual([...groups.keys()]);
      for (const { train, test } of folds) {
        expect([train.length + test.length, test.length > 0]).toEqual([groups.length, true]);
        expect(valuesAt(groups, test).filter((group) => valuesAt(groups, train).includes(group))).toEqual([]);
      }
    }),
    SEEDED,
  );
});

test('folds by time chain forward: each fits on all that came before the part that it measures', () => {
  const even = foldsOf(keysOf(rowsOf([7, 6, 5, 4, 3, 2, 1, 0]), { orderBy: 'k' }), 3);
  expect(even.map(({ test }) => [...test])).toEqual([
    [4, 5],
    [2, 3],
    [0, 1],
  ]);
  fc.assert(
    fc.property(atLeast(4), (times) => {
      for (const { train, test } of foldsOf(keysOf(rowsOf(times), { orderBy: 'k' }), 3)) {
        const start = Math.min(...valuesAt(times, test));
        expect([train.length, test.length]).not.toContain(0);
        expect([...train]).toEqual([...times.keys()].filter((row) => times[row] < start));
      }
    }),
    SEEDED,
  );
});

test('the column may be computed by the leading cleaning stages, and the share is of the rows that they keep', () => {
  const rows = rowsOf(['04/01/24', '01/02/24', null, '02/01/24', '03/01/24']);
  const stages = [
    { type: 'WithColumn', columns: { day: "to_date(k, 'dd/MM/yy')" } },
    { type: 'DropNull', trainOnly: true },
  ];
  expect(split(rows, { test: 0.5, orderBy: 'day' }, stages).test).toEqual([0, 1]);
});

test('a group may be a session that a window has found', () => {
  const columns = {
    starts: 'if(k - lag(k) OVER (ORDER BY k) > 5, 1, 0)',
    session: 'sum(starts) OVER (ORDER BY k ROWS UNBOUNDED PRECEDING)',
  };
  const keys = keysOf(rowsOf([1, 2, 20, 3, 21]), { groupBy: 'session' }, [{ type: 'WithColumn', columns }]);
  expect([...keys.values]).toEqual([0, 0, 1, 0, 1]);
});

test('text is ordered as the time that it holds, whatever its zone', () => {
  const rows = rowsOf(['2024-01-01T09:00:00-05:00', '2024-01-01T12:00:00Z']);
  expect(split(rows, { test: 0.5, orderBy: 'k' }).test).toEqual([0]);
});

test.each([
  [[1, null, null], { orderBy: 'k' }, 'split.orderBy: row 2: "k" is missing, as in 1 other row. Drop such rows'],
  [['a', 'b', null], { groupBy: 'k' }, 'split.groupBy: row 3: "k" is missing. Drop such rows'],
  [['2024-01-01', 'soon'], { orderBy: 'k' }, 'split.orderBy: row 2: "k" is "soon", not a time or a number'],
  [['a', 'a'], { groupBy: 'k' }, 'split.groupBy: "k" is the same in every row'],
  [[3, 3], { orderBy: 'k' }, 'split.orderBy: "k" is the same in every row'],
  [[1, 2], { orderBy: 'kk' }, 'split.orderBy: There is no column "kk"'],
  [[1, 2], { orderBy: 'k', groupBy: 'k' }, 'cannot be used with orderBy'],
])('%j cannot be split by %j', (values, given, message) => {
  expect(() => split(rowsOf(values), given)).toThrow(message);
});

test.each([
  [{ groupBy: 'k' }, [1, 2, 2], 'tune.folds: 3 folds need 3 different values of "k", and the training rows have 2'],
  [{ orderBy: 'k' }, [1, 2, 3], 'tune.folds: 3 folds need 4 different values of "k", and the training rows have 3'],
])('too few values for the folds are refused: %j', (given, values, message) => {
  expect(() => foldsOf(keysOf(rowsOf(values), given), 3)).toThrow(message);
});
