import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Random } from '../../../../libs/core/index.ts';
import { parseStreamSpec } from '../../../../libs/engine/index.ts';
import { publishModel } from '../../../../libs/models/index.ts';
import { customers, fitStages } from '../../../support/customers.ts';
import { jsonLines, scoreline, scratch, sharedFile } from '../../../support/index.ts';
import { CARD_HOUR, expectFeatures, modelOf, payments } from '../../../support/payments.ts';
import { asLines, drain, drop, lineServer, queueOf, range, registryIn } from '../../../support/streams.ts';

const FILES = { type: 'file', path: 'in' };

function regressionOn(...inputs: string[]) {
  const stages = [
    { type: 'Imputer', inputCols: inputs, outputCols: inputs.map((_, at) => `x${at}`) },
    { type: 'VectorAssembler', inputCols: inputs.map((_, at) => `x${at}`), outputCol: 'features' },
    { type: 'LinearRegression', labelCol: 'y', regParam: 0.1 },
  ];
  return fitStages(
    stages,
    customers(new Random(1), 100, ({ age }) => ({ y: age, visits: age % 7, 'order.price': age % 5 })),
  );
}

async function setUp(...models) {
  const folder = scratch();
  const registry = await registryIn(folder);
  for (const model of models) await publishModel(registry, 'm', await model);
  return { folder, run: (spec, options = {}) => drain(folder, { model: 'm/1', ...spec }, { registry, ...options }) };
}

const codesOf = (letters) => letters.map(({ error }) => error.code);
const warningsIn = (log) => log.filter((line) => line.startsWith('The input'));
const RECORDS = [{ age: 1, spend: 1 }, { ages: 1, spend: 1 }, { age: null, spend: 1 }, { spend: 1 }, { other: 1 }];

describe('strict', () => {
  const sources = {
    queue: async () => [{}, { source: queueOf(RECORDS) }],
    socket: async () => [
      { source: { ...(await lineServer((socket) => socket.end(asLines(RECORDS)))), format: 'json' } },
    ],
    'a file in several batches': async (folder) => {
      drop(folder, 'in/all.jsonl', RECORDS);
      return [{ source: FILES, trigger: { maxRecords: 2 } }];
    },
    'several files in one batch': async (folder) => {
      for (const [at, record] of RECORDS.entries()) drop(folder, `in/${at}.jsonl`, [record]);
      return [{ source: FILES }];
    },
  };

  test.for(Object.keys(sources))('refuses an absent input, and scores a null, from %s', async (kind) => {
    const { folder, run } = await setUp(regressionOn('age', 'spend'));
    const [spec, options] = await sources[kind](folder);
    const { rows, letters } = await run({ ...spec, strict: true, keep: ['age', 'note'] }, options);
    expect(rows.map(({ values }) => values.age)).toEqual([1, null]);
    expect(codesOf(letters)).toEqual(['MISSING_INPUT', 'MISSING_INPUT', 'NO_INPUTS']);
    const advice = 'The stream is strict: send null for a missing value';
    expect(letters.slice(0, 2).map(({ error }) => error.message)).toEqual([
      `The record lacks the input "age". The nearest key is "ages". ${advice}`,
      `The record lacks the input "age". ${advice}`,
    ]);
  });

  test('refuses CSV records whose columns lack an input, and scores an empty cell', async () => {
    const { run } = await setUp(regressionOn('age', 'spend'));
    const socket = await lineServer((own) => own.end('1,2\n,2\n'));
    const read = (columns) => run({ source: { ...socket, format: 'csv', columns }, strict: true });
    expect((await read(['age', 'spend'])).totals).toMatchObject({ out: 2, dead: 0 });
    expect(codesOf((await read(['ages', 'spend'])).letters)).toEqual(['MISSING_INPUT', 'MISSING_INPUT']);
  });

  test('finds a field that has moved within nested records', async () => {
    const { folder, run } = await setUp(regressionOn('age', 'order.price'));
    drop(
      folder,
      'in/a.jsonl',
      [{ order: { price: 1 } }, { order: { price: null } }, { cart: { price: 1 } }].map((own) => ({ ...own, age: 1 })),
    );
    const { letters } = await run({ source: FILES, strict: true });
    expect(letters).toMatchObject([
      { id: 'a.jsonl:3', error: { message: expect.stringContaining('is "cart.price"') } },
    ]);
  });

  test('holds a record to the inputs of the version that scores it', async () => {
    const { run } = await setUp(regressionOn('age'), regressionOn('age', 'visits'));
    const records = range(60).map(() => ({ age: 1, visit: 1 }));
    const spec = { canary: { model: 'm/2', percent: 50, force: true } };
    const lenient = await run(spec, { source: queueOf(records) });
    const strict = await run({ ...spec, strict: true }, { source: queueOf(records) });
    const countOf = (version) => lenient.rows.filter((row) => row.version === version).length;
    expect(countOf(2)).toBeGreaterThan(10);
    expect(strict.letters.length).toBeGreaterThan(10);
    expect(new Set(strict.rows.map(({ version }) => version))).toEqual(new Set([1]));
    for (const { log } of [lenient, strict])
      expect(warningsIn(log)).toEqual([expect.stringMatching(/"visits" of m\/2 is absent .* nearest key is "visit"/)]);
  });

  test('needs a model', () => {
    const spec = 'name: s\nsource: { type: file, path: in }\nsink: { type: console }\nstrict: true';
    expect(() => parseStreamSpec(spec)).toThrow(/strict needs the stream to have a model/);
  });
});

describe('with windows', () => {
  const ALL = payments(200);
  const lacks = ({ n }) => n % 4 === 1;
  const without = (name) => ALL.map((record) => (lacks(record) ? { ...record, [name]: undefined } : record));
  const SPEC = { source: FILES, keep: ['n', 'spent'] };
  const COUNT = { spent: { ...CARD_HOUR.spent, fn: 'count', arg: 'card' } };

  test('a record that strict refuses is not history, live or on replay, and no lenient snapshot is restored', async () => {
    const { folder, run } = await setUp(modelOf(COUNT));
    const records = without('amount');
    const whole = ALL.filter((record) => !lacks(record));
    drop(folder, 'in/1.jsonl', records.slice(0, 100));
    await run(SPEC);
    drop(folder, 'in/2.jsonl', records.slice(100));
    const { rows, letters, log } = await run({ ...SPEC, strict: true, trigger: { maxRecords: 30 } });
    expect(codesOf(letters)).toEqual(Array(25).fill('MISSING_INPUT'));
    expect(log).toContainEqual(expect.stringContaining('replaying 100 records: 75 events'));
    expectFeatures(rows, COUNT, whole);
  });

  test("a window's key is an input", async () => {
    const { run } = await setUp(modelOf(CARD_HOUR));
    const renamed = ALL.map(({ card, ...record }) => ({ ...record, cards: card }));
    expect(warningsIn((await run({}, { source: queueOf(renamed) })).log)).toEqual([
      'The input "card" of m/1 is absent from every recent record. The nearest key is "cards".',
    ]);
    const { letters } = await run({ strict: true }, { source: queueOf(without('card')) });
    expect(codesOf(letters)).toEqual(Array(50).fill('MISSING_INPUT'));
  });
});

test('a file keeps what its decoder drops: a delete is neither scored, refused nor warned of', async () => {
  const { folder, run } = await setUp(regressionOn('age', 'spend'));
  const change = (op, before, after) => ({ before, after, op, source: { connector: 'postgresql' }, ts_ms: 1 });
  drop(folder, 'in/a.jsonl', [change('c', null, RECORDS[0]), ...Array(9).fill(change('d', RECORDS[0], null))]);
  const { totals, log } = await run({ source: FILES, strict: true, trigger: { maxRecords: 3 } });
  expect(totals).toEqual({ in: 10, out: 1, dropped: 9, dead: 0 });
  expect(warningsIn(log)).toEqual([]);
});

test('a short run warns of a field that was renamed near its end, for the shadow too', async () => {
  const { run } = await setUp(regressionOn('age', 'spend'));
  const records = range(100).map((n) => (n < 90 ? { age: 1, spend: 1 } : { ages: 1, spend: 1 }));
  const shadow = { model: 'm/1', sink: { type: 'file', path: 'shadow' } };
  const { totals, log } = await run({ shadow }, { source: queueOf(records) });
  expect(totals).toMatchObject({ out: 100, dead: 0 });
  expect(warningsIn(log)).toEqual(Array(2).fill(expect.stringMatching(/"age" .* absent .* nearest key is "ages"/)));
});

test('the shop: an absent key, and one key of seven', { tags: ['needs-shared-data'] }, async (context) => {
  const { folder, run } = await setUp();
  await scoreline(['train', sharedFile(context, 'cases/records/shop.csv'), '--label', 'y'], { cwd: folder });
  const cases = jsonLines(readFileSync(sharedFile(context, 'cases/records/shop-silent.jsonl'), 'utf8'));
  const [reference, absent, single] = ['reference', 'absent key', 'one key of seven'].map((name) =>
    cases.find((own) => own.case === name),
  );
  const lenient = await run({ model: 'shop' }, { source: queueOf([absent, single]) });
  expect(lenient.totals.out).toBe(2);
  expect(warningsIn(lenient.log)).toEqual([expect.stringContaining('"item_count" of shop/1 is absent')]);
  const strict = await run({ model: 'shop', strict: true }, { source: queueOf([reference, absent, single]) });
  expect(strict.rows.map(({ prediction }) => Math.round(prediction))).toEqual([491]);
  expect(codesOf(strict.letters)).toEqual(['MISSING_INPUT', 'MISSING_INPUT']);

  const { item_count, ...others } = reference;
  const records = range(1000).map((n) => ({ ...others, items_count: item_count, ...(n < 3 && { plan: 'trial' }) }));
  writeFileSync(join(folder, 'new.jsonl'), asLines(records));
  expect((await scoreline(['score', 'shop', 'new.jsonl'], { cwd: folder })).stderr.split('\n')).toEqual([
    'warning: The input "item_count" of shop/1 is absent from 1,000 of 1,000 rows. The nearest key is "items_count". It was never missing in training.',
    'The input "plan" of shop/1 has an unseen category in 3 of 1,000 rows, such as "trial".',
    '',
  ]);
});
