import { expect, onTestFinished, test, vi } from 'vitest';
import { loadModel } from '../../../services/library/index.ts';
import { mockServer, numberedRows, outcomesOf, remoteModel } from '../../libs/runtimes/remote/support.ts';
import { train } from '../../support/pipelines.ts';
import { eventually } from '../../support/streams.ts';

async function loaded(model) {
  const server = await mockServer();
  vi.stubEnv('SCORELINE_CONNECTION_MODELS', server.url);
  onTestFinished(() => void vi.unstubAllEnvs());
  return { server, model: loadModel(model.toBytes()) };
}

test('scoreAsync takes any model, and score refuses one that must be waited for', async () => {
  const { server, model } = await loaded(remoteModel());
  expect(() => model.score(numberedRows(1))).toThrow('Call scoreAsync');
  expect(await model.scoreAsync([{ x: 1, y: 2, id: 'a' }], { keep: ['id'] })).toEqual([
    { id: 'record:0', prediction: 3, values: { id: 'a' } },
  ]);
  await expect(model.scoreAsync('rows')).rejects.toThrow('an array of records');
  await model.close();
  await eventually(() => server.connections).toBe(0);

  const plain = loadModel(train([{ type: 'WithColumn', columns: { twice: '2 * x' } }]).toBytes());
  expect(await plain.scoreAsync(numberedRows(3))).toEqual(plain.score(numberedRows(3)));
});

test('records join a history in the order of the calls, and only those that are scored are sent', async () => {
  const counting = [{ type: 'WithColumn', columns: { y: 'count(*) OVER (PARTITION BY k ROWS 9 PRECEDING)' } }];
  const record = { x: 10, k: 'a' };
  const { server, model } = await loaded(remoteModel({}, counting, record));
  const history = model.createHistory([record]);
  const results = await Promise.all(
    [history, history, [record]].map((own) => model.scoreAsync([record], { history: own })),
  );
  expect(results.flatMap(outcomesOf)).toEqual([12, 13, 12]);
  expect(outcomesOf(await model.scoreAsync([{ x: 1, y: 1 }, { x: 1 }]))).toEqual([2, 'NO_HISTORY']);
  expect(server.rows()).toHaveLength(4);
});
