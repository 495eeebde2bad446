import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, type TestContext } from 'vitest';
import { publishModel } from '../../../dist/libs/models/index.js';
import { problem, startApi } from '../../support/api.ts';
import { LINE_CSV, line, lineStages } from '../../support/api-fixtures.ts';

export const lineSpec = (stages = lineStages()) => ({ name: 'm', data: { path: 'line.csv' }, stages });

export const boosting = (numRound: number) =>
  lineSpec([lineStages()[0], { type: 'XGBoostRegressor', labelCol: 'y', numRound, eta: 0.001, maxDepth: 8 }]);

const ridge = (regParam: number) => lineSpec([lineStages()[0], { ...lineStages()[1], regParam }]);

/** What jobs do on either queue. */
export function jobsContract(locate: (context: TestContext) => string) {
  async function setUp(context: TestContext) {
    const api = await startApi({ location: locate(context) });
    await api.call('PUT', 'datasets/line.csv', LINE_CSV);
    return api;
  }

  it('promotes a version only if it beats the champion on the same rows', async (context) => {
    const api = await setUp(context);
    api.startTrainer();
    const first = await api.runJob(ridge(10));
    expect(first).toMatchObject({
      state: 'succeeded',
      attempts: 1,
      progress: { share: 1 },
      logs: [{ message: 'Published m/1' }],
      result: { version: 1, rows: { read: 60, train: 48, test: 12 } },
    });
    // The data is exactly a line, so the smaller the penalty, the smaller the error.
    const worse = await api.runJob({ spec: ridge(100), ifBetter: true });
    expect(worse.result).toMatchObject({
      version: 2,
      promotion: { promoted: false, reason: expect.stringMatching(/^rmse is .*, against/) },
    });
    expect((await api.get('models/m')).aliases).toEqual({ champion: 1 });
    const better = await api.runJob({ spec: ridge(0), ifBetter: true });
    expect(better.result).toMatchObject({ metrics: { rmse: expect.closeTo(0, 6) }, promotion: { promoted: true } });
    expect((await api.get('models/m')).aliases).toEqual({ champion: 3 });
    expect((await api.get('jobs')).jobs).toEqual([better, worse, first]);
  });

  it('cancels a running job and a queued one, and goes on to the next', async (context) => {
    const api = await setUp(context);
    writeFileSync(join(api.dataDir, 'line.csv'), LINE_CSV + LINE_CSV.replace(/.*\n/, '').repeat(500));
    api.startTrainer();
    const running = `jobs/${(await api.call('POST', 'jobs', boosting(10_000))).body.id}`;
    const queued = `jobs/${(await api.call('POST', 'jobs', lineSpec())).body.id}`;
    const underWay = expect.toSatisfy((share) => share > 0);
    await api.until(running, { state: 'running', progress: { step: 'Fitting XGBoostRegressor', share: underWay } });
    expect(await api.call('DELETE', 'datasets/line.csv')).toMatchObject(problem(409, 'IN_USE'));
    for (const job of [queued, running]) expect((await api.call('DELETE', job)).body.state).toBe('cancelled');

    const failed = await api.runJob(lineSpec(lineStages(['absent'])));
    expect(failed).toMatchObject({ state: 'failed', error: { code: 'MISSING_COLUMN' } });
    expect(await api.get(queued)).toMatchObject({ state: 'cancelled', attempts: 0 });
    expect((await api.get('models')).models).toEqual([]);
    await api.call('DELETE', queued);
    expect(await api.call('GET', queued)).toMatchObject(problem(404, 'NOT_FOUND'));
  });

  it('chooses history features for the keys and the time that a job names', async (context) => {
    const api = await setUp(context);
    const rows = Array.from({ length: 60 }, (_, t) => `k${t % 3},${t},${t % 2}\n`);
    await api.call('PUT', 'datasets/keyed.csv', `k,t,y\n${rows.join('')}`);
    const { id } = (await api.call('POST', 'jobs', { dataset: 'keyed.csv', label: 'y', keys: ['k'], time: 't' })).body;
    api.startTrainer();
    await api.until(`jobs/${id}`, { state: 'succeeded', spec: { split: { orderBy: 't' } } });
    expect((await api.get('models/keyed/versions/1')).history.features[0].name).toBe('k_t_since_last');
  });

  it('finds the version of a trainer that died just after it published', async (context) => {
    const api = await setUp(context);
    const { id } = (await api.call('POST', 'jobs', { dataset: 'line.csv', label: 'y' })).body;
    await publishModel(api.registry, 'line', await line(2), { token: id });
    api.startTrainer();
    await api.until(`jobs/${id}`, { state: 'succeeded', result: { name: 'line', version: 1 } });
    expect((await api.get('models/line')).versions).toEqual([1]);
  });

  it('runs a learner until it is cancelled, and hands it to the next trainer where it left off', async (context) => {
    const api = await setUp(context);
    mkdirSync(join(api.dataDir, 'in'));
    const feed = (name: string) => {
      writeFileSync(join(api.dataDir, 'draft'), 'x,y\n0.5,2\n1.5,4\n');
      renameSync(join(api.dataDir, 'draft'), join(api.dataDir, 'in', name));
    };
    const spec = {
      name: 'm',
      trainOn: { type: 'file', path: 'in', settle: '0ms' },
      stages: [lineStages()[0], { type: 'StreamingLinearRegressionWithSGD', labelCol: 'y' }],
      publish: { every: '100ms', alias: 'champion' },
    };
    const job = `jobs/${(await api.call('POST', 'jobs', spec)).body.id}`;
    expect(await api.call('POST', 'jobs', spec)).toMatchObject(problem(409, 'CONFLICT', 'already learning'));
    const stop = api.startTrainer();
    feed('a.csv');
    await api.until(job, { kind: 'learn', state: 'running', result: { version: 1, rows: { train: 2 } } });
    await stop();
    expect(await api.get(job)).toMatchObject({ state: 'queued', attempts: 0 });

    feed('b.csv');
    api.startTrainer();
    await api.until(job, { state: 'running', result: { version: 2, rows: { train: 4 } } });
    expect((await api.get('models/m')).aliases).toEqual({ champion: 2 });
    expect((await api.call('DELETE', job)).body.state).toBe('cancelled');
  });
}
