import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readValues, Verdicts, valueAt } from '../../../../libs/frame/index.ts';
import { SEEDED } from '../../../support/index.ts';

/** The value, or why it is refused. */
function read(value, type, conventions?) {
  const verdicts = new Verdicts(1);
  const column = readValues({ name: 'x', type, conventions }, [value], verdicts);
  const failure = verdicts.failure(0);
  return failure ? `${failure.code}: ${failure.message}` : valueAt(column, 0);
}

const refused = (code, words) => expect.stringMatching(new RegExp(`^${code}: "x" is .*${words}`));
const [POINT, COMMA] = [{ decimal: 'point' }, { decimal: 'comma' }];

describe('numbers in text', () => {
  test.for([
    ['1,200', undefined, refused('AMBIGUOUS_VALUE', 'may be 1200 or 1.2.* set decimal')],
    ['1,200', POINT, 1200],
    ['1,200', COMMA, 1.2],
    ['2.400', undefined, 2.4],
    ['2.400', COMMA, 2400],
    ['2.400', { ...COMMA, ungrouped: true }, refused('AMBIGUOUS_VALUE', 'may be 2.4 or 2400')],
    ['3.14', COMMA, 3.14],
    ['3,5', undefined, 3.5],
    ['3,5', POINT, refused('WRONG_TYPE', 'set decimal to comma')],
    ['1 234', undefined, 1234],
    ['None', undefined, null],
    ['NaN', undefined, Number.NaN],
    ['NaN', { missing: 'markers' }, null],
    ['CLI=', undefined, refused('WRONG_TYPE', 'decimal.format')],
    ['$5', undefined, refused('WRONG_TYPE', 'must be a number')],
    ['0 days 01:33:00', undefined, refused('WRONG_TYPE', 'must be a number')],
  ])('%j with %j', ([text, conventions, value]) => expect(read(text, 'double', conventions)).toEqual(value));

  test('a JSON number is never read again under a decimal comma', () => {
    expect(read(2.401, 'double', COMMA)).toBe(2.401);
  });

  test.for([
    ['PT1H33M', 5_580_000],
    ['P0DT1H33M0S', 5_580_000],
    ['-PT0.5S', -500],
    ['0 days 01:33:00', 5_580_000],
    ['-1 days +23:59:59', -1000],
    ['1 day, 0:00:00.250000', 86_400_250],
    ['2 days', 172_800_000],
    ['5580s', 5_580_000],
    ['P1M', refused('WRONG_TYPE', '')],
  ])('the duration %j', ([text, value]) => expect(read(text, 'double', { duration: true })).toEqual(value));
});

describe('times', () => {
  const AT = '2024-09-14T18:00:00Z';

  test.for([
    'Sat Sep 14 18:00:00 UTC 2024',
    'Sat Sep 14 18:00:00 2024',
    'Sat Sep 14 2024 20:00:00 GMT+0200 (Central European Summer Time)',
    'Saturday, September 14, 2024 6:00 PM',
    'Sep 14, 2024, 6:00:00\u202fPM',
    '2024-09-14 20:00:00 +0200 CEST',
    '2024-09-14t18:00:00z',
    '9/14/2024 18:00',
    '14/9/2024 18:00',
    '1726336800',
    1726336800000000000n,
  ])('%s', (value) => expect(read(value, 'timestamp')).toBe(AT));

  test.for([
    ['Sat Sep 14 18:00:00 IST 2024', undefined, refused('WRONG_TYPE', 'a time such as')],
    ['2024-09-14 18:00:00 CST', undefined, refused('WRONG_TYPE', 'a time such as')],
    ['02/11/2024', undefined, refused('AMBIGUOUS_VALUE', 'set dateOrder to dmy or mdy')],
    ['02/11/2024', { dateOrder: 'dmy' }, '2024-11-02T00:00:00Z'],
    ['11/25/2024', { dateOrder: 'dmy' }, refused('WRONG_TYPE', 'day first.* set dateOrder to mdy')],
    [20240914, undefined, '2024-09-14T00:00:00Z'],
    [0, undefined, '1970-01-01T00:00:00Z'],
    [253402214400000, undefined, '9999-12-31T00:00:00Z'],
    [86_400, undefined, refused('AMBIGUOUS_VALUE', 'set epochUnit')],
    [45_549.75, undefined, refused('AMBIGUOUS_VALUE', 'set epochUnit')],
    [86_400, { epochUnit: 's' }, '1970-01-02T00:00:00Z'],
    [1_728_000_000, { around1970: false }, '2024-10-04T00:00:00Z'],
    [1_728_000_000, { around1970: true }, refused('AMBIGUOUS_VALUE', '2024-10-04 in seconds, and 1970-01-21 in milli')],
  ])('%j with %j', ([value, conventions, time]) => expect(read(value, 'timestamp', conventions)).toEqual(time));

  test('a date may be a count of days, but has no time of day', () => {
    expect([19_980, -365, 86_400_000].map((value) => read(value, 'date'))).toEqual([
      '2024-09-14',
      '1969-01-01',
      '1970-01-02',
    ]);
    expect(read(1726336800, 'date')).toEqual(refused('WRONG_TYPE', 'has a time of day'));
    expect(read(45_549, 'date')).toEqual(refused('AMBIGUOUS_VALUE', 'spreadsheet'));
  });

  test('from 1900 to 2100, and clear of 1970, a count in any unit gives its time', () => {
    const seconds = fc.integer({ min: -2_208_988_800, max: 4_102_444_799 }).filter((own) => Math.abs(own) >= 1e8);
    fc.assert(
      fc.property(seconds, fc.constantFrom(1n, 10n ** 3n, 10n ** 6n, 10n ** 9n), (own, ticks) => {
        expect(read(BigInt(own) * ticks, 'timestamp')).toBe(new Date(own * 1000).toISOString().replace('.000', ''));
      }),
      { ...SEEDED, numRuns: 2000, unbiased: true },
    );
  });
});

describe('categories', () => {
  test.for([
    [['gold', 'Gold'], 'Gold', 'Gold'],
    [['gold', 'Gold'], ' Gold', 'Gold'],
    [['gold', 'Gold'], 'GOLD', refused('AMBIGUOUS_VALUE', '"gold" or "Gold"')],
    [['gold'], 'ｇｏｌｄ\u200b', 'gold'],
    [['gold'], 'golf', 'golf'],
    [['02134', '2134'], 2134, '2134'],
    [['02134', '002134'], 2134, refused('AMBIGUOUS_VALUE', '')],
    [['1.50', 'x'], 1.5, '1.50'],
    [['1.1', 'x'], '1.10', '1.10'],
    [['09007199254740993'], '9007199254740992', '9007199254740992'],
    [['Yes', 'No'], true, 'Yes'],
    [['Y', 'N'], 0, 'N'],
    [['0', '1', 'X'], true, '1'],
    [['F', 'M'], false, 'false'],
    [['T', 'F', 'A', 'B'], true, 'true'],
    [['Yes', 'No', 'Maybe', 'Never'], 'n', 'n'],
    [['NA', 'EU'], 'NA', 'NA'],
    [['EU'], 'NULL', null],
  ])('among %j, %j', ([categories, value, category]) =>
    expect(read(value, 'string', { categories, missing: 'markers' })).toEqual(category),
  );

  test('with no conventions, as in an imported model, text stays as it is', () => {
    expect([' gold', 'NULL', ''].map((text) => read(text, 'string'))).toEqual([' gold', 'NULL', '']);
  });

  test('an amount in another style is refused, since SQL would misread it', () => {
    const readAmount = (text) => read(text, 'string', { amount: '$1,200' });
    expect(['$240', 240, 'free'].map(readAmount)).toEqual(['$240', '240', 'free']);
    expect(readAmount('240,00 €')).toEqual(refused('WRONG_TYPE', 'like "\\$1,200"'));
  });
});

test.for([{ amount: 2 }, { int: 2, long: 3 }, { int: { int: 2 } }, [2], {}])('%j wraps no number', (value) => {
  expect(read(value, 'double')).toEqual(refused('WRONG_TYPE', 'must be a number'));
});

test('no value makes a reader throw', () => {
  const type = fc.constantFrom('double', 'long', 'boolean', 'date', 'timestamp', 'string');
  const value = fc.oneof(
    fc.jsonValue(),
    fc.double(),
    fc.bigInt(),
    fc.stringMatching(/^[\d.,:/ TZ+-]{1,24}$/),
    fc.dictionary(
      fc.constantFrom('$date', 'seconds', 'nanos', 'long', 'Valid'),
      fc.oneof(fc.jsonValue(), fc.maxSafeInteger()),
    ),
  );
  fc.assert(
    fc.property(value, type, (own, wanted) => {
      expect(String(read(own, wanted, { duration: true, categories: ['a', '1'] }))).not.toMatch(/^Invalid|^undefined/);
    }),
    { ...SEEDED, numRuns: 3000 },
  );
});
