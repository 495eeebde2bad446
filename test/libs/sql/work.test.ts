import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { indexOf, nthIndexOf, splitAt } from '../../../libs/sql/search.ts';
import { SEEDED } from '../../support/index.ts';
import { select, times } from './support.ts';

const REREAD = expect.stringContaining('5,000,000 steps');
const TOO_MANY = expect.stringContaining('1,000,000,000 steps');

test.each([
  ["regexp_replace(s, '[a-z]*@|[a-z]', '')", ''],
  ["regexp_replace(s, '([a-z]*@)|([a-z])', '$2')", 'aaa'],
  ["size(split(s, '[a-z]*@|[a-z]'))", 4],
])('a pattern that reads to the end for each match fails its long rows alone: %s', (text, short) => {
  // The engine has one method for values of a few kilobytes, and another for longer ones.
  const records = [3, 8000, 100_000, 3].map((length) => ({ s: 'a'.repeat(length) }));
  expect(select([text], records)).toEqual([[short], REREAD, REREAD, [short]]);
});

test('a long value with many matches is scored, however slow the machine', () => {
  let now = 0;
  for (const clock of [performance, Date]) vi.spyOn(clock, 'now').mockImplementation(() => ++now * 60_000);
  onTestFinished(() => void vi.restoreAllMocks());
  const s = 'pay 12.50 to a@b.c '.repeat(5000);
  const items = [String.raw`regexp_replace(s, '(\\w+)@|\\d+', '<$1>')`, "size(split(s, ' +'))"];
  expect(select(items, [{ s }])).toEqual([[s.replace(/(\w+)@|\d+/g, '<$1>'), 20_001]]);
});

test.each(["s rlike 'a[ab]{999}c'", "regexp_extract(s, 'a[ab]{999}c', 0)", `s like '%${'a_'.repeat(500)}c'`])(
  'a large pattern is not started on a large value: %#',
  (text) => {
    expect(select([text], [{ s: 'a'.repeat(2_000_000) }, { s: 'a' }])).toEqual([TOO_MANY, expect.any(Array)]);
  },
);

test('a LIKE pattern from a record cannot cost the square of its size', () => {
  const s = 'a'.repeat(50_000);
  const records = [`%${'a_'.repeat(500)}c%`, '%a_a%', `${'a_'.repeat(500)}%`].map((pattern) => ({ s, pattern }));
  expect(select(['s like pattern'], records)).toEqual([REREAD, [true], [true]]);
});

test("searching for a long part gives what JavaScript's own search does", () => {
  const runs = (maxLength) =>
    fc
      .array(fc.constantFrom('a'.repeat(33), 'ab'.repeat(17), 'b'), { minLength: 2, maxLength })
      .map((all) => all.join(''));
  fc.assert(
    fc.property(runs(12), runs(3), fc.nat(100), fc.constantFrom(1, 2, 9, -1, -2), (text, part, from, count) => {
      const places = times(text.length, (at) => at).filter((at) => text.startsWith(part, at));
      expect(indexOf(text, part, from)).toBe(text.indexOf(part, from));
      expect(nthIndexOf(text, part, count)).toBe(places.at(count > 0 ? count - 1 : count) ?? -1);
      expect(splitAt(text, part)).toEqual(text.split(part));
    }),
    SEEDED,
  );
});

test('a JSON text of millions of escapes is read', () => {
  const s = `[ ${JSON.stringify(' \n'.repeat(5_000_000))} ]`;
  expect(select(["length(get_json_object(s, '$'))"], [{ s }])).toEqual([[s.length - 2]]);
});

test("a row's verdict is the same alone, in any batch and in any order", () => {
  const items = fc.subarray(
    [
      'length(upper(repeat(s, n)))',
      'length(rpad(s, n))',
      "length(rpad(s, 60000, '.'))",
      "length(replace(s, 'a', s))",
      'length(if(n > 60000, s, lpad(s, n)))',
      "length(regexp_replace(s, '[a-z]*@|[a-z]', ''))",
    ],
    { minLength: 1, maxLength: 3 },
  );
  // Few distinct values, so rows share them; sizes near the limits; and a field whose type varies by batch.
  const record = fc.record({
    s: fc.constantFrom('a', 'ab', 'a'.repeat(330), 'a'.repeat(1300), null),
    n: fc.oneof(fc.constantFrom(0, 2.5, 25_000, 3e9, '3'), fc.integer({ min: 100_060, max: 100_130 })),
    other: fc.constantFrom(null, 7, true, '"', 'é'.repeat(2000), [1]),
  });
  const seen = new Set();
  fc.assert(
    fc.property(items, fc.array(record, { minLength: 2, maxLength: 8 }), fc.nat(8), (texts, records, cut) => {
      const alone = records.flatMap((one) => select(texts, [one]));
      expect(select(texts, records.toReversed()).toReversed()).toEqual(alone);
      expect([records.slice(0, cut), records.slice(cut)].flatMap((batch) => select(texts, batch))).toEqual(alone);
      for (const outcome of alone) seen.add(typeof outcome === 'string' ? outcome : 'scored');
    }),
    { ...SEEDED, numRuns: 40 },
  );
  expect([...seen]).toEqual(expect.arrayContaining(['scored', REREAD, expect.stringContaining('add to one row')]));
});
