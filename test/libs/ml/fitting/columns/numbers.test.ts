import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromRows, Verdicts, valueAt } from '../../../../../libs/frame/index.ts';
import { readNumbers } from '../../../../../libs/ml/fitting/columns/numbers.ts';
import { compileExpression } from '../../../../../libs/sql/index.ts';
import { SEEDED } from '../../../../support/index.ts';

const columnOf = (values) => fromRows(values.map((x) => ({ x })));
const written = (write) => Array.from({ length: 60 }, (_, at) => write(at + 1));
const readingOf = (values, decimal = undefined) => readNumbers('x', columnOf(values).column('x'), decimal);
const two = (n) => String(n % 60).padStart(2, '0');

/** What the SQL that was chosen for `values` makes of a record's text. */
function read(values, text, scale = 0) {
  const verdicts = new Verdicts(1);
  const column = compileExpression(readingOf(values).numbers[scale].sql).evaluate(columnOf([text]), verdicts);
  return verdicts.isLive(0) ? valueAt(column, 0) : verdicts.failure(0).message;
}

const STYLES = [
  [
    (n) => `${n} sqm`,
    { '120 sqm': 120, '7.5sqm': 7.5, 120: 120 },
    ['120 sqft', '12,5 sqm', '1,200 sqm', '1-2 sqm', '１２ sqm'],
  ],
  [(n) => `${n} m2`, { '22 m2': 22 }, ['22 m3', '22 m']],
  [(n) => `$${n},000`, { '$1,200.50': 1200.5, '-$5': -5, '$-5': -5, 240: 240 }, ['€240', '12%', '$2.4k', '$240,00']],
  [(n) => `Rs. ${n},20,000`, { 'Rs. 1,20,000': 120_000 }, ['$5']],
  [(n) => `${n}.5%`, { '12%': 12, '-0.5 %': -0.5 }, ['0.12', '$12']],
  [(n) => `${n}.200,50\u00a0€`, { '1.200,50 €': 1200.5, '2.400\u00a0€': 2400 }, ['1,200.50 €', '1.234']],
  [(n) => `${n},5 kg`, { '3,25 kg': 3.25 }, ['3.125 kg', '500 g']],
  [(n) => (n % 3 ? `${n} kg` : `${n}0 g`), { '2 kg': 2, '500 g': 0.5 }, ['2 lb', '2']],
  [(n) => ['', '', 'k', 'M'].map((unit) => n + unit)[n % 4], { 7: 7, '1.5k': 1500, '2M': 2e6 }, ['2B']],
  [(n) => `${n} ${n % 2 ? 'room' : 'rooms'}`, { '1 room': 1, '3 rooms': 3 }, ['3 beds']],
  [
    (n) => `${n % 9}h ${n}m`,
    { '2h 50m': 170, '2h': 120, '50m': 50, '1.5h': 90 },
    ['170', '2:50', '1d 2h', '50m 2h', '5ms'],
  ],
  [(n) => `PT${n % 5}H${n}M`, { PT1H33M: 93 }, ['P1DT1H']],
  [(n) => `${4 + (n % 3)}'${n % 11}"`, { '5\'11"': 71 }, ['180 cm']],
  [(n) => `${two(n % 24)}:${two(n)}`, { '22:20': 1340, '0:05': 5 }, ['10:20 PM', '22.20', '2220', '22:20:05', '22:70']],
  [
    (n) => `${1 + (n % 12)}:${two(n)} ${n % 2 ? 'AM' : 'pm'}`,
    { '12:05 AM': 5, '12:05 PM': 725, '1:00pm': 780 },
    ['13:00 PM', '1:00'],
  ],
  [(n) => (n % 2 ? `${n}:10` : `1:${two(n)}:03`), { '45:10': 2710, '1:02:03': 3723 }, ['45']],
  [(n) => (n % 2 ? `9:${two(n)}` : `9:${two(n)}:03`), { '9:10': 33_000, '9:10:03': 33_003 }, []],
  [(n) => `${n % 3} days 01:${two(n)}:00`, { '1 days 01:33:00': 91_980 }, ['-1 days +23:00:00']],
  [(n) => (n > 1 ? `${n}.5` : 'T'), { 3: 3, T: null }, ['3,5', '3 mm']],
];

test.each(STYLES.map(([write, ...rest]) => [write(14), write, ...rest]))(
  'text like %s is read, and another unit or style fails its record',
  (_, write, right, refused) => {
    const values = written(write);
    for (const [text, number] of Object.entries(right)) expect(read(values, text), text).toBe(number);
    for (const text of refused) expect(read(values, text), text).toMatch(/^"x" must be written like ".+", but is /);
  },
);

test('a number comes back as it was written, whatever its unit', () => {
  const units = fc.constantFrom('%', '°C', 'sq. ft.', 'km/h', 'm²', 'EUR', '€', '/mo', 'e');
  const numbers = fc.integer({ min: -1e9, max: 1e9 }).map((cents) => cents / 100);
  fc.assert(
    fc.property(units, fc.constantFrom('en', 'de', 'fr', 'en-IN'), numbers, (unit, locale, number) => {
      const write = (own) => `${own.toLocaleString(locale)} ${unit}`;
      expect(
        read(
          written((n) => write(n * 1000.25)),
          write(number),
        ),
      ).toBe(number);
    }),
    { ...SEEDED, numRuns: 40 },
  );
});

test('units that cannot be converted have a column each', () => {
  const values = written((n) => (n % 3 ? `${n} kmpl` : `${n} km/kg`));
  expect(readingOf(values).numbers.map(({ name }) => name)).toEqual(['x_kmpl', 'x_km_kg']);
  expect([read(values, '9 km/kg', 0), read(values, '9 km/kg', 1)]).toEqual([null, 9]);
});

test('odd text in the data is missing, and it says so', () => {
  const values = [...written((n) => `${n} sqm`), '100-120 sqm', 'ask'];
  expect(readingOf(values).notes).toEqual([
    'Reading x as a number: "1 sqm" is 1',
    'Reading 2 other values of x, such as "100-120 sqm", as missing',
  ]);
  expect([read(values, '5-7 sqm'), read(values, 'ask')]).toEqual([null, null]);
});

test("the data's decimal mark settles numbers that show none", () => {
  const values = written((n) => `${n}.200 kg`);
  const first = (decimal) => readingOf(values, decimal).numbers[0].column.values[0];
  expect([first(undefined), first('comma')]).toEqual([1.2, 1200]);
});

test.each([
  ['postcodes', (n) => `0${2100 + n}`],
  ['seats', (n) => `${n}${'ABC'[n % 3]}`],
  ['days', (n) => `${n % 28} ${n % 2 ? 'Jan' : 'March'}`],
  ['codes', (n) => `A${n}`],
  ['addresses', (n) => `${n} ${['High St', 'Elm Rd', 'Oak Ave', 'Mill Lane'][n % 4]}`],
  ['versions', (n) => `1.${n}.2`],
])('%s are not numbers', (_, write) => {
  expect(readingOf(written(write))).toBeUndefined();
});

test('infinities, and what float32 cannot hold, are missing', () => {
  const { numbers, notes } = readingOf([1.5, Infinity, -Infinity, 1e300]);
  expect([0, 1, 2, 3].map((row) => valueAt(numbers[0].column, row))).toEqual([1.5, null, null, null]);
  expect(notes).toEqual(['Reading 3 infinite or huge values of x as missing']);
  expect(readingOf([1.5, null])).toBeUndefined();
});
