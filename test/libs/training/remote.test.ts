import { expect, onTestFinished, test, vi } from 'vitest';
import { checkSpec } from '../../../libs/spec/index.ts';
import { fitSpec, pipelineSpecSchema } from '../../../libs/training/index.ts';
import { mockServer, remoteStage } from '../runtimes/remote/support.ts';
import { folderOf, outcomesOf } from './stumps.ts';

async function fitted(stages: object[], keys = {}) {
  const server = await mockServer();
  server.predict = ([, risk]) => (risk > 0.5 ? 'bad' : 'good');
  vi.stubEnv('SCORELINE_CONNECTION_MODELS', server.url);
  onTestFinished(() => void vi.unstubAllEnvs());
  const baseDir = folderOf({ 'data.csv': outcomesOf(['good', 'bad']) });
  const { model } = await fitSpec(checkSpec({ name: 'm', stages, ...keys }, pipelineSpecSchema), { baseDir });
  return { model, server };
}

const CLASSIFIER = { inputCols: ['size', 'risk'], classes: ['good', 'bad'] };
const DATA = { data: { path: 'data.csv' } };

test('a remote model needs no data, and its server is not called', async () => {
  const window = { type: 'WithColumn', columns: { seen: 'count(*) OVER (PARTITION BY card ORDER BY at)' } };
  const { model, server } = await fitted([
    window,
    remoteStage({ inputCols: ['seen', 'x', 'city'], types: { city: 'string' } }),
  ]);
  expect(Object.fromEntries(model.signature.inputs.map(({ name, type }) => [name, type]))).toEqual({
    card: 'string',
    at: 'timestamp',
    x: 'double',
    city: 'string',
  });
  expect(server.requests).toEqual([]);
});

test('with data it is measured on every row, and has a baseline for drift', async () => {
  const { details } = (await fitted([remoteStage({ ...CLASSIFIER, labelCol: 'label' })], DATA)).model;
  expect([details.evaluation.rows, details.evaluation.metrics.accuracy, details.baseline.accuracy]).toEqual([
    100, 0.9, 0.5,
  ]);
  expect(details.profile.features.map(({ name }) => name)).toEqual(['size', 'risk', 'prediction']);
});

test('with no label, each row is sent once, for drift alone', async () => {
  const { model, server } = await fitted([remoteStage(CLASSIFIER)], DATA);
  expect([model.details.evaluation, server.rows().length]).toEqual([undefined, 100]);
});
