import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Random } from '../../../../libs/core/index.ts';
import { differences, naiveWindow, sqlOf } from '../../../support/naive-windows.ts';
import { range } from '../../../support/streams.ts';
import { IN_2099, loaded, MINUTE, SECOND, START, windowsOf } from './support.ts';

const UNBOUNDED = Number.POSITIVE_INFINITY;
const pick = (random, choices) => choices[random.below(choices.length)];
const sometimes = (random, oneIn, rare, usual) => (random.below(oneIn) === 0 ? rare : usual);

function randomWindow(random) {
  const keys = pick(random, [['card'], ['card'], ['shop'], ['card', 'shop'], []]);
  const unit = pick(random, ['rows', 'range', 'range']);
  const time = unit === 'rows' ? sometimes(random, 4, undefined, 'at') : 'at';
  const bounds = unit === 'rows' ? [0, 1, 3, 30, 70, 300] : [0, SECOND, 20 * SECOND, 3 * MINUTE, 30 * MINUTE];
  const [end, far] = [sometimes(random, 2, 0, pick(random, bounds)), pick(random, bounds)].sort((a, b) => a - b);
  const frame = { keys, time, unit, end, start: sometimes(random, 4, UNBOUNDED, far) };
  const filter = sometimes(random, 4, 'online', undefined);
  const anyColumn = pick(random, ['amount', 'city', 'id']);
  const [offset, fallback] = [pick(random, [0, 1, 2, 9]), pick(random, [undefined, 'nowhere'])];
  return pick(random, [
    { ...frame, filter, fn: pick(random, ['sum', 'avg']), arg: 'amount' },
    { ...frame, filter, fn: pick(random, ['variance', 'var_pop', 'stddev', 'stddev_pop']), arg: 'amount' },
    { ...frame, filter, fn: pick(random, ['min', 'max']), arg: pick(random, ['amount', 'city']) },
    { ...frame, filter, fn: pick(random, ['first', 'last']), arg: anyColumn, ignoreNulls: random.below(2) === 0 },
    { ...frame, filter, fn: 'count', arg: pick(random, [undefined, anyColumn]) },
    { ...frame, filter, fn: 'distinct', arg: anyColumn },
    { ...frame, filter, fn: 'count_if', arg: 'online' },
    { keys, time, fn: 'row_number' },
    { keys, time, fn: 'lag', arg: fallback ? 'city' : anyColumn, offset, fallback },
    { keys, time: 'at', fn: 'sum', arg: 'amount' },
  ]);
}

/** With nulls, ties, pauses, an amount of 1e15 and ids beyond 2^53, and with `late` also late records and the year 2099. */
function randomRecords(random, length, late) {
  const [cards, hasNaN] = [pick(random, [1, 3, 12]), random.below(4) === 0];
  let now = START;
  return range(length).map(() => {
    now += sometimes(random, 60, 10 * MINUTE, random.below(3) * SECOND);
    const behind = random.below(sometimes(random, 6, 900, 10)) * SECOND;
    const amount = sometimes(random, 80, hasNaN ? Number.NaN : 1e15, (1 + random.below(99_999)) / 100);
    return {
      card: sometimes(random, 30, null, `card-${random.below(cards)}`),
      shop: sometimes(random, 30, null, random.below(2)),
      at: late ? sometimes(random, 100, IN_2099, sometimes(random, 8, now - behind, now)) : now,
      amount: sometimes(random, 8, null, amount),
      city: sometimes(random, 8, null, `city ${random.below(40)}`),
      id: sometimes(random, 8, null, sometimes(random, 2, 2n ** 62n + BigInt(random.below(9)), random.below(9))),
      online: sometimes(random, 8, null, random.below(2) === 0),
    };
  });
}

function scenario(seed, late) {
  const random = new Random(seed);
  const windows = range(6).map(() => randomWindow(random));
  const records = randomRecords(random, pick(random, [30, 200, 450]), late);
  return { random, windows, records, expireAfter: pick(random, [undefined, 40 * SECOND, 5 * MINUTE]) };
}

function* batchesOf(records, random) {
  for (let start = 0, end = 0; start < records.length; start = end) {
    end = start + 1 + random.below(pick(random, [3, 80]));
    yield records.slice(start, end);
  }
}

function expectNaive(values, { windows, records, expireAfter }, compared = () => true) {
  for (const [index, window] of windows.entries()) {
    const [actual, expected] = [values.map((row) => row[index]), naiveWindow(window, records, expireAfter)];
    const wanted = (list) => list.map((value, row) => compared(row) && value);
    expect(differences(wanted(actual), wanted(expected)), sqlOf(window)).toEqual([]);
  }
}

const forSeeds = (numRuns, check) => fc.assert(fc.property(fc.nat(), check), { seed: 15, numRuns, endOnFailure: true });

test('in any batches, with late records and the year 2099, every value is that of the definition', () => {
  forSeeds(60, (seed) => {
    const own = scenario(seed, true);
    const { add, history } = windowsOf(own.windows.map(sqlOf), own);
    expectNaive(
      [...batchesOf(own.records, own.random)].flatMap((batch) => add(batch)),
      own,
    );
    expect(history.incomplete).toBe(0);
  });
});

test('evicting all that the frames do not need changes no value of records that come in order', () => {
  let [evicted, runs] = [0, 0];
  forSeeds(60, (seed) => {
    const own = scenario(seed, false);
    const [tight, roomy] = [0, undefined].map((reserve) => windowsOf(own.windows.map(sqlOf), { ...own, reserve }));
    expectNaive(
      [...batchesOf(own.records, own.random)].flatMap((batch) => tight.add(batch)),
      own,
    );
    roomy.add(own.records);
    expect([tight.history.late, tight.history.incomplete]).toEqual([0, 0]);
    [evicted, runs] = [evicted + Number(tight.history.size.events < roomy.history.size.events), runs + 1];
  });
  expect(evicted).toBeGreaterThan(runs / 2);
});

test('after evictions, a late record has the values of the definition, or else is counted as incomplete', () => {
  let incompletes = 0;
  forSeeds(40, (seed) => {
    // An incomplete record has lost its place among the evicted, which later expiries and unbounded `first` would need.
    const own = { ...scenario(seed, true), expireAfter: undefined };
    const ordered = own.windows.filter(
      ({ fn, start, unit }) => !['first', 'last'].includes(fn) || (unit && start < UNBOUNDED),
    );
    const { add, history } = windowsOf(ordered.map(sqlOf), { reserve: 0 });
    const whole = [];
    const values = own.records.flatMap((record) => {
      const before = history.incomplete;
      const row = add([record]);
      whole.push(history.incomplete === before);
      return row;
    });
    incompletes += history.incomplete;
    expectNaive(values, { ...own, windows: ordered }, (row) => whole[row]);
  });
  expect(incompletes).toBeGreaterThan(20);
});

test('a whole data set is taken in order of time, and in its own order among equal times', () => {
  forSeeds(30, (seed) => {
    const own = scenario(seed, true);
    const values = windowsOf(own.windows.map(sqlOf), { ...own, reserve: 0 }).add(own.records, true);
    const order = range(values.length).sort((a, b) => own.records[a].at - own.records[b].at);
    for (const [index, window] of own.windows.entries()) {
      const rows = window.time ? order : range(values.length);
      const records = rows.map((row) => own.records[row]);
      expectNaive(
        rows.map((row) => [values[row][index]]),
        { ...own, windows: [window], records },
      );
    }
  });
});

test('snapshots, taken while records are added, change no bit of any value, however late the records are', () => {
  forSeeds(60, (seed) => {
    const { random, windows, records, expireAfter } = scenario(seed, true);
    const options = { expireAfter, reserve: pick(random, [0, 100]) };
    const expected = windowsOf(windows.map(sqlOf), options).add(records);
    const restarted = windowsOf(windows.map(sqlOf), options);
    const values = [...batchesOf(records, random)].flatMap((batch) => {
      const snapshot = restarted.history.snapshot();
      const chunks = snapshot.chunks[Symbol.iterator]();
      const early = range(random.below(4)).flatMap(() => chunks.next().value ?? []);
      restarted.add([...batch, ...records.slice(0, 20)]);
      restarted.history = loaded(restarted.newHistory(), [...early, ...chunks]);
      snapshot.close();
      return restarted.add(batch);
    });
    expect(values).toEqual(expected);
  });
});

test('records that are only remembered, as in a replay, give later records the same values', () => {
  forSeeds(30, (seed) => {
    const { random, windows, records, expireAfter } = scenario(seed, true);
    const [whole, partly] = range(2).map(() => windowsOf(windows.map(sqlOf), { expireAfter, reserve: 100 }));
    for (const batch of batchesOf(records, random)) {
      const expected = whole.add(batch);
      if (random.below(2) === 0) partly.remember(batch);
      else expect(partly.add(batch)).toEqual(expected);
    }
  });
});
