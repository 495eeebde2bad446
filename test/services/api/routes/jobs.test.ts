import { expect, it } from 'vitest';
import { problem, startApi } from '../../../support/api.ts';
import { LINE_CSV } from '../../../support/api-fixtures.ts';
import { lineSpec } from '../../trainer/jobs-contract.ts';

it('refuses at once a job that cannot run', async () => {
  const api = await startApi();
  await api.call('PUT', 'datasets/line.csv', LINE_CSV);
  for (const [request, refusal] of [
    [{ dataset: 'line.csv' }, problem(400, 'BAD_REQUEST', 'a dataset and a label')],
    [{ dataset: 'none.csv', label: 'y' }, problem(404, 'FILE_NOT_FOUND', 'Upload it')],
    [{ spec: lineSpec(), keys: ['x'] }, problem(400, 'BAD_REQUEST', 'keys and time only with a label')],
    [{ spec: lineSpec(), name: 'a b' }, problem(400, 'BAD_USAGE', 'not a valid model name')],
    [{ spec: lineSpec(), ifBetter: true, metric: 'rsme' }, problem(400, 'BAD_REQUEST', 'rmse')],
    ['name: m\nstages:\n  - type: LinearRegresion', problem(400, 'BAD_SPEC', ':3')],
  ])
    expect(await api.call('POST', 'jobs', request)).toMatchObject(refusal);
});
