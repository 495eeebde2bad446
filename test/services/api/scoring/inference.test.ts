import { expect, onTestFinished, test, vi } from 'vitest';
import { packModel } from '../../../../libs/models/index.ts';
import {
  mockServer,
  numberedRows,
  outcomesOf,
  refusingNegatives,
  remoteModel,
} from '../../../libs/runtimes/remote/support.ts';
import { PATIENT, startApi } from '../../../support/api.ts';
import { payment, range } from '../../../support/api-fixtures.ts';

const remote = (params = {}, ...rest) => packModel(remoteModel({ retries: 0, ...params }, ...rest));

const refusal = (status: number, error: RegExp) => ({ status, body: { error: expect.stringMatching(error) } });

async function begin(model = remote()) {
  const [server, other] = [await mockServer(), await mockServer()];
  vi.stubEnv('SCORELINE_CONNECTION_MODELS', server.url);
  vi.stubEnv('SCORELINE_CONNECTION_OTHER', other.url);
  onTestFinished(() => void vi.unstubAllEnvs());
  const api = await startApi();
  await api.publish('m', model);
  const post = (records, more = {}) => api.call('POST', 'models/m/predict', { records, ...more });
  return { server, other, api, post, predict: async (...sent) => outcomesOf((await post(...sent)).body.predictions) };
}

test('a remote model answers on both routes, and is described while its server is away', async () => {
  const { server, api, predict } = await begin();
  server.intercept = refusingNegatives(400);
  const [good, bad] = [1, -1].map((x) => ({ x, y: 2 }));
  expect(await Promise.all([predict([good, bad]), predict([good])])).toEqual([[3, 'RECORD_REFUSED'], [3]]);
  const infer = (data) =>
    api.call('POST', '/v2/models/m/infer', { inputs: [{ name: 'all', datatype: 'FP64', shape: [2, 2], data }] });
  expect((await infer([1, 2, 3, 4])).body.outputs).toMatchObject([{ name: 'prediction', data: [3, 7] }]);
  expect(await infer([1, 2, -3, 4])).toMatchObject(refusal(422, /Row 1.*RECORD_REFUSED/));

  await server.stop();
  expect(await infer([1, 2, 3, 4])).toMatchObject(refusal(503, /"models" cannot be reached.*MODEL_SERVER_UNAVAILABLE/));
  expect(await api.get('/v2/models/m')).toMatchObject({ outputs: [{ name: 'prediction', shape: [-1] }] });
});

test('the history that comes with a request is not inferred', async () => {
  const spent = {
    type: 'WithColumn',
    columns: { spent: 'sum(amount) OVER (PARTITION BY card ORDER BY at ROWS 9 PRECEDING)' },
  };
  const sample = { ...payment('a', 0, 0.5), at: new Date(0) };
  const { server, predict } = await begin(remote({ inputCols: ['amount', 'spent'] }, [spent], sample));
  expect(await predict([payment('a', 9, 5)], { history: range(3).map((minute) => payment('a', minute, 10)) })).toEqual([
    40,
  ]);
  expect(await predict([{ amount: 1, spent: 2 }])).toEqual([3]);
  expect(server.rows()).toEqual([
    [5, 35],
    [1, 2],
  ]);
});

test('a version that is replaced lets its server go, in the API and in its subprocess', async () => {
  const { server, other, api, predict } = await begin();
  other.predict = () => -1;
  expect(await predict(numberedRows(1))).toEqual([0.5]);
  expect(await predict(numberedRows(2000))).toEqual(range(2000).map((x) => x + 0.5));
  expect(server.connections).toBeGreaterThan(1);

  await api.publish('m', remote({ connection: 'other' }));
  await api.registry.promote('m', 'champion', 2);
  await expect.poll(() => predict(numberedRows(1)), PATIENT).toEqual([-1]);
  await expect.poll(() => server.connections, PATIENT).toBe(0);
  expect(other.connections).toBe(1);
});

test("one Scoreline's model can be another's remote model", async () => {
  const { api, predict } = await begin(remote({ connection: 'self', model: 'inner' }));
  vi.stubEnv('SCORELINE_CONNECTION_SELF', api.url);
  await api.publish('inner', remote());
  expect(await predict(numberedRows(3))).toEqual([0.5, 1.5, 2.5]);
});
