import { describe, expect, test } from 'vitest';
import { fromRows, toRows, Verdicts } from '../../../libs/frame/index.ts';
import { compileAggregate, compileExpression } from '../../../libs/sql/index.ts';
import { outcomes, train } from '../../support/pipelines.ts';
import { select, times } from './support.ts';

const GROWN = expect.stringContaining('100,000 characters that SQL may add to one row');
const short = (length, n) => times(length, (row) => ({ s: String(row).padStart(6, '0'), n }));

test('1,500 short rows that would each grow to megabytes fail alone', () => {
  const results = select(['length(upper(repeat(s, n)))'], [...short(1500, 600_000), { s: 'ab', n: 3 }]);
  expect(results).toEqual([...times(1500, () => GROWN), [6]]);
});

test.each([
  'lpad(s, 3999999)',
  "replace(s, 'a', s)",
  'concat_ws(s, s, rpad(s, 50000), rpad(s, 50000))',
  "regexp_replace(s, 'a', repeat('b', 900))",
  "split(rpad(s, 50000), '')",
  'upper(lower(upper(rpad(s, 50000))))',
])('%s fails a short row', (text) => {
  expect(select([text], [{ s: 'a'.repeat(500) }])).toEqual([GROWN]);
});

test('a replacement that repeats a long match is refused before it is made', () => {
  const text = `regexp_replace(s, '.+', '${'$0'.repeat(20_000)}')`;
  expect(select([text], [{ s: 'a'.repeat(50_000) }])).toEqual([expect.stringContaining('4,000,000 characters')]);
});

test('the columns of a select share one budget', () => {
  const columns = (count) => times(count, (index) => `length(rpad(s, 30000)) AS c${index}`);
  expect(select(columns(3), [{ s: 'a' }])).toEqual([[30_000, 30_000, 30_000]]);
  expect(select(columns(4), [{ s: 'a' }])).toEqual([GROWN]);
});

test('the stages of a pipeline share one budget, which what they make does not raise', () => {
  const stages = times(6, () => ({ type: 'WithColumn', columns: { s: 'repeat(s, n)' } }));
  const model = train(stages, [{ s: 'a', n: 1 }]);
  const records = [2, 10].map((n) => ({ s: 'a', n }));
  expect(outcomes(model, records, ['s'])).toEqual([
    { values: { s: 'a'.repeat(64) } },
    { code: 'LIMIT_EXCEEDED', message: GROWN },
  ]);
});

test('a long record may be copied and joined any number of times', () => {
  const items = times(40, (index) => `length(concat(upper(s), ' ', s)) AS c${index}`);
  expect(select(items, [{ s: 'a'.repeat(200_000) }])).toEqual([times(40, () => 400_001)]);
});

test.each([
  'if(n < 100, length(repeat(s, n)), -1)',
  'case when n > 100 then -1 when length(repeat(s, n)) > 0 then length(repeat(s, n)) end',
])('a condition guards a costly function: %s', (text) => {
  expect(select([text], [...short(1, 600_000), ...short(1, 2)])).toEqual([[-1], [12]]);
});

test('a row fails in the branch that it takes', () => {
  expect(select(['if(n > 0, repeat(s, n), s)'], [...short(1, 600_000), ...short(1, 0)])).toEqual([GROWN, ['000000']]);
});

test('constants cannot grow without bound either', () => {
  const text = `coalesce(${times(5, () => "repeat('a', 4000000)")})`;
  expect(() => compileExpression(text)).toThrow(/computes from constants/);
});

test('a batch too large to compute at once gives every row its own result and verdict', () => {
  const records = short(2000, 0).map(({ s }, row) => ({ s, n: row % 500 === 499 ? 600_000 : 4000 + row }));
  expect(select(['right(repeat(s, n), 7)', 'n'], records)).toEqual(
    records.map(({ s, n }) => (n === 600_000 ? GROWN : [s.at(-1) + s, n])),
  );
});

test.each([
  ['distinct', short(1500, 16_000)],
  ['shared', times(1500, () => ({ s: 'abcdef', n: 16_000 }))],
])('a batch whose results are too large is refused with advice: %s texts', (_, records) => {
  const refusal = { code: 'LIMIT_EXCEEDED', message: expect.stringMatching(/1,500 rows.*lower trigger.maxRecords/) };
  expect(() => select(['repeat(s, n)'], records)).toThrow(expect.objectContaining(refusal));
});

describe('running totals', () => {
  function totalsOf(spec, records) {
    const totals = compileAggregate(spec, { schemaless: true }).start();
    const verdicts = new Verdicts(records.length);
    totals.update(fromRows(records), verdicts);
    return { totals, verdicts };
  }

  test('count each row once when its batch is cut into slices', () => {
    const spec = { groupBy: ['right(s, 1) AS k'], columns: { rows: 'count(*)', total: 'sum(length(rpad(s, n)))' } };
    const { totals } = totalsOf(spec, short(1000, 50_000));
    expect(toRows(totals.changed())).toEqual(times(10, (k) => ({ k: String(k), rows: 100, total: 5_000_000 })));
  });

  test('take no new key once the keys are too long in all, also after a restart', () => {
    const spec = { groupBy: ['rpad(s, n)'], columns: { rows: 'count(*)' } };
    const { totals, verdicts } = totalsOf(spec, short(8100, 3999));
    expect(totals.size).toBe(Math.floor(32_000_000 / 3999));
    expect(verdicts.failure(8099)?.message).toMatch(/32,000,000 characters/);
    const restored = compileAggregate(spec, { schemaless: true }).start(totals.save());
    restored.update(fromRows([{ s: 'new', n: 3999 }]), new Verdicts(1));
    expect(restored.size).toBe(totals.size);
  });

  test('stop when their maximums are too long in all', () => {
    const spec = { groupBy: ['s'], columns: { most: 'max(rpad(s, n))' } };
    expect(() => totalsOf(spec, short(400, 90_000))).toThrow(/shorten what min and max take/);
  });

  test('never give null for a column that is over a limit', () => {
    const { totals } = totalsOf({ columns: { bar: "repeat('#', sum(n))" } }, short(2, 4_000_000));
    expect(() => totals.all()).toThrow(/In the aggregate's columns/);
  });
});
