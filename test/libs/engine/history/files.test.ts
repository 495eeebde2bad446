import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { publishModel } from '../../../../libs/models/index.ts';
import { scratch } from '../../../support/index.ts';
import { CARD_HOUR, expectFeatures, modelOf, payments, SHOP_FEATURES, TWO_KEYS } from '../../../support/payments.ts';
import {
  asLines,
  drain,
  drop,
  eventually,
  queueOf,
  range,
  recordsIn,
  registryIn,
  startStream,
} from '../../../support/streams.ts';

const RECORDS = payments(300);
const SPEC = { source: { type: 'file', path: 'in' }, model: 'm', keep: ['n', ...Object.keys(TWO_KEYS)] };
const SPENT = { ...SPEC, keep: ['n', 'spent'] };

async function setUp(...models) {
  const folder = scratch();
  const registry = await registryIn(folder);
  for (const model of models) await publishModel(registry, 'm', model);
  await registry.promote('m', 'champion', 1);
  return {
    folder,
    registry,
    add: (from, to) => drop(folder, `in/${from}.jsonl`, RECORDS.slice(from, to)),
    drain: (spec, options = {}) => drain(folder, spec, { registry, ...options }),
    start: (spec, options = {}) => startStream(folder, spec, { registry, ...options }),
  };
}

test.for([1, 7, 1000])('in batches of %i, a stream has the offline values', async (maxRecords) => {
  const { add, drain } = await setUp(modelOf(TWO_KEYS));
  add(0, 40);
  add(40, 90);
  const { rows } = await drain({ ...SPEC, trigger: { maxRecords } });
  expect(rows).toHaveLength(90);
  expectFeatures(rows, TWO_KEYS, RECORDS);
});

test('a restart restores the history from its snapshot, though the files are gone, and a reset forgets it', async () => {
  const { folder, add, drain } = await setUp(modelOf(TWO_KEYS));
  add(0, 100);
  await drain(SPEC);
  rmSync(join(folder, 'in/0.jsonl'));
  await drain(SPEC);
  add(100, 200);
  const { rows, log } = await drain(SPEC);
  expectFeatures(rows, TWO_KEYS, RECORDS);
  expect(log).toContainEqual(
    expect.stringMatching(/Restored the history of m\/1 .*replaying 0 records: 200 events of 15 keys/),
  );
  expectFeatures((await drain(SPEC, { reset: true })).rows, TWO_KEYS, RECORDS.slice(100));
});

test('a version with new windows is warmed from the files, and one with the same windows takes over the history', async () => {
  const { folder, registry, add, start } = await setUp(
    modelOf(CARD_HOUR),
    modelOf(SHOP_FEATURES),
    modelOf(SHOP_FEATURES, 0.5),
  );
  const { batches, stream } = await start({ ...SPENT, model: 'm@champion' });
  for (const [version, features] of [
    [1, CARD_HOUR],
    [2, SHOP_FEATURES],
    [3, SHOP_FEATURES],
  ]) {
    if (version === 3) rmSync(join(folder, 'in'), { recursive: true });
    await registry.promote('m', 'champion', version);
    await eventually(() => stream.stats().models[0]?.version).toBe(version);
    add(100 * version - 100, 100 * version);
    await eventually(() => batches.flat().length).toBe(100 * version);
    expectFeatures(batches.flat().slice(-100), features, RECORDS);
  }
  expect(stream.stats().counters.events.restores).toBe(1);
  expect(stream.stats().history).toMatchObject([{ version: 3, state: 'ready', keys: 3, events: 300 }]);
});

test.for([
  ['the same', CARD_HOUR],
  ['other', SHOP_FEATURES],
])('a canary and a shadow with %s windows have every record as history', async ([, features]) => {
  const { folder, add, drain } = await setUp(modelOf(CARD_HOUR), modelOf(features, 0.5));
  const spec = { ...SPENT, model: 'm/1', trigger: { maxRecords: 3 } };
  add(0, 100);
  await drain(spec);
  add(100, 200);
  const { rows } = await drain({ ...spec, canary: { model: 'm/2', percent: 30, force: true } });
  expectFeatures(
    rows.filter(({ version }) => version === 1),
    CARD_HOUR,
    RECORDS,
  );
  expectFeatures(
    rows.filter(({ version }) => version === 2),
    features,
    RECORDS,
  );
  add(200, 300);
  await drain({ ...spec, shadow: { model: 'm/2', sink: { type: 'file', path: 'shadow' } } });
  const shadowed = recordsIn(join(folder, 'shadow'));
  expect(shadowed).toHaveLength(100);
  expectFeatures(shadowed, features, RECORDS);
});

test('late records are scored and counted, and a record that cannot be read is no history', async () => {
  const { folder, drain } = await setUp(modelOf(TWO_KEYS));
  const arrived = [
    ...RECORDS.slice(0, 20),
    ...RECORDS.slice(25, 90),
    ...RECORDS.slice(20, 25),
    ...RECORDS.slice(90, 120),
  ];
  const bad = [
    { ...RECORDS[50], amount: 'much' },
    { ...RECORDS[51], at: null },
  ];
  drop(folder, 'in/all.jsonl', asLines(arrived.toSpliced(60, 0, ...bad)));
  const { rows, letters, stream } = await drain(SPEC);
  expectFeatures(rows, TWO_KEYS, arrived);
  expect(letters.map(({ error }) => error.code)).toEqual(['WRONG_TYPE', 'NULL_VALUE']);
  expect(stream.observer.recorder.counters.events).toMatchObject({ lateRecords: 5, incompleteRecords: 0 });
});

test('the status says how much history there is, until there is enough', async () => {
  const { add, start } = await setUp(modelOf(CARD_HOUR));
  const { stream, batches } = await start(SPENT);
  add(0, 11);
  await eventually(() => batches.length).toBe(1);
  expect(stream.notices).toEqual([expect.stringContaining('The history of m/1 covers 10m of the 1h that its windows')]);
  expect(stream.stats().history[0].coverage).toEqual({ held: 600, needed: 3600, isTime: true });
  add(11, 61);
  await eventually(() => stream.notices).toEqual([]);
});

test('a source that cannot replay keeps its history in memory, and says so', async () => {
  const { start } = await setUp(modelOf(TWO_KEYS));
  const { source: _, ...spec } = SPEC;
  const { stream, batches } = await start(spec, { source: queueOf(RECORDS.slice(0, 50), RECORDS.slice(50, 100)) });
  await eventually(() => batches.flat().length).toBe(100);
  expectFeatures(batches.flat(), TWO_KEYS, RECORDS);
  expect(stream.notices).toEqual([expect.stringContaining('the source cannot replay')]);
});

test('a history over its limit stops the stream, which goes on from there with a higher one', async () => {
  const { folder, drain } = await setUp(modelOf(CARD_HOUR));
  const crowd = range(9000).map((n) => ({ ...RECORDS[0], n, card: `card-${n % 8000}` }));
  drop(folder, 'in/crowd.jsonl', crowd);
  const spec = { ...SPENT, trigger: { maxRecords: 1000 }, sink: { type: 'file', path: 'out' } };
  await expect(drain({ ...spec, history: { maxMegabytes: 1 } })).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringMatching(/over the limit of 1 MB.*history\.maxMegabytes/),
  });
  await drain(spec);
  expect(recordsIn(join(folder, 'out'))).toHaveLength(9000);
  expectFeatures(recordsIn(join(folder, 'out')), CARD_HOUR, crowd);
});
