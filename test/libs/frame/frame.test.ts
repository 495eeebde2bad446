import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  concatColumns,
  concatFrames,
  Frame,
  formatJavaDouble,
  formatTimestamp,
  fromRows,
  numberColumn,
  parseTimestamp,
  slotNames,
  slotValues,
  toJson,
  toRows,
  Verdicts,
  vectorAt,
  vectorColumn,
} from '../../../libs/frame/index.ts';
import { SEEDED } from '../../support/index.ts';

const row = fc.record(
  {
    n: fc.option(fc.oneof(fc.integer(), fc.bigInt(2n ** 53n, 2n ** 63n - 1n))),
    text: fc.option(fc.constantFrom('a', 'b', '')),
    mixed: fc.option(fc.constantFrom(1, 2.5, 'x', true, [1, { deep: null }])),
  },
  { noNullPrototype: true },
);

describe('a frame', () => {
  test('gives back any selection of the rows that it was made from', () => {
    const property = fc.property(fc.array(row, { minLength: 1 }), fc.array(fc.nat()), (rows, draws) => {
      const picks = draws.map((draw) => draw % rows.length);
      expect(toRows(fromRows(rows).take(Int32Array.from(picks)))).toEqual(picks.map((pick) => rows[pick]));
    });
    fc.assert(property, SEEDED);
  });

  test('joins batches whose columns took different types', () => {
    const property = fc.property(fc.array(fc.array(row, { minLength: 1 }), { minLength: 1 }), (batches) => {
      expect(toRows(concatFrames(batches.map((rows) => fromRows(rows))))).toEqual(batches.flat());
    });
    fc.assert(property, SEEDED);
  });

  test('finds a column in any case, and suggests one for a misspelling', () => {
    const frame = new Frame(1, [['Fare', numberColumn([7])]]);
    expect(frame.column('FARE').values[0]).toBe(7);
    expect(() => frame.column('fair')).toThrow('Did you mean "Fare"?');
  });

  test('keeps a column named __proto__ as a column', () => {
    expect(toJson(toRows(fromRows([JSON.parse('{"__proto__":{"a":1}}')])))).toBe('[{"__proto__":{"a":1}}]');
  });

  test('lays dense and one-hot parts side by side, with zero and missing apart', () => {
    const vector = vectorColumn(2, [
      { kind: 'dense', name: 'age', values: Float64Array.of(Number.NaN, 0) },
      { kind: 'oneHot', name: 'port', width: 2, slots: Int32Array.of(1, -1), labels: ['S', 'C'] },
    ]);
    expect(toRows(new Frame(2, [['v', vector]]))).toEqual([{ v: [Number.NaN, 0, 1] }, { v: [0, 0, 0] }]);
    expect(slotNames(vector)).toEqual(['age', 'port=S', 'port=C']);
    expect([...slotValues(vector, 2)]).toEqual([1, 0]);
  });
});

test.for([
  ['3.5', 'double', 3.5],
  [180, 'string', '180'],
  [' ', 'double', null],
  ['9007199254740993', 'long', 9007199254740993n],
  ['TRUE', 'boolean', true],
  ['2024-02-29 09:30:00+01:00', 'timestamp', '2024-02-29T08:30:00Z'],
  ['abc', 'double', 'WRONG_TYPE'],
  ['0x10', 'double', 'WRONG_TYPE'],
  [2.5, 'long', 'WRONG_TYPE'],
  [2, 'boolean', 'WRONG_TYPE'],
  ['2023-02-29', 'date', 'WRONG_TYPE'],
  [[1], 'string', 'WRONG_TYPE'],
])('the input %j as a %s is %s', ([value, type, expected]) => {
  const verdicts = new Verdicts(1);
  const [converted] = toRows(fromRows([{ value }], [{ name: 'value', type }], verdicts));
  expect(verdicts.failure(0)?.code ?? converted.value).toBe(expected);
});

test("a row's first verdict stands", () => {
  const verdicts = new Verdicts(3);
  verdicts.drop(0);
  verdicts.fail(0, 'NULL_VALUE', 'late');
  verdicts.fail(2, 'WRONG_TYPE', 'first');
  verdicts.drop(2);
  expect([verdicts.dropped, [...verdicts.liveRows()]]).toEqual([1, [1]]);
  expect(verdicts.failures()).toEqual([[2, { code: 'WRONG_TYPE', message: 'first' }]]);
});

test('times are read and written as Date does', () => {
  const dates = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
  const property = fc.property(dates, (date) => {
    expect(parseTimestamp(date.toISOString())).toBe(date.getTime());
    expect(Date.parse(formatTimestamp(date.getTime()))).toBe(date.getTime());
  });
  fc.assert(property, SEEDED);
});

test("doubles are spelt as Java's Double.toString spells them", () => {
  const spellings = ['1.0', '-0.0', '0.001', '1.0E-4', '9999999.0', '1.0E7', '1.2345E10', 'NaN', '-Infinity'];
  expect(spellings.map(Number).map(formatJavaDouble)).toEqual(spellings);
});

test('joining batches does not expand a one-hot vector', () => {
  const hot = (slot, values?) =>
    vectorColumn(1, [{ kind: 'oneHot', name: 'v', width: 3, slots: Int32Array.of(slot), values }]);
  const joined = concatColumns([hot(2), hot(0, Float64Array.of(0.5))]);
  expect(joined.parts).toHaveLength(1);
  expect([vectorAt(joined, 0), vectorAt(joined, 1)]).toEqual([
    [0, 0, 1],
    [0.5, 0, 0],
  ]);
});
