import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { denseVector, fromRows, inSlices, toRows, Verdicts, valueAt } from '../../../libs/frame/index.ts';
import { compileAggregate, compileExpression, compileFeature } from '../../../libs/sql/index.ts';
import { jsonTokensOf } from '../../../libs/sql/json-tokens.ts';
import { SEEDED } from '../../support/index.ts';
import { outcomes, train } from '../../support/pipelines.ts';
import { select, times } from './support.ts';

function valuesOf(text, records, fields?) {
  const column = compileExpression(text).evaluate(fromRows(records, fields), new Verdicts(records.length));
  return records.map((_, row) => valueAt(column, row));
}

describe('lambdas', () => {
  test('a parameter is not a column, and hides one only inside its lambda', () => {
    expect(compileExpression('filter(a, (x, i) -> x.y > i + k) || transform(x, K -> k)').columns).toEqual([
      'a',
      'k',
      'x',
    ]);
    const windowed = compileFeature('sum(size(filter(a, x -> x > k))) OVER (PARTITION BY c ORDER BY t)', []);
    expect(windowed.columns).toEqual(['c', 't', 'a', 'k']);
  });

  test('a model reads no parameter, even one that has the name of a renamed column', () => {
    const stages = [
      { type: 'Rename', columns: { w: 'least' } },
      { type: 'WithColumn', columns: { out: "array_join(filter(split(s, ' '), w -> length(w) > least), '+')" } },
    ];
    const model = train(stages, [{ s: 'a', w: 1 }]);
    expect(outcomes(model, [{ s: 'a bb ccc', w: 1 }], ['out'])).toEqual([{ values: { out: 'bb+ccc' } }]);
  });

  test("a model reads a record's array as it is", () => {
    const stages = [
      { type: 'Filter', condition: 'size(a) > 0' },
      { type: 'WithColumn', columns: { out: 'array_max(transform(a, x -> x * 2))' } },
    ];
    const model = train(stages, [{ a: [1] }]);
    expect(outcomes(model, [{ a: [3, 4] }], ['out'])).toEqual([{ values: { out: 8 } }]);
    expect(outcomes(model, [{ a: 'text' }], ['out'])).not.toEqual([{ values: expect.anything() }]);
  });

  test("a Tokenizer's tokens are an array of text", () => {
    const stages = [
      { type: 'Tokenizer', inputCol: 's', outputCol: 'words' },
      { type: 'WithColumn', columns: { all: 'string(words)', long: 'filter(words, w -> length(w) > 1)' } },
    ];
    const values = { all: '[a, bb]', long: ['bb'] };
    expect(outcomes(train(stages, [{ s: 'a' }]), [{ s: 'A bb' }], ['all', 'long'])).toEqual([{ values }]);
  });

  test('an aggregate does not take a parameter for a key', () => {
    const spec = {
      groupBy: ['x'],
      columns: { total: 'sum(size(filter(a, x -> x > 1)))', list: 'transform(array(1), v -> v + x)' },
    };
    const totals = compileAggregate(spec, { schemaless: true }).start();
    totals.update(fromRows([{ x: 5, a: [1, 2, 3] }]), new Verdicts(1));
    expect(toRows(totals.all())).toEqual([{ x: 5, total: 2, list: [6] }]);
  });

  test('they agree with JavaScript on any arrays of a record', () => {
    const record = fc.record({ a: fc.option(fc.array(fc.integer({ min: -9, max: 9 }))), k: fc.nat(9) });
    const items = [
      'filter(a, (x, i) -> x + i > k)',
      'transform(a, x -> size(filter(a, y -> y < x + k)))',
      'exists(a, x -> x = k)',
    ];
    const expected = ({ a, k }) =>
      a
        ? [a.filter((x, i) => x + i > k), a.map((x) => a.filter((y) => y < x + k).length), a.includes(k)]
        : [null, null, null];
    fc.assert(
      fc.property(fc.array(record), (records) => void expect(select(items, records)).toEqual(records.map(expected))),
      SEEDED,
    );
  });

  test('a vector is an array of doubles', () => {
    const frame = fromRows([{}]).with([['v', denseVector('v', 1, [Float64Array.of(0.25), Float64Array.of(0.75)])]]);
    const column = compileExpression('transform(filter(v, p -> p > 0.5), p -> p - v[0])').evaluate(
      frame,
      new Verdicts(1),
    );
    expect(valueAt(column, 0)).toEqual([0.5]);
  });
});

describe('limits', () => {
  const STEPS = expect.stringContaining('50,000,000 steps of a lambda');
  const [long, short] = [
    { a: times(20_000, String), s: 'x'.repeat(20_000) },
    { a: ['1'], s: 'x' },
  ];

  test.each([
    'exists(a, x -> exists(a, y -> y = s))',
    'exists(a, x -> array_contains(a, s))',
    "exists(a, x -> contains(s, x) and x = '')",
    'exists(a, x -> length(repeat(x, 9000)) = 0)',
    'exists(slice(a, 1, 400), x -> levenshtein(s, repeat(x, 99)) = 0)',
  ])('a lambda whose work is quadratic fails its long row alone: %s', (text) => {
    expect(select([text], [short, long, short])).toEqual([[false], STEPS, [false]]);
  });

  test('a long array may be filtered and transformed', () => {
    const record = { a: times(100_000, (at) => `word${at}`) };
    expect(select(["size(transform(filter(a, w -> w like '%7'), w -> upper(w)))"], [record])).toEqual([[10_000]]);
  });

  test.each([
    ['transform(a, x -> s)', { a: times(300, () => 1), s: 'x'.repeat(3000) }],
    ['array_join(a, s)', { a: times(300, () => 1), s: 'x'.repeat(3000) }],
    [`from_json(s, 'array<struct<${'n'.repeat(900)}: int>>')`, { s: `[${times(1000, () => '{}')}]` }],
  ])('a result cannot be much longer than its row: %#', (text, record) => {
    expect(select([text], [record])).toEqual([expect.stringContaining('SQL may add to one row')]);
  });

  test('levenshtein refuses two long texts, unless a threshold makes them cheap', () => {
    const records = [{ a: 'ab'.repeat(5000), b: 'ba'.repeat(5000) }];
    expect(select(['levenshtein(a, b)'], records)).toEqual([expect.stringContaining('25,000,000 pairs')]);
    expect(select(['levenshtein(a, b, 5)'], records)).toEqual([[2]]);
  });
});

test.each([
  ['map(k, 1, 2, 2)', 2, /key "2" twice/],
  ['map(k, 1)', null, /key cannot be null/],
  ['slice(array(1), k, 1)', 0, /cannot start at 0/],
  ["format_string('%c', k)", -1, /no character for -1/],
  ['hash(cast(k as decimal(30, 1)))', 1e15, /more than 15 digits/],
])('where Spark would fail the job, or we would be inexact, the row fails alone: %s', (text, k, message) => {
  expect(select([text], [{ k }, { k: 1 }])).toEqual([expect.stringMatching(message), [expect.anything()]]);
  expect(select([`if(k = 1, ${text}, null)`], [{ k }])).toEqual([[null]]);
});

test.each([
  ['aggregate(a, 0, (x, y) -> x + y)', /no function "aggregate"/],
  ['sum(timestamp(a) - timestamp(b)) OVER (ORDER BY t)', /cannot hold an interval. Cast it to bigint/],
  ['transform(a, x -> sum(x) OVER (ORDER BY t))', /cannot read a lambda's parameter/],
  ['a - b > INTERVAL 1 MONTH', /months or years can only be added/],
  ['double(date(a) - date(b))', /Cast it to bigint first/],
  ["from_json(s, 'a INT', map('mode', 'FAILFAST'))", /takes no options/],
  ["from_json(s, 'a INTT')", /no type "INTT".*"int"/],
  ["from_json(s, 'a INT').b", /no field "b"/],
  ["format_string('%tY', t)", /"%t" is not supported/],
  ["format_string('%s', date(d))", /its argument is date/],
  ["decode(s, 'UTF-16')", /but not "UTF-16"/],
  ['timestampdiff(DAYS, a, b)', /no unit "days".*"day"/],
  [`cast(a as ${'array<'.repeat(5000)}int${'>'.repeat(5000)})`, /limit of 200 levels/],
])('what is not supported is refused before any data: %#', (text, message) => {
  expect(() => compileFeature(text, [])).toThrow(message);
});

test('an element comes out of an array or a map as it went in', () => {
  const values = {
    double: fc.double(),
    long: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
    string: fc.string({ unit: fc.constantFrom(...'"\\[]{},: nul😀\n') }),
    timestamp: fc.integer({ min: -4e15, max: 4e15 }).map((micros) => micros / 1000),
  };
  for (const [type, value] of Object.entries(values))
    fc.assert(
      fc.property(value, (v) => {
        const of = (text) => valuesOf(text, [{ v }], [{ name: 'v', type }]);
        for (const text of ['array(v)[0]', 'map(v, array(v))[v][0]', 'transform(array(1), i -> v)[0]'])
          expect(of(text)).toEqual(of('v'));
      }),
      SEEDED,
    );
});

test('levenshtein is the edit distance, or -1 past its threshold', () => {
  const distance = ([a, ...as], [b, ...bs]) => {
    if (a === undefined || b === undefined) return [a, ...as, b, ...bs].filter(Boolean).length;
    return a === b
      ? distance(as, bs)
      : 1 + Math.min(distance(as, bs), distance([a, ...as], bs), distance(as, [b, ...bs]));
  };
  const text = fc.string({ unit: fc.constantFrom('a', 'b', '😀'), maxLength: 6 });
  fc.assert(
    fc.property(text, text, fc.nat(4), (a, b, k) => {
      const wanted = distance(a, b);
      expect(select(['levenshtein(a, b)', 'levenshtein(a, b, k)'], [{ a, b, k }])).toEqual([
        [wanted, wanted > k ? -1 : wanted],
      ]);
    }),
    SEEDED,
  );
});

test('from_json reads any valid JSON, and no part of one that is cut short', () => {
  fc.assert(
    fc.property(
      fc.dictionary(fc.string(), fc.jsonValue()),
      fc.string({ unit: 'grapheme' }),
      fc.nat(),
      (other, a, cut) => {
        const s = JSON.stringify({ other, a }, null, 1);
        expect(valuesOf("from_json(s, 'a string').a", [{ s }])).toEqual([a]);
        expect(jsonTokensOf(s.slice(0, 1 + (cut % (s.length - 1))))).toBeUndefined();
      },
    ),
    SEEDED,
  );
});

describe('hashes', () => {
  // From Spark: hash(1), hash(1L) and hash(1D).
  const [INT, LONG, DOUBLE] = [-559580957, -1712319331, -460888942];

  test("a record's whole number is a long in any batch, unless it is cast", () => {
    for (const other of [2, 2.5, 'text', [1]])
      expect(select(['hash(v)', 'hash(int(v))', 'hash(double(v))'], [{ v: 1 }, { v: other }])[0]).toEqual([
        LONG,
        INT,
        DOUBLE,
      ]);
  });

  test('an int stays one when its batch is computed in slices', () => {
    const small = compileExpression('int(n)');
    const compute = (slice, verdicts) => slice.with([['small', small.evaluate(slice, verdicts)]]);
    const frame = inSlices(fromRows([{ n: 1 }, { n: 1 }]), new Verdicts(2), compute, 1);
    expect(valueAt(compileExpression('hash(small)').evaluate(frame, new Verdicts(2)), 1)).toBe(INT);
  });

  test('a field of mixed types has the same hash in training as in scoring', () => {
    const stages = [
      { type: 'WithColumn', columns: { h: 'hash(v)' } },
      { type: 'StringIndexer', inputCol: 'h', outputCol: 'index', stringOrderType: 'frequencyDesc' },
    ];
    const model = train(stages, [{ v: 1 }, { v: 1 }, { v: 'a' }]);
    expect(outcomes(model, [{ v: 1 }], ['index'])).toEqual([{ values: { index: 0 } }]);
  });

  test('a whole feature that is hashed stays a long in a trained model', () => {
    const stages = [
      { type: 'WithColumn', columns: { small: 'int(n)' } },
      { type: 'WithColumn', columns: { a: 'hash(n)', b: 'hash(small)' } },
      { type: 'VectorAssembler', inputCols: ['n', 'a', 'b'], outputCol: 'features' },
    ];
    const model = train(stages, [{ n: 1 }, { n: 2 }]);
    expect(outcomes(model, [{ n: 1 }, { n: 1.5 }], ['a', 'b'])).toEqual([
      { values: { a: LONG, b: INT } },
      expect.objectContaining({ code: 'WRONG_TYPE' }),
    ]);
  });
});

test("a record's result is the same alone and in any batch, whatever the types of its fields", () => {
  const items = [
    ...[
      `from_json('[{"a":1},{"a":2}]', 'array<struct<a: int>>')[string(a)]`,
      'hash(a, b)',
      'xxhash64(array(a, b))',
      'array(a, b)',
      'array_distinct(a)',
      'sort_array(a)',
      'array_union(a, b)',
    ],
    ...[
      "concat_ws('-', a, b)",
      'reverse(a)',
      'a || b',
      'filter(a, x -> x > 1 or b is null)',
      'transform(a, x -> hash(x))',
      'map_keys(a)',
    ],
    ...[
      "format_string('%s %d %<.1f', a, b)",
      "map(1, 'one', 2, 'two')[a]",
      "map('a', 1)[b]",
      'array_position(a, b)',
      'ceil(a, 1)',
    ],
  ];
  const value = fc.constantFrom(null, 1, 2, 2.5, 'a', '1', true, [], [1, 1], [2.5, 1], ['a', null], [[1], 'b'], {
    a: 1,
  });
  fc.assert(
    fc.property(
      fc.constantFrom(...items),
      fc.array(fc.record({ a: value, b: value }), { minLength: 2, maxLength: 3 }),
      (text, records) => {
        expect(select([text], records)).toEqual(records.flatMap((record) => select([text], [record])));
      },
    ),
    { ...SEEDED, numRuns: 500 },
  );
});
