import { describe, expect, test } from 'vitest';
import { Random } from '../../../../../libs/core/index.ts';
import { DAY_MS, fromRows } from '../../../../../libs/frame/index.ts';
import { choosePipeline, evaluate } from '../../../../../libs/ml/index.ts';
import { outcomes, train } from '../../../../support/pipelines.ts';

const START = Date.UTC(2024, 2, 1);
const day = (days) => new Date(START + Math.round(days * DAY_MS));

/** Rows with a feature `x` of noise and a label `y` of two classes, unless `more` gives others. */
function table(more, length = 400) {
  const random = new Random(1);
  return Array.from({ length }, (_, row) => {
    const y = Number(random.below(5) === 0);
    return { x: random.gaussian(), y, ...more({ row, y, random }) };
  });
}

const choose = (rows, request = {}, task = undefined) => choosePipeline(fromRows(rows), 'y', task, request);
const featuresOf = ({ stages }) => stages.find(({ type }) => type === 'VectorAssembler').inputCols;
const quickly = ({ stages }, rows) => train(stages.with(-1, { ...stages.at(-1), numRound: 60, eta: 0.3 }), rows);

describe('a leak', () => {
  test.each([
    ['a category', ({ y }) => ({ after: y ? 'closed' : 'open' }), /^"after" alone predicts "y"/],
    ['a number', ({ y, random }) => ({ after: y * 2 + random.next() }), /^"after" alone predicts "y"/],
    [
      'a value that some of one class have',
      ({ y, row }) => ({ after: y && row % 2 ? row / 7 : null }),
      /^"after" is filled in only.* is 1\./,
    ],
    [
      'the label in another unit',
      ({ random }) => [random.next()].map((y) => ({ y, after: `$${(y * 900).toFixed(2)}` }))[0],
      /^"after" alone/,
    ],
    [
      'the end of what the label times',
      ({ random }) =>
        [[random.next() * 9, random.next() / 24]].map(([at, took]) => ({
          start: day(at),
          end: day(at + took),
          y: took * 1440,
        }))[0],
      /^"end" gives "y" away/,
    ],
  ])('is named: %s', (_, more, warning) => {
    expect(choose(table(more)).warnings).toEqual([expect.stringMatching(warning)]);
  });

  test.each([
    ['a strong feature', ({ y, random }) => ({ z: 2.5 * y + random.gaussian() })],
    ['many small categories', ({ random }) => ({ z: `kind ${random.below(190)}` })],
    ['gaps at random', ({ random }) => ({ z: random.below(9) ? null : random.next() })],
    ['the only column', ({ y }) => ({ x: y + 0.5 })],
  ])('is not %s', (_, more) => {
    expect(choose(table(more)).warnings).toEqual([]);
  });
});

describe('an id that recurs', () => {
  test.each([
    ['card', (n) => `c${n}`],
    ['card', (n) => `4111 1111 1111 ${1000 + n}`],
    ['card_id', (n) => 7000 + n],
    ['cc_num', (n) => 4e15 + 977 * n],
    ['CustomerID', (n) => n % 8],
  ])('is left out: %s', (name, write) => {
    const chosen = choose(table(({ random }) => ({ [name]: write(random.below(40)) })));
    expect([featuresOf(chosen), chosen.leftOut]).toEqual([['x'], [[name, expect.stringContaining(`--key ${name}`)]]]);
  });

  test("is a feature, with a warning, if it is such as a shop's", () => {
    const chosen = choose(table(({ random }) => ({ store_id: random.below(40) })));
    expect([featuresOf(chosen), chosen.warnings]).toEqual([
      ['x', 'store_id'],
      [expect.stringMatching(/^"store_id" looks like an id/)],
    ]);
  });

  test('is not a kind of card or device, or a measure of a user', () => {
    const more = ({ random }) => ({
      ...{ card: random.below(2) ? 'visa' : 'amex', device: `Galaxy S${random.below(30)}` },
      ...{ visits_per_user: random.below(50), heat_index: random.below(50) },
    });
    expect(choose(table(more))).toMatchObject({ leftOut: [], warnings: [] });
  });

  test('is used if nothing else is left, but one for each row is not', () => {
    const chosen = choose(table(({ row }) => ({ x: 1, user_id: row % 30 })));
    expect(chosen.notes).toEqual(['Using user_id, though it is an id: no other column is left']);
    expect(() => choose(table(({ row }) => ({ x: 1, id: row })))).toThrow('No column can predict "y"');
  });
});

describe('times', () => {
  test.each([
    [3, ['hour']],
    [90, ['dayofweek', 'hour']],
    [500, ['month', 'dayofweek', 'hour']],
    [3000, ['year', 'month', 'dayofweek', 'hour']],
  ])('over %i days give %j', (days, parts) => {
    const chosen = choose(table(({ random }) => ({ at: day(random.next() * days) })));
    expect([featuresOf(chosen), chosen.split]).toEqual([['x', ...parts.map((part) => `at_${part}`)], undefined]);
    expect(chosen.notes).toEqual([expect.stringMatching(/the year.* of at/)]);
  });

  test.each([
    ['timestamps', (at) => day(at), {}, 'a_to_b_seconds', 43_200],
    ['the time and another', (at) => day(at), { time: 'b' }, 'a_to_b_seconds', 43_200],
    ['times of day', (at) => day(at).toISOString().slice(11, 16), {}, 'a_to_b', 720],
  ])('have their gap as a feature: %s', (_, write, request, name, gap) => {
    const rows = table(({ random }) => {
      const [at, y] = [random.next() * 30, random.next() * 0.9];
      return { a: write(at), b: write(at + y), y: 5 + y };
    });
    const model = quickly(choose(rows, request), rows);
    const [{ values, prediction }] = outcomes(model, [{ a: write(3.75), b: write(4.25) }], [name]);
    expect([values[name], prediction]).toEqual([gap, expect.closeTo(5.5, 1)]);
  });
});

describe('a log', () => {
  test.each([
    ['oldest first', ({ row }) => ({ at: day(row / 40) })],
    ['newest first', ({ row }) => ({ at: day(-row / 40) })],
    ['a little out of order', ({ row, random }) => ({ at: day((row + 9 * random.next()) / 40) })],
    ['one device after another', ({ row }) => ({ at: day((row % 100) / 10) })],
  ])('is split by its time: %s', (_, more) => {
    const chosen = choose(table(more));
    expect([chosen.split, featuresOf(chosen)]).toEqual([{ orderBy: 'at' }, ['x', 'at_hour']]);
  });

  test('may count its time, and has its months once they recur', () => {
    expect(choose(table(({ row }) => ({ ts: 1.7e9 + 60 * row }))).split).toEqual({ orderBy: 'ts' });
    expect(featuresOf(choose(table(({ row }) => ({ at: day(3 * row) }))))).toEqual([
      'x',
      'at_hour',
      'at_dayofweek',
      'at_month',
    ]);
  });

  test('whose latest rows have one class is split at random, with a warning', () => {
    const chosen = choose(table(({ row, y }) => ({ at: day(row / 40), y: row < 200 ? y : 0 })));
    expect([chosen.split, chosen.warnings]).toEqual([
      undefined,
      [expect.stringContaining('too few classes in common')],
    ]);
  });

  test('with no time gets a warning, and a table that is sorted by its label does not', () => {
    const drifting = table(({ row, random }) => ({ x: Math.sin(row / 20) + random.next() / 9 }));
    expect(choose(drifting).warnings).toEqual([expect.stringMatching(/^Neighbouring rows are much alike/)]);
    const sorted = table(({ row, random }) => ({
      y: Math.floor(row / 100),
      x: 3 * Math.floor(row / 100) + random.gaussian(),
    }));
    expect(choose(sorted).warnings).toEqual([]);
  });
});

describe('a label', () => {
  test.each([
    ['with a unit', (y) => `${y.toFixed(1)} kg`, 'unknown'],
    ['of money', (y) => `$${y.toFixed(2)}`, 'ask'],
    ['that is sometimes infinite', (y) => y, Infinity],
  ])('%s is a number, and rows with none are left out', (_, write, odd) => {
    const rows = table(({ row, random }) => [random.next()].map((x) => ({ x, y: row % 50 ? write(100 * x) : odd }))[0]);
    const chosen = choose(rows);
    expect([chosen.task, chosen.notes.at(-1)]).toEqual(['regression', 'Leaving out 8 rows with no y']);
    const model = quickly(chosen, rows);
    expect(model.signature.inputs.map(({ name }) => name)).toEqual(['x']);
    expect(outcomes(model, [{ x: 0.5 }])[0].prediction).toBeCloseTo(50, -0.5);
    expect(evaluate(model, fromRows(rows))).toMatchObject({ evaluation: { rows: 392 }, failures: [] });
  });

  test('of a few values with a unit keeps them as classes, unless regression is asked for', () => {
    const rows = table(({ y }) => ({ y: y ? '36 months' : '60 months' }));
    expect(quickly(choose(rows), rows).signature.classes).toEqual(['36 months', '60 months']);
    expect(choose(rows, {}, 'regression').task).toBe('regression');
  });

  test('in two currencies is refused', () => {
    expect(() => choose(table(({ row, y }) => ({ y: `${y ? '$' : '€'}${row}` })))).toThrow('"y" is in several units');
  });
});

test("numbers that are all like a spreadsheet's days get a warning, and others of that size none", () => {
  const warningsFor = (spread) => choose(table(({ random }) => ({ opened: 45_000 + random.below(spread) }))).warnings;
  expect(warningsFor(300)).toEqual([expect.stringMatching(/^"opened" is read as a number.*spreadsheet/)]);
  expect(warningsFor(30_000)).toEqual([]);
});
