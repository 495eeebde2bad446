import { expect, it } from 'vitest';
import { csvOf, outcomesOf, stump } from '../../../libs/training/stumps.ts';
import { problem, startApi } from '../../../support/api.ts';

const predict = async (api, ...records: object[]) =>
  (await api.call('POST', 'models/m/predict', { records })).body.predictions.map(
    ({ predictedLabel }) => predictedLabel,
  );

it('names the classes of an upload', async () => {
  const api = await startApi();
  expect(await api.call('POST', 'models/m/versions?classes=a,b,c', stump())).toMatchObject(
    problem(400, 'BAD_USAGE', 'has 2 classes'),
  );
  await api.call('POST', 'models/m/versions?classes=ok,fraud&label=status', stump());
  expect(await predict(api, { size: 1, risk: 0 }, { size: 1, risk: 1 })).toEqual(['ok', 'fraud']);
});

it('runs jobs that import a model from the data folder, and promotes only a better one', async () => {
  const api = await startApi();
  api.startTrainer();
  await api.call('PUT', 'datasets/good.json', stump());
  await api.call('PUT', 'datasets/poor.json', stump({ cut: 5 }));
  await api.call('PUT', 'datasets/data.csv', csvOf(outcomesOf(['ok', 'fraud'], 'status')));
  const specOf = (path: string) => ({
    name: 'm',
    stages: [{ type: 'ImportedModel', path, classes: ['ok', 'fraud'], label: 'status' }],
  });
  const champion = async (request: object) => {
    expect(await api.runJob(request)).toMatchObject({ state: 'succeeded' });
    return (await api.get('models/m')).aliases.champion;
  };

  expect(await champion({ spec: specOf('poor.json') })).toBe(1);
  expect(await champion({ spec: specOf('good.json'), dataset: 'data.csv', ifBetter: true })).toBe(2);
  expect(await champion({ spec: specOf('poor.json'), dataset: 'data.csv', ifBetter: true })).toBe(2);
  expect((await api.get('models/m/versions/2')).metrics.accuracy).toBe(0.9);
  expect(await api.call('POST', 'jobs', { spec: specOf('../good.json') })).toMatchObject(problem(403, 'FORBIDDEN'));
});
