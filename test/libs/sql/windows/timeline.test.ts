import { expect, test } from 'vitest';
import { Random } from '../../../../libs/core/index.ts';
import { range } from '../../../support/streams.ts';
import { DAY, HOUR, IN_2099, loaded, MINUTE, SECOND, START, windowsOf } from './support.ts';

const BY_CARD = 'PARTITION BY card ORDER BY at';
const IN_HOUR = `OVER (${BY_CARD} RANGE INTERVAL 1 HOUR PRECEDING)`;
const payment = (card, after, amount = 1) => ({ card, at: START + after, amount });

test('a frame holds the record itself, both its bounds, and no later record of the same time', () => {
  const { add } = windowsOf([`count(*) ${IN_HOUR}`, `sum(amount) ${IN_HOUR}`]);
  const records = [payment('a', 0, 1), payment('a', HOUR, 2), payment('a', HOUR, 4), payment('a', HOUR + 1, 8)];
  expect(add(records)).toEqual([
    [1, 1],
    [2, 3],
    [3, 7],
    [3, 14],
  ]);
});

test.for([3, 1000])('1e15, 1e300 and NaN leave no residue in a frame of %i rows', (rows) => {
  const frame = `OVER (ORDER BY at ROWS ${rows - 1} PRECEDING)`;
  const texts = [`sum(amount) ${frame}`, `stddev(amount) ${frame}`, `max(amount) ${frame}`];
  const ordinary = range(rows + 40).map((n) => payment('a', SECOND + n, 0.1 + (n % 7) / 100));
  const huge = [1e15, 1e300, Number.NaN, Number.POSITIVE_INFINITY].map((amount, n) => payment('a', n, amount));
  expect(
    windowsOf(texts)
      .add([...huge, ...ordinary])
      .slice(-40),
  ).toEqual(windowsOf(texts).add(ordinary).slice(-40));
});

test('the variance of large values that differ little is exact, and that of equal values is 0', () => {
  const { add } = windowsOf([`variance(amount) OVER (${BY_CARD})`]);
  expect(add([1, 2, 3].map((n) => payment('a', n, 1e12 + n / 4))).at(-1)).toEqual([1 / 16]);
  expect(add(range(100).map((n) => payment('b', n, 0.1))).at(-1)).toEqual([0]);
});

test('a late record sees only earlier ones, counts in later frames, and is counted', () => {
  const { add, history } = windowsOf([`count(*) ${IN_HOUR}`, `lag(amount) OVER (${BY_CARD})`]);
  const records = [payment('a', 0, 1), payment('a', 5 * HOUR, 2), payment('a', MINUTE, 3), payment('a', 2 * MINUTE, 4)];
  expect(add(records)).toEqual([
    [1, null],
    [1, 1],
    [2, 1],
    [3, 3],
  ]);
  expect([history.late, history.incomplete]).toEqual([2, 0]);
});

test('after evictions, a record that is late by less than its RANGE still finds its frame whole', () => {
  const { add, history } = windowsOf([`count(*) FILTER (WHERE amount = 1) ${IN_HOUR}`], { reserve: 0 });
  add(range(120).map((n) => payment('a', n * MINUTE)));
  const counts = range(400, 120).map((n) => add([payment('a', n * MINUTE), payment('a', (n - 59) * MINUTE, 0)])[1][0]);
  expect([new Set(counts), history.incomplete]).toEqual([new Set([61]), 0]);
  expect(history.size.events).toBeLessThan(500);
});

test('further ORDER BY columns order the records of equal time, in a data set and as they come', () => {
  const texts = ['lag(city) OVER (ORDER BY at, city)'];
  const records = ['c', 'a', 'b'].map((city) => ({ at: START, city }));
  expect(windowsOf(texts).add(records, true).flat()).toEqual(['b', null, 'a']);
  expect(windowsOf(texts).add(records).flat()).toEqual([null, null, 'a']);
});

test('keys that differ only beyond 2^53, or in where a compound key is cut, are different keys', () => {
  const ids = [2n ** 62n, 2n ** 62n + 1n, 2n ** 62n].map((id) => ({ id }));
  expect(windowsOf(['row_number() OVER (PARTITION BY id)']).add(ids).flat()).toEqual([1, 1, 2]);
  const pairs = [
    ['a,', 'b'],
    ['a', ',b'],
    ['null', 'b'],
    [null, 'b'],
  ].map(([card, city]) => ({ card, city }));
  expect(windowsOf(['row_number() OVER (PARTITION BY card, city)']).add(pairs).flat()).toEqual([1, 1, 1, 1]);
});

test('a record with no time, or with a key that is too long, fails alone and is history to no window', () => {
  const own = windowsOf(['row_number() OVER (PARTITION BY shop)', `count(*) ${IN_HOUR}`]);
  const values = own.add([payment('a', 0), { card: 'a', at: null }, payment('a'.repeat(5000), 1), payment('a', 2)]);
  expect(values[3]).toEqual([2, 2]);
  expect(own.verdicts.failures()).toEqual([
    [1, { code: 'NULL_VALUE', message: '"at" is missing, and a window is ordered by it' }],
    [2, { code: 'LIMIT_EXCEEDED', message: expect.stringContaining("4,096 characters in a window's key") }],
  ]);
});

/** A new card every second, each of which pays twice. */
const passersBy = (length, from = 0) =>
  range(length, from).flatMap((n) => [payment(`card-${n}`, n * SECOND), payment(`card-${n}`, n * SECOND)]);

test.for([
  ['RANGE frames', `count(*) OVER (${BY_CARD} RANGE INTERVAL 10 MINUTES PRECEDING)`, undefined],
  ['expireAfter', `row_number() OVER (${BY_CARD})`, 10 * MINUTE],
])('with %s, idle keys are forgotten and their memory is freed', ([, text, expireAfter]) => {
  const { add, history } = windowsOf([text], { expireAfter, reserve: 0 });
  add(passersBy(10_000));
  const early = history.size;
  expect(new Set(add(passersBy(30_000, 10_000)).flat())).toEqual(new Set([1, 2]));
  expect(history.size.keys).toBeLessThan(7000);
  expect(history.size.bytes).toBeLessThan(1.5 * early.bytes);
  add([payment('card-5000', 5001 * SECOND)]);
  expect(history.incomplete).toBe(1);
});

test('times in 2099, of this key or of others, and a clock that is a year behind, erase nothing', () => {
  const { add } = windowsOf([`count(*) ${IN_HOUR}`], { expireAfter: DAY, reserve: 0 });
  const records = range(9000).flatMap((n) => [
    payment('steady', n * SECOND),
    n % 100 === 0 ? payment('behind', n * SECOND - 365 * DAY) : payment(`other-${n % 50}`, n * SECOND),
    ...(n % 40 === 0 ? [{ card: 'steady', at: IN_2099 }] : []),
    ...range(n === 5000 ? 400 : 0).map((card) => ({ card: `wrong-${card}`, at: IN_2099 })),
  ]);
  const values = add(records).flat();
  const countsOf = (card) => values.filter((_, row) => records[row].card === card && records[row].at < IN_2099);
  expect(countsOf('steady')).toEqual(range(9000).map((n) => Math.min(n, 3600) + 1));
  expect(countsOf('behind')).toEqual(range(90).map((n) => Math.min(n, 36) + 1));
});

test.for([3, 4, 32, 33])(
  'of %i sensors that report in turn, one whose clock jumps to 2099 erases nothing',
  (sensors) => {
    const { add } = windowsOf([`count(*) ${IN_HOUR}`], { reserve: 0 });
    const rounds = Math.ceil(8000 / sensors);
    const records = range(rounds).flatMap((n) =>
      range(sensors).map((card) => ({
        card: `${card}`,
        at: (card === 0 && n > rounds / 2 ? IN_2099 : START) + n * SECOND,
      })),
    );
    expect(add(records).slice(1 - sensors)).toEqual(range(sensors - 1).map(() => [rounds]));
  },
);

test('floods of times in 2099 erase nothing, and idle keys are still forgotten between them', () => {
  const { add, history } = windowsOf([`count(*) ${IN_HOUR}`], { reserve: 0 });
  const flood = range(3000).map((n) => ({ card: 'faulty', at: IN_2099 + n }));
  const counts = range(30).flatMap((round) => {
    const others = range(2000).map((n) => payment(`card-${round}-${n}`, round * 20 * MINUTE + n));
    return add([...others, payment('steady', round * 20 * MINUTE + 2000), ...flood])[2000];
  });
  expect(counts).toEqual(range(30).map((round) => Math.min(round, 3) + 1));
  expect(history.size.keys).toBeLessThan(13 * 2000);
});

test('a long frame has the right values at every level of its index, with late records among them', () => {
  const [random, length, rows] = [new Random(3), 30_000, 20_000];
  const frame = `OVER (ORDER BY at ROWS ${rows - 1} PRECEDING)`;
  const { add } = windowsOf([`sum(amount) ${frame}`, `min(amount) ${frame}`, `count(DISTINCT amount) ${frame}`], {
    reserve: 0,
  });
  const order = range(length).map((n) => (n % 1000 === 0 ? n + 700 : n % 1000 === 700 ? n - 700 : n));
  const values = order.flatMap((_, at) =>
    at % 5000 ? [] : add(order.slice(at, at + 5000).map((n) => payment('a', n, n))),
  );
  for (const _ of range(200)) {
    const n = 1000 * random.below(length / 1000) + 701 + random.below(299);
    const [first, count] = [Math.max(0, n - rows + 1), Math.min(n + 1, rows)];
    expect(values[n]).toEqual([((first + n) * count) / 2, first, count]);
  }
});

test('texts that no event holds any more are forgotten, and those that one holds are not', () => {
  const own = windowsOf([`lag(city) OVER (${BY_CARD})`, `first(city) OVER (${BY_CARD})`], { reserve: 0 });
  own.add([{ card: 'quiet', at: START, city: 'Oslo' }]);
  for (const batch of range(20)) {
    const values = own.add(
      range(10_000, batch * 10_000).map((n) => ({ card: 'busy', at: START + n, city: `city-${n}` })),
    );
    expect(values.at(-1)).toEqual([`city-${batch * 10_000 + 9998}`, 'city-0']);
  }
  expect(own.history.size.bytes).toBeLessThan(8_000_000);
  own.history = loaded(own.newHistory(), own.history.snapshot().chunks);
  expect(own.add([{ card: 'quiet', at: START + 1, city: 'Bern' }])).toEqual([['Oslo', 'Oslo']]);
});

test('a snapshot holds the keys that were forgotten while it was being written', () => {
  const own = windowsOf([`count(*) OVER (${BY_CARD} RANGE INTERVAL 10 MINUTES PRECEDING)`], { reserve: 0 });
  own.add(passersBy(3000));
  const [{ keys, events }, snapshot] = [own.history.size, own.history.snapshot()];
  own.add(passersBy(9000, 3000));
  own.history = loaded(own.newHistory(), snapshot.chunks);
  expect(own.history.size).toMatchObject({ keys, events });
  expect(own.add([payment('card-2999', 3000 * SECOND)])).toEqual([[3]]);
});

test('coverage is the event time since the start, or since records were missed', () => {
  const { add, history } = windowsOf([`count(*) ${IN_HOUR}`]);
  add([payment('a', 0), payment('b', 10 * MINUTE)]);
  expect(history.coverage).toEqual({ held: 10 * MINUTE, needed: HOUR, isTime: true });
  history.markGap();
  add([payment('a', DAY), payment('a', DAY + MINUTE)]);
  expect(history.coverage.held).toBe(MINUTE);
});
