import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { QueueSource } from '../../../libs/connectors/index.ts';
import { loadModel } from '../../../libs/models/index.ts';
import { jsonLines, scratch, startScoreline } from '../../support/index.ts';
import { outcomes } from '../../support/pipelines.ts';
import { drop, eventually, range, recordingLogger, registryIn, startStream } from '../../support/streams.ts';
import { eachOnce, LEDGER, ledgerOf, startLearner } from './online/support.ts';

const trainOn = { type: 'file', path: 'in', settle: '10ms' };
const SPEC = { name: 'm', trainOn, stages: LEDGER, publish: { every: '20ms', alias: 'champion' } };
const numbered = (length, from) => range(length, from).map((n) => ({ n }));

async function setUp(base = SPEC) {
  const folder = scratch();
  const registry = await registryIn(folder);
  const start = (changes, options) => startLearner(folder, registry, { ...base, ...changes }, options);
  let files = 0;
  return {
    folder,
    registry,
    start,
    feed: (rows) => drop(folder, `in/${files++}.json`, rows),
    once: (changes, options) =>
      start({ publish: { ...base.publish, every: '1h' }, ...changes }, { once: true, ...options }).finished,
    champion: async () => (await loadModel(registry, 'm')).model,
    versions: async () => (await registry.models())[0]?.versions ?? [],
  };
}

test('a restart goes on from the stored state, and publishes only what is new', async () => {
  const { feed, once, champion, versions } = await setUp();
  expect(await once()).toBeUndefined();
  feed(numbered(10));
  await once();
  await once();
  feed(numbered(5, 10));
  expect((await once()).summary.rows).toMatchObject({ read: 15, train: 15 });
  expect(ledgerOf(await champion())).toEqual(eachOnce(15));
  expect(await versions()).toEqual([1, 2]);
});

test('a learner looks its features up in the saved table, after a restart too', async () => {
  const stages = [
    { type: 'Lookup', table: 'sizes', on: 'k', columns: ['size'] },
    { type: 'VectorAssembler', inputCols: ['size'], outputCol: 'features' },
    { type: 'StreamingLinearRegressionWithSGD', labelCol: 'y' },
  ];
  const tables = { sizes: { path: 'sizes.csv', key: 'id' } };
  const { folder, feed, once, champion } = await setUp({ ...SPEC, data: { path: 'd.csv' }, tables, stages });
  writeFileSync(join(folder, 'sizes.csv'), 'id,size\na,1\nb,3\n');
  writeFileSync(join(folder, 'd.csv'), 'k,y\na,2\n');
  const rows = range(100).map((n) => (n % 2 ? { k: 'a', y: 2 } : { k: 'b', y: 6 }));
  for (const learned of [100, 200]) {
    feed(rows);
    expect((await once()).summary.rows.train).toBe(learned);
  }
  expect(outcomes(await champion(), [{ k: 'b' }])[0].prediction).toBeCloseTo(6, 1);
});

test('kill -9 leaves each record learned exactly once', async () => {
  const { folder, registry, feed, once, champion } = await setUp();
  feed(numbered(5000));
  writeFileSync(join(folder, 'm.json'), JSON.stringify({ ...SPEC, trigger: { maxRecords: 3 } }));
  const learned = async () => (await registry.documents('learners').get('m'))?.value.learned ?? 0;
  for (let kills = 0; kills < 2; kills++) {
    const before = await learned();
    const { child, finished } = startScoreline(['train', 'm.json'], { cwd: folder });
    await eventually(learned).toBeGreaterThan(before + 20);
    child.kill('SIGKILL');
    await finished;
  }
  expect(await learned()).toBeLessThan(5000);
  await once();
  expect(ledgerOf(await champion())).toEqual(eachOnce(5000));
});

test.for([
  ['store what it learns', (feed) => feed(numbered(5, 10))],
  ['publish what it had learned', (_feed, learner) => learner.stop()],
])('a superseded learner cannot %s', async ([, provoke]) => {
  const { registry, feed, start, versions } = await setUp();
  const learned = async () => (await registry.documents('learners').get('m'))?.value.learned;
  feed(numbered(10));
  const old = start({ publish: { every: '1h' } });
  await eventually(learned).toBe(10);
  await registry.takeLease('learner/m');
  provoke(feed, old);
  await expect(old.finished).rejects.toMatchObject({ code: 'SUPERSEDED' });
  expect([await learned(), await versions()]).toEqual([10, []]);
});

test('a learner that is pointed at another folder keeps its weights, and names a file that it passes over', async () => {
  const { folder, feed, once, champion } = await setUp();
  feed(numbered(3));
  await once();
  drop(folder, 'other/0.json', numbered(3, 6));
  drop(folder, 'other/new.json', numbered(3, 3));
  const logger = recordingLogger();
  await once({ trainOn: { ...trainOn, path: 'other' } }, { logger });
  expect(logger.lines).toEqual([
    expect.stringMatching(/^0\.json has changed since it was read, and is not read again/),
  ]);
  expect(ledgerOf(await champion())).toEqual(eachOnce(6));
});

test('a scorer follows the alias as the learner moves it', async () => {
  const { folder, feed, start, versions } = await setUp();
  start();
  feed(numbered(10));
  await eventually(versions).toEqual([1]);
  const source = new QueueSource();
  const { batches } = await startStream(folder, { model: 'm' }, { source });
  const serving = () => source.push([{ n: 1 }]).then(() => batches.at(-1)[0].version);
  expect(await serving()).toBe(1);
  feed(numbered(10));
  await eventually(serving).toBe(2);
});

test('retain prunes old versions, but never one with an alias', async () => {
  const { registry, feed, once, versions } = await setUp({ ...SPEC, publish: { alias: 'champion', retain: 2 } });
  for (const version of range(5, 1)) {
    feed(numbered(3));
    await once();
    if (version === 2) await registry.promote('m', 'pinned', 2);
  }
  expect(await versions()).toEqual([2, 4, 5]);
});

test('stored weights may be tuned, but not given another meaning, except by a reset', async () => {
  const { feed, once, champion } = await setUp();
  const learner = (params) => ({ stages: [LEDGER[0], { type: 'StreamingKMeans', k: 2, ...params }] });
  feed(numbered(8));
  await once();
  feed(numbered(2));
  await once(learner({ decayFactor: 0.5 }));
  expect(ledgerOf(await champion()).rows).toBe(8 / 2 + 2);
  await expect(once(learner({ k: 3 }))).rejects.toThrow('train --reset');
  await once({}, { reset: true });
  expect(ledgerOf(await champion()).rows).toBe(10);
});

describe('a regression', () => {
  const stages = (params) => [LEDGER[0], { type: 'StreamingLinearRegressionWithSGD', ...params }];
  const LINEAR = { ...SPEC, stages: stages() };
  const steady = (length) => range(length).map(() => ({ n: 1, label: 2 }));
  const wild = (length) => range(length).map(() => ({ n: 1000, label: 2 }));
  const lettersIn = (folder) => jsonLines(readFileSync(join(folder, 'm.dead.jsonl'), 'utf8'));

  test('reports the error that it made before learning, and sets bad records aside', async () => {
    const { folder, feed, once } = await setUp(LINEAR);
    feed([...steady(4), { n: 1 }]);
    const { summary } = await once();
    expect(summary.evaluation.metrics).toEqual({ rmse: 2, mse: 4, mae: 2 });
    expect(summary.rows).toMatchObject({ read: 5, train: 4 });
    expect(lettersIn(folder)).toMatchObject([{ id: '0.json:5', error: { code: 'NULL_VALUE' } }]);
  });

  test('keeps its last good state when it diverges, and goes on from there with a smaller step', async () => {
    const { feed, once, versions } = await setUp(LINEAR);
    feed(steady(100));
    await once();
    feed(wild(50));
    await expect(once()).rejects.toMatchObject({ code: 'DIVERGED' });
    expect(await versions()).toEqual([1]);
    expect((await once({ stages: stages({ stepSize: 1e-7 }) })).summary.rows.train).toBe(150);
  });

  test('is not stopped by a lone outlier, but is by two in a row', async () => {
    const { folder, feed, once } = await setUp({ ...LINEAR, trainOn: { ...trainOn, maxFilesPerTrigger: 1 } });
    for (const rows of [steady(100), wild(1), steady(1)]) feed(rows);
    expect((await once()).summary.rows).toMatchObject({ read: 102, train: 101 });
    expect(lettersIn(folder)).toMatchObject([{ id: '1.json:1', error: { code: 'DIVERGED' } }]);
    for (const rows of [wild(1), wild(1)]) feed(rows);
    await expect(once()).rejects.toMatchObject({ code: 'DIVERGED' });
  });

  test('can filter and fill its records with no data to fit on', async () => {
    const cleaning = [{ type: 'Filter', condition: 'n < 100' }, { type: 'DropNull' }];
    const { feed, once } = await setUp({ ...LINEAR, stages: [...cleaning, ...stages()] });
    feed([...steady(3), ...wild(1), { label: 1, n: null }]);
    expect((await once()).summary.rows).toMatchObject({ read: 5, train: 3 });
  });
});
