import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseStreamSpec } from '../../../libs/engine/index.ts';
import { fromRows } from '../../../libs/frame/index.ts';
import { fitPipeline } from '../../../libs/ml/index.ts';
import { publishModel } from '../../../libs/models/index.ts';
import { scratch } from '../../support/index.ts';
import { drain, eventually, queueOf, range, recordsIn, registryIn, startStream } from '../../support/streams.ts';

const logistic = (margin) => 1 / (1 + Math.exp(-margin));
const RECORDS = range(40).map((n) => ({ n, x: n / 10 - 2, z: (n % 5) - 2 }));

/** A logistic model whose margin is the weights' sum, less 1. */
function modelOf(weights = [2, 0.5], predictor = 'LogisticRegression') {
  const rows = fromRows(RECORDS.map((record) => ({ ...record, label: record.n % 7 === 0 ? 1 : 0 })));
  const assemble = { type: 'VectorAssembler', inputCols: ['x', 'z'], outputCol: 'features' };
  const { model } = fitPipeline([assemble, { type: predictor }], rows);
  if (predictor !== 'LogisticRegression') return model;
  const stages = model.stages.with(1, {
    ...model.stages[1],
    state: { ...model.stages[1].state, coefficients: [weights], intercepts: [-1] },
  });
  return model.rebuilt({ stages, columns: model.pipeline.columns });
}

const marginOf = ({ x, z }, [a, b] = [2, 0.5]) => a * x + b * z - 1;
const file = (path, more = {}) => ({ type: 'file', path, ...more });

async function site(...models) {
  const folder = scratch();
  const registry = await registryIn(folder);
  for (const model of models.length > 0 ? models : [modelOf()]) await publishModel(registry, 'm', model, {});
  const run = (spec, records = RECORDS) => {
    const source = queueOf(records);
    source.end();
    return drain(folder, { model: 'm', ...spec }, { registry, source, ...(spec.sinks && { sink: undefined }) });
  };
  return { folder, registry, run, written: (path) => recordsIn(join(folder, path)) };
}

test("each sink gets the rows that meet its condition and the stream's, in its own shape", async () => {
  const { run, written } = await site();
  const sinks = [
    file('all', { select: ['n', '_score AS score'] }),
    file('high', { where: '_score > 0.8', explain: 1 }),
    file('flat', { where: 'n = 39', select: ['*'], explain: 'all' }),
  ];
  const { totals, stream } = await run({ keep: ['n'], where: 'n >= 10', sinks });
  const wanted = RECORDS.slice(10);
  const high = wanted.filter((record) => logistic(marginOf(record)) > 0.8);
  expect(written('all')).toEqual(
    wanted.map((record) => ({ n: record.n, score: expect.closeTo(logistic(marginOf(record)), 12) })),
  );
  expect(
    written('high').map(({ values, explanation }) => [
      values,
      explanation.reasons.map(({ input, value }) => [input, value]),
    ]),
  ).toEqual(high.map(({ n, x }) => [{ n }, [['x', x]]]));
  const [{ explanation, ...flat }] = written('flat');
  expect(Object.keys(flat)).toEqual(['n', 'x', 'z', 'prediction', 'probability']);
  expect(explanation.reasons.reduce((sum, { contribution }) => sum + contribution, explanation.base)).toBeCloseTo(
    marginOf(RECORDS[39]),
    12,
  );
  expect(totals).toEqual({ in: 40, out: 30, dropped: 10, dead: 0 });
  expect(stream.stats().counters.bySink).toEqual([30, high.length, 1]);
});

test("a stream's threshold decides the prediction, and a prediction gains no field unasked", async () => {
  const { rows } = await (await site()).run({ threshold: 0.1 });
  expect(rows.map(({ prediction }) => prediction)).toEqual(
    RECORDS.map((record) => Number(logistic(marginOf(record)) >= 0.1)),
  );
  expect(Object.keys(rows[0])).toEqual(['id', 'model', 'version', 'prediction', 'probability']);
});

test('under a canary, each row has the score and the reasons of the version that scored it', async () => {
  const weights = { 1: [2, 0.5], 2: [-1, 3] };
  const { run } = await site(modelOf(weights[1]), modelOf(weights[2]));
  const { rows } = await run({
    canary: { model: 'm/2', percent: 50 },
    where: 'n % 3 > 0',
    select: ['n', '_version', '_score'],
    explain: 'all',
  });
  expect(new Set(rows.map(({ _version }) => _version)).size).toBe(2);
  for (const { n, _version, _score, explanation } of rows) {
    const margin = marginOf(RECORDS[n], weights[_version]);
    expect(_score).toBeCloseTo(logistic(margin), 12);
    const sizes = explanation.reasons.map(({ contribution }) => Math.abs(contribution));
    expect(sizes).toEqual(sizes.toSorted((a, b) => b - a));
    expect(explanation.reasons.reduce((sum, { contribution }) => sum + contribution, explanation.base)).toBeCloseTo(
      margin,
      12,
    );
  }
});

test('a sink that fails is tried again alone', async () => {
  const { folder, run, written } = await site();
  writeFileSync(
    join(folder, 'flaky.mjs'),
    "let calls = 0; export default { addBatch() { if (calls++ < 2) throw new Error('Away'); } };",
  );
  const { log, totals } = await run({ sinks: [file('all'), { type: 'module', path: 'flaky.mjs' }] });
  expect(written('all')).toHaveLength(40);
  expect(totals.out).toBe(40);
  expect(log).toContainEqual(expect.stringMatching(/^sinks\[1\] \(module\).*Away/));
});

describe('refused at the start', () => {
  test.for([
    [
      { where: 'probability[2] > 0.1' },
      'reads probability[2], which is always null. probability has the slots [0] to [1]',
    ],
    [{ sinks: [file('a'), file('b', { where: '_score > 80' })] }, 'sinks[1] would get nothing. _score is from 0 to 1'],
    [{ where: '_score < 0.5', sinks: [file('a', { where: '_score > 0.8' })] }, 'can never be true'],
    [{ sinks: [file('a', { where: "predictedLabel = 'fraud'" })] }, 'which this model does not give'],
    [{ model: undefined, sinks: [file('a', { where: 'n > 2 and n < 1' })] }, 'can never be true'],
  ])('%j', async ([spec, words]) => {
    await expect((await site()).run(spec)).rejects.toMatchObject({
      code: 'BAD_SPEC',
      message: expect.stringContaining(words),
    });
  });

  test('reasons, a threshold or a score from a model that has none', async () => {
    const { run } = await site(modelOf([], 'KMeans'));
    await expect(run({ explain: 1 })).rejects.toMatchObject({ code: 'UNSUPPORTED' });
    await expect(run({ threshold: 0.5 })).rejects.toThrow(/two classes/);
    await expect(run({ sinks: [file('a', { where: '_score > 0' })] })).rejects.toThrow(/does not give/);
  });

  test('but not a stream that writes nothing on purpose', async () => {
    expect((await (await site()).run({ where: 'false' })).totals).toMatchObject({ dropped: 40 });
  });

  const kafka = (topic, more = {}) => ({ type: 'kafka', topic, ...more });
  test.for([
    [{}, 'sink is required'],
    [{ sink: kafka('a'), sinks: [kafka('b')] }, 'sinks cannot be used with sink'],
    [{ sinks: [kafka('a'), kafka('a')] }, 'which sinks[0] uses'],
    [{ sinks: [kafka('a', { where: 'x >' })] }, 'sinks[0].where is not valid'],
    [{ sinks: [kafka('a', { were: 'x' })] }, 'Did you mean "where"'],
    [{ sinks: [kafka('a', { explain: 2 })] }, 'sinks[0].explain needs the stream to have a model'],
    [{ sinks: [kafka('a'), kafka('b')], aggregate: { columns: { n: 'count(*)' } } }, 'only one sink'],
    [{ sinks: [kafka('a'), { type: 'console' }], guarantee: 'exactly-once' }, 'sinks[1] is a console sink'],
  ])('the spec %j', ([more, words]) => {
    expect(() => parseStreamSpec({ name: 's', source: kafka('in'), ...more })).toThrow(words);
  });
});

test('a new version that cannot be explained is not loaded, and the old one serves on', async () => {
  const { folder, registry } = await site();
  const { log, stream } = await startStream(folder, { model: 'm', explain: 1 }, { registry, source: queueOf() });
  await eventually(() => stream.state).toBe('running');
  await publishModel(registry, 'm', modelOf([], 'KMeans'), { alias: 'champion', force: true });
  await eventually(() => log).toContainEqual(expect.stringContaining('m/2 failed to load, so version 1 serves on'));
});

test('nor is one whose score would mean the opposite', async () => {
  const { folder, registry } = await site();
  const { log, stream } = await startStream(
    folder,
    { model: 'm', where: '_score > 0.8' },
    { registry, source: queueOf() },
  );
  await eventually(() => stream.state).toBe('running');
  await publishModel(registry, 'm', modelOf().deciding({ positive: 0 }), { alias: 'champion' });
  await eventually(() => log).toContainEqual(expect.stringContaining('version 1 serves on: Its positive class is "0"'));
});
