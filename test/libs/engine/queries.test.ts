import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { QueueSource } from '../../../libs/connectors/index.ts';
import { SQL_LIMITS } from '../../../libs/sql/index.ts';
import * as scoreline from '../../../services/library/index.ts';
import { SEEDED, scratch } from '../../support/index.ts';
import { drain, drop, eventually, range, startStream } from '../../support/streams.ts';

function query(spec, batches, folder = scratch()) {
  const source = new QueueSource();
  for (const records of batches) source.push(records);
  return drain(folder, spec, { source });
}

const sale = (shop, price) => ({ shop, price });
const SALES = [[sale('a', 1), sale('b', 10), sale('a', 3)], [sale('b', 20)]];
const aggregate = { groupBy: ['shop'], columns: { n: 'count(*)', total: 'sum(price)' }, orderBy: ['total desc'] };
const group = (shop, n, total) => ({ shop, n, total });
const FIRST = [group('b', 1, 10), group('a', 2, 4)];

test('where drops rows and counts them, and select computes columns', async () => {
  const { batches, totals } = await query(
    { where: 'price > 2', select: ['upper(shop) AS s', 'price / 2 AS half'] },
    SALES,
  );
  expect(batches).toEqual([
    [
      { s: 'B', half: 5 },
      { s: 'A', half: 1.5 },
    ],
    [{ s: 'B', half: 10 }],
  ]);
  expect(totals).toEqual({ in: 4, out: 3, dropped: 1, dead: 0 });
});

test('where may test a column that keep leaves out', async () => {
  expect((await query({ where: 'price > 15', keep: ['shop'] }, SALES)).rows).toEqual([{ shop: 'b' }]);
});

test.for([
  ['append', [group('b', 1, 20)]],
  ['update', [group('b', 2, 30)]],
  ['complete', [group('b', 2, 30), group('a', 2, 4)]],
])('an aggregate in %s mode', async ([outputMode, second]) => {
  expect((await query({ aggregate, outputMode }, SALES)).batches).toEqual([FIRST, second]);
});

test.for([{ where: 'prise > 2' }, { keep: ['prise'] }, { keep: ['prise'], select: ['*'] }])(
  'a misspelt column in %o gets one warning',
  async (spec) => {
    const { log } = await query(spec, SALES);
    expect(log).toEqual(['No record of the first batch has "prise", so it is null. Did you mean "price"?']);
  },
);

test('a column that is there, but null, gets no warning', async () => {
  expect((await query({ where: 'price > 2' }, [[sale('a', null)]])).log).toEqual([]);
});

test('a field that is absent, or changes its type between batches, stops nothing', async () => {
  const batches = [[{ shop: 'a' }], [sale('a', 1)], [sale('a', 0.5)], [sale('a', '2')], [{ price: 4 }]];
  const running = await query({ aggregate, outputMode: 'complete' }, batches);
  expect(running.batches.at(-1)).toEqual([group(null, 1, 4), group('a', 4, 3.5)]);
});

describe('after a model', () => {
  /** It predicts twice the price. */
  async function withModel() {
    const folder = scratch();
    const stages = [
      { type: 'VectorAssembler', inputCols: ['price'], outputCol: 'features' },
      { type: 'LinearRegression' },
    ];
    const rows = range(5).map((price) => ({ price, label: 2 * price }));
    const registry = await scoreline.openRegistry(`${folder}/.scoreline`);
    await registry.publish('twice', await scoreline.fit({ name: 'twice', stages, split: { test: 0 } }, { rows }));
    await registry.close();
    return folder;
  }

  test('where tests the prediction, and a bad record is a dead letter', async () => {
    const spec = { model: 'twice', keep: ['shop'], where: 'prediction > 30' };
    const { rows, letters } = await query(spec, [...SALES, [sale('c', 'free')]], await withModel());
    const id = expect.stringMatching(/^queue-\w+:3$/);
    expect(rows).toEqual([
      { id, model: 'twice', version: 1, prediction: expect.closeTo(40, 6), values: { shop: 'b' } },
    ]);
    expect(letters).toMatchObject([{ error: { code: 'WRONG_TYPE' }, record: '{"shop":"c","price":"free"}' }]);
  });

  test('select reaches the record, the scores and the version', async () => {
    const spec = { model: 'twice', select: ['shop', 'round(prediction) AS guess', '_model', '_version'] };
    const { batches } = await query(spec, SALES, await withModel());
    expect(batches[1]).toEqual([{ shop: 'b', guess: 40, _model: 'twice', _version: 1 }]);
  });

  test('a misspelt column gets a warning, and a computed one does not', async () => {
    const { log } = await query({ model: 'twice', keep: ['shp', 'features'] }, SALES, await withModel());
    expect(log).toEqual(['Serving twice/1', expect.stringContaining('Did you mean "shop"?')]);
  });

  test('an aggregate totals the predictions', async () => {
    const spec = { model: 'twice', aggregate: { ...aggregate, columns: { total: 'round(sum(prediction))' } } };
    const { batches } = await query({ ...spec, outputMode: 'complete' }, SALES, await withModel());
    expect(batches[1]).toEqual([
      { shop: 'b', total: 60 },
      { shop: 'a', total: 8 },
    ]);
  });
});

describe('running totals', () => {
  const running = { aggregate, outputMode: 'complete' };

  test('are those of all the rows, however they are cut into batches and runs', async () => {
    const row = fc.record({ shop: fc.constantFrom('a', 'null', '', null), price: fc.option(fc.integer()) });
    const runs = fc.array(fc.array(fc.array(row, { minLength: 1 }), { minLength: 1, maxLength: 2 }), {
      minLength: 1,
      maxLength: 3,
    });
    const columns = {
      n: 'count(price)',
      total: 'sum(price)',
      mean: 'avg(price)',
      low: 'min(price)',
      high: 'max(price)',
    };
    const expected = (shop, rows) => {
      const prices = rows.filter((row) => row.shop === shop && row.price !== null).map(({ price }) => price);
      const [n, total] = [prices.length, prices.reduce((sum, price) => sum + price, 0)];
      if (n === 0) return { shop, n, total: null, mean: null, low: null, high: null };
      return { shop, n, total, mean: total / n, low: Math.min(...prices), high: Math.max(...prices) };
    };
    const property = fc.asyncProperty(runs, async (all) => {
      const folder = scratch();
      let last = [];
      for (const batches of all)
        last = (await query({ ...running, aggregate: { groupBy: ['shop'], columns } }, batches, folder)).batches.at(-1);
      const rows = all.flat(2);
      expect(last).toEqual([...new Set(rows.map(({ shop }) => shop))].map((shop) => expected(shop, rows)));
    });
    await fc.assert(property, { ...SEEDED, numRuns: 25 });
  });

  test('keep every digit of a 64-bit key and sum through a restart', async () => {
    const [folder, big] = [scratch(), 2n ** 60n + 1n];
    await query(running, [[sale(big, big), sale(big + 1n, 1)]], folder);
    expect((await query(running, [[sale(big, 2)]], folder)).rows).toEqual([
      group(big, 2, big + 2n),
      group(big + 1n, 1, 1),
    ]);
  });

  test('are not carried into another query', async () => {
    const folder = scratch();
    await query(running, SALES, folder);
    const other = { ...running, aggregate: { ...aggregate, groupBy: ['price'] } };
    await expect(query(other, SALES, folder)).rejects.toThrow('another groupBy');
    await expect(query({ ...running, aggregate: { columns: { n: 'count(*)' } } }, SALES, folder)).rejects.toThrow(
      '--reset',
    );
  });

  test('are not lost by a run without the aggregate', async () => {
    const [folder, source] = [scratch(), { type: 'file', path: 'in' }];
    drop(folder, 'in/1.json', SALES[0]);
    await drain(folder, { ...running, source });
    drop(folder, 'in/2.json', SALES[1]);
    await expect(drain(folder, { source })).rejects.toThrow(/running totals.*--reset/);
  });

  test('go on for known keys at the limit, while new keys are dead letters', async () => {
    const spec = { aggregate: { groupBy: ['k'], columns: { n: 'count(*)' } }, outputMode: 'update' };
    const full = range(SQL_LIMITS.groups.max).map((k) => ({ k }));
    const { batches, letters } = await query({ ...spec, trigger: { maxRecords: full.length } }, [
      full,
      [{ k: -1 }, { k: 0 }],
    ]);
    expect(batches[1]).toEqual([{ k: 0, n: 2 }]);
    expect(letters).toMatchObject([
      { record: '{"k":-1}', error: { message: expect.stringContaining('100,000 groups') } },
    ]);
  });

  test('run on one scorer, while another stands by to go on from them', async () => {
    const folder = scratch();
    const spec = { ...running, source: { type: 'file', path: 'in', settle: '10ms' } };
    drop(folder, 'in/1.json', SALES[0]);
    const first = await startStream(folder, spec);
    await eventually(() => first.batches).toEqual([FIRST]);
    const second = await startStream(folder, spec);
    await eventually(() => second.state()).toBe('standby');
    await first.stop();
    drop(folder, 'in/2.json', SALES[1]);
    await eventually(() => second.batches).toEqual([[group('b', 2, 30), group('a', 2, 4)]]);
  });
});
