// @module-tag needs-redis
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packModel } from '../../../libs/models/index.ts';
import { LOGIN, SECRET, server } from '../../libs/registry/redis/servers.ts';
import { PATIENT, problem, startApi } from '../../support/api.ts';
import { scoreline, scratch } from '../../support/index.ts';
import { redisCli } from '../../support/redis-cli.ts';
import { customerModel, lookupOf, withoutRows } from '../../support/tables.ts';

const customers = { type: 'redis', connection: 'features', key: 'customer:{}' };
const COUNT = { type: 'WithColumn', columns: { n: 'sum(age) OVER (ROWS 9 PRECEDING)' } };
/** It has a predictor and no SQL, so the API scores it in its own process. The other models go to a subprocess. */
const regression = () =>
  customerModel(
    lookupOf('age'),
    { type: 'VectorAssembler', inputCols: ['age'], outputCol: 'features' },
    { type: 'LinearRegression', labelCol: 'x' },
  );

/** The API runs from the build, to which a model from the source is a stranger. */
async function startWithModels(options = {}) {
  const api = await startApi(options);
  return { ...api, publish: async (name: string, model) => api.publish(name, packModel(await model)) };
}

async function boundApi() {
  const redis = await server({ config: [`requirepass "${SECRET}"`, 'appendfsync always'] });
  const cli = (...args: string[]) => redisCli(redis.port, '--no-auth-warning', '-a', SECRET, ...args);
  await cli('HSET', 'customer:b', 'age', '30');
  await cli('HSET', 'customer:c', 'age', 'old');
  const env = { SCORELINE_CONNECTION_FEATURES: `redis://${LOGIN}127.0.0.1:${redis.port}` };
  const api = await startWithModels({ bindings: { bindings: { customers }, baseDir: '.', brokers: '', env } });
  const predict = (model: string, names: string[], rest = {}) =>
    api.call('POST', `models/${model}/predict`, { records: names.map((customer) => ({ customer })), ...rest });
  return { ...api, redis, predict };
}

test('predictions read a live table, in every form of request', async () => {
  const { publish, predict, call } = await boundApi();
  await publish('m', withoutRows(await customerModel(lookupOf('age'))));
  await publish('windowed', customerModel(lookupOf('age'), COUNT));
  await publish('regression', regression());

  expect((await predict('m', ['a', 'b', 'c'])).body.predictions).toMatchObject([
    { values: { age: null } },
    { values: { age: 30 } },
    { error: { code: 'WRONG_TYPE', message: expect.stringContaining('"customers", key "c": "age" is "old"') } },
  ]);
  expect((await predict('m', Array(2000).fill('b'))).body.predictions[1999].values).toEqual({ age: 30 });
  expect((await predict('windowed', ['b'], { history: [{ customer: 'b' }] })).body.predictions[0].values).toEqual({
    n: 60,
  });
  expect((await predict('regression', ['a', 'b'])).body.predictions).toMatchObject([{ error: {} }, { prediction: 0 }]);
  const inputs = [{ name: 'customer', datatype: 'BYTES', shape: [1], data: ['b'] }];
  expect((await call('POST', '/v2/models/m/infer', { inputs })).body.outputs[0].data).toEqual([30]);
  expect((await call('GET', '/v2/models/m')).status).toBe(200);

  const metrics = String((await call('GET', '/metrics')).body);
  expect(metrics).toMatch(/^scoreline_api_table_lookups_total\{table="customers"\} 2008$/m);
  expect(metrics).toMatch(/^scoreline_api_table_misses_total\{table="customers"\} 2$/m);
});

test('an outage is a 503 that shows no address, and passes by itself', async () => {
  const { publish, predict, redis, log } = await boundApi();
  await publish('m', customerModel(lookupOf('age')));
  await publish('regression', regression());
  for (const model of ['m', 'regression']) expect((await predict(model, ['b'])).status).toBe(200);

  await redis.process.kill();
  for (const model of ['m', 'regression']) {
    const reply = await predict(model, ['b']);
    expect(reply).toMatchObject(problem(503, 'TABLE_UNAVAILABLE', '"customers"'));
    expect(reply.body.detail).not.toContain(String(redis.port));
  }
  expect(log.join('\n')).toContain(`127.0.0.1:${redis.port} cannot be reached`);
  expect(log.join('\n')).not.toContain('hunter2');

  await redis.process.start();
  await expect.poll(async () => (await predict('m', ['b'])).body.predictions?.[0].values, PATIENT).toEqual({ age: 30 });
});

test('with no binding the saved rows serve, and a model that has none is refused', async () => {
  const { publish, call } = await startWithModels();
  const model = await customerModel(lookupOf('age'));
  await publish('saved', model);
  await publish('large', withoutRows(model));
  const predict = (name: string) => call('POST', `models/${name}/predict`, { records: [{ customer: 'a' }] });
  expect((await predict('saved')).body.predictions[0].values).toEqual({ age: 1 });
  expect(await predict('large')).toMatchObject(problem(422, 'NO_TABLE'));
});

test('a connection that is not set stops the API at its start', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'tables.yaml'), JSON.stringify({ tables: { customers } }));
  const ended = await scoreline(['serve', 'api', '--port', '0'], { cwd, env: { SCORELINE_TABLES: 'tables.yaml' } });
  expect(ended).toMatchObject({ status: 2, stderr: expect.stringContaining('Set SCORELINE_CONNECTION_FEATURES') });
});

test("a job reads its table from the data folder, and measures the current version on that table's history too", async () => {
  const { dataDir, runJob, call, startTrainer } = await startApi();
  startTrainer();
  const rows = Array.from({ length: 50 }, (_, at) => `a,${at},${at}\n`).join('');
  writeFileSync(join(dataDir, 'data.csv'), `id,at,label\n${rows}`);
  writeFileSync(join(dataDir, 'rates.csv'), `id,since,rate\n${rows}`);
  const specOf = (regParam: number, path = 'rates.csv') => ({
    name: 'm',
    data: { path: 'data.csv' },
    tables: { rates: { path, key: 'id', asOf: 'since' } },
    stages: [
      { type: 'Lookup', table: 'rates', on: 'id', columns: ['rate'], asOf: 'at' },
      { type: 'VectorAssembler', inputCols: ['rate'], outputCol: 'features' },
      { type: 'LinearRegression', regParam },
    ],
  });
  expect(await call('POST', 'jobs', { spec: specOf(0, '../rates.csv') })).toMatchObject(problem(403, 'FORBIDDEN'));
  expect(await runJob({ spec: specOf(0) })).toMatchObject({ state: 'succeeded' });
  // On its saved rows alone, the exact model would lose to this slightly worse one.
  const { result } = await runJob({ spec: specOf(1), alias: 'champion', ifBetter: true });
  expect(result.promotion).toMatchObject({ promoted: false, reason: expect.stringMatching(/^rmse is/) });
});
