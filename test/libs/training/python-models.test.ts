import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { publishModel } from '../../../libs/models/index.ts';
import { mergeAccuracy } from '../../../libs/monitor/index.ts';
import { checkSpec } from '../../../libs/spec/index.ts';
import { fitSpec, pipelineSpecSchema } from '../../../libs/training/index.ts';
import { startApi } from '../../support/api.ts';
import { jsonLines, scoreline } from '../../support/index.ts';
import { drain, drop, eventually, queueOf, recordsIn, registryIn, startStream } from '../../support/streams.ts';
import { HISTORY, pythonModels } from './python-models.ts';

const imported = (path: string, options = {}) => ({ type: 'ImportedModel', path, ...options });
const DATA = { data: { path: 'payments.csv' } };
const FEATURES = ['amount', 'payments_1h', 'spent_1h'];
const second = ({ probability }) => probability[1];

async function fitted(baseDir: string, stages: object[], keys = {}) {
  const spec = checkSpec({ name: 'm', stages: [HISTORY, ...stages], ...keys }, pipelineSpecSchema);
  return (await fitSpec(spec, { baseDir })).model;
}

const SCALE = { type: 'ImportedModel', path: 'scaler.pkl' };

test.for([
  ['a forest', 'forest', [imported('forest.pkl')], 9],
  ['a scaler and a forest', 'second', [SCALE, imported('second.pkl')], 9],
  ['one entry of a dict', 'forest', [imported('bundle.pkl', { pick: 'forest' })], 9],
  [
    'two entries of a dict',
    'second',
    [imported('bundle.pkl', { pick: 'scaler' }), imported('bundle.pkl', { pick: 'second' })],
    9,
  ],
  ['an isolation forest', 'isolation', [imported('isolation.pkl')], 9],
  ['a scaler and an ONNX graph', 'linear', [SCALE, imported('linear.onnx')], 5],
])("windows feed %s in a stream, which gives scikit-learn's answers", async ([, name, stages, digits]) => {
  const { folder, payments, accuracyOf, expected } = await pythonModels();
  const registry = await registryIn(folder);
  const measured = await fitted(folder, stages, DATA);
  expect(measured.details.evaluation.metrics.accuracy).toBe(name === 'isolation' ? undefined : accuracyOf(name));
  for (const model of [measured, await fitted(folder, stages)]) {
    await publishModel(registry, 'm', model);
    const source = { type: 'file', path: 'payments.csv', settle: '0ms' };
    const spec = { name: `run${model === measured}`, model: 'm/latest', source, trigger: { maxRecords: 70 } };
    const { rows } = await drain(folder, spec, { registry });
    expect(rows.map(second)).toEqual(expected(name, digits));
    expect(rows).toHaveLength(payments.length);
  }
});

test.for([
  ['scaler.pkl', {}, 'features'],
  ['scaler.onnx', { features: FEATURES }, 'variable'],
])('%s feeds a model that is trained and tuned here', async ([path, options, featuresCol]) => {
  const { folder } = await pythonModels();
  const stages = [
    imported(path, options),
    { type: 'StringIndexer', inputCol: 'status', outputCol: 'label' },
    { type: 'LogisticRegression', featuresCol },
  ];
  const tune = { grid: { 'LogisticRegression.regParam': [100, 0] }, metric: 'logLoss' };
  const { details } = await fitted(folder, stages, { ...DATA, tune });
  expect([details.rows.train, details.tuning.best]).toEqual([240, 1]);
  expect(details.evaluation.metrics.areaUnderROC).toBeGreaterThan(0.9);
  expect(details.profile.features.map(({ name }) => name).sort()).toEqual(
    ['at', 'card', 'prediction', ...FEATURES].sort(),
  );
});

describe('two pickles', () => {
  async function published() {
    const models = await pythonModels();
    const registry = await registryIn(models.folder);
    await publishModel(registry, 'm', await fitted(models.folder, [imported('forest.pkl')], DATA));
    await publishModel(registry, 'm', await fitted(models.folder, [SCALE, imported('second.pkl')], DATA));
    const answerOf = ({ version }, row: number) =>
      expect.closeTo(models.answers[row][version === 1 ? 'forest' : 'second'], 9);
    return { ...models, registry, answerOf };
  }

  test('share a stream as champion, canary and shadow', async () => {
    const { folder, registry, answerOf, expected } = await published();
    const { rows } = await drain(
      folder,
      {
        source: { type: 'file', path: 'payments.csv', settle: '0ms' },
        model: 'm',
        canary: { model: 'm/2', percent: 30 },
        shadow: { model: 'm/2', sink: { type: 'file', path: 'shadow' } },
      },
      { registry },
    );
    expect(new Set(rows.map(({ version }) => version))).toEqual(new Set([1, 2]));
    expect(rows.map(second)).toEqual(rows.map(answerOf));
    expect(recordsIn(join(folder, 'shadow')).map(second)).toEqual(expected('second'));
  });

  test('are swapped with their history whole, and each has its live accuracy', async () => {
    const { folder, payments, answers, registry, answerOf } = await published();
    const source = queueOf(payments.slice(0, 150).map((payment, key) => ({ ...payment, key })));
    const labels = { source: { type: 'file', path: 'labels', settle: '0ms' }, on: 'key' };
    drop(
      folder,
      'labels/all.jsonl',
      payments.map(({ status }, key) => ({ key, status })),
    );
    const { batches, log, stream } = await startStream(
      folder,
      { model: 'm', keep: ['key'], labels },
      { registry, source },
    );
    await eventually(() => batches.flat()).toHaveLength(150);
    await registry.promote('m', 'champion', 2);
    await eventually(() => log.join()).toContain('Serving m/2 in place of');
    source.push(payments.map((payment, key) => ({ ...payment, key })).slice(150));
    await eventually(() => batches.flat()).toHaveLength(300);

    const rows = batches.flat();
    expect(rows.map(({ version }) => version)).toEqual(rows.map((_, row) => (row < 150 ? 1 : 2)));
    expect(rows.map(second)).toEqual(rows.map(answerOf));
    const accuracy = (name: string, from: number) =>
      payments
        .slice(from, from + 150)
        .filter(({ status }, row) => answers[from + row][name] > 0.5 === (status === 'ok')).length / 150;
    await eventually(() => mergeAccuracy([stream.stats().accuracy]).versions).toMatchObject([
      { version: 2, rows: 150, accuracy: accuracy('second', 150) },
      { version: 1, rows: 150, accuracy: accuracy('forest', 0) },
    ]);
  });
});

test.for([
  [['scaler.pkl', 'second.pkl'], 'second', 9],
  [['scaler.pkl', 'linear.onnx'], 'linear', 5],
])('import %j measures the chain on --data', async ([paths, name, digits]) => {
  const { folder: cwd, accuracyOf, expected } = await pythonModels();
  const run = (...args: string[]) => scoreline([...args, '--registry', 'registry'], { cwd });
  const { stdout, stderr } = await run('import', ...paths, '--name', 'm', '--data', 'features.csv', '--json');
  expect(stdout && JSON.parse(stdout).metrics.accuracy, stderr).toBe(accuracyOf(name));
  expect(jsonLines((await run('score', 'm', 'features.csv')).stdout).map(second)).toEqual(expected(name, digits));
});

test('the API takes a pickle, an entry of a dict and an ONNX graph', async () => {
  const [api, { folder, features, expected }] = [await startApi(), await pythonModels()];
  const upload = (file: string, query = '') =>
    api.call('POST', `models/m/versions${query}`, readFileSync(join(folder, file)));
  const predict = async (records: object[]) =>
    (await api.call('POST', 'models/m/predict', { version: 'latest', records })).body.predictions;

  expect((await upload('bundle.pkl')).body.detail).toContain('pick');
  for (const [file, query] of [
    ['forest.pkl', ''],
    ['bundle.pkl', '?pick=forest&classes=bad,good'],
  ]) {
    expect((await upload(file, query)).status).toBe(201);
    expect((await predict(features)).map(second)).toEqual(expected('forest'));
  }
  expect((await api.get('models/m/versions/latest')).signature.classes).toEqual(['bad', 'good']);
  expect((await upload('linear.onnx', '?features=a,b,c')).status).toBe(201);
  expect(
    await predict([
      { a: 0, b: 0, c: 3 },
      { a: 0, b: 0, c: -3 },
    ]),
  ).toMatchObject([{ predictedLabel: 'fraud' }, { predictedLabel: 'ok' }]);
});
