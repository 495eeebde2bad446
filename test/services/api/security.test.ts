import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { clientOf, problem, startApi } from '../../support/api.ts';
import { line, lineStages, range } from '../../support/api-fixtures.ts';
import { ROOT, scratch } from '../../support/index.ts';

const LEARNER = [lineStages()[0], { type: 'StreamingLinearRegressionWithSGD', labelCol: 'y' }];
const STREAM = { source: { type: 'file', path: 'in' }, sink: { type: 'file', path: 'out' } };

it('publishes the OpenAPI document that is in docs/schemas', async () => {
  const document = await (await startApi()).get('/docs/json');
  await expect(`${JSON.stringify(document, null, 2)}\n`).toMatchFileSnapshot(join(ROOT, 'docs/schemas/openapi.json'));
});

it('asks for a token on every route, and for the write token on all that change something', async () => {
  const api = await startApi({ guard: { readToken: 'read', writeToken: 'write' } });
  const [reader, writer] = ['read', 'write'].map((token) => clientOf(api.url, { authorization: `Bearer ${token}` }));
  const routes = Object.entries((await api.get('/docs/json')).paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => [method.toUpperCase(), path.replace(/\{\w+\}/g, '1')]),
  );
  expect(routes.length).toBeGreaterThan(30);
  for (const [method, path] of routes) {
    const refusals = [];
    for (const client of [api, reader, writer]) {
      const { status } = await client.call(method, path);
      if ([401, 403, 500].includes(status)) refusals.push(status);
    }
    const reads = method === 'GET' || /(predict|infer)$/.test(path);
    expect(refusals, `${method} ${path}`).toEqual(path.includes('/health/') ? [] : reads ? [401] : [401, 403]);
  }
});

it('holds a spec to the data folder, with no socket and no module', async () => {
  const api = await startApi();
  await api.publish('m', line(2));
  const outside = scratch();
  symlinkSync(outside, join(api.dataDir, 'link'));
  const socket = { type: 'socket', host: '127.0.0.1', port: Number(new URL(api.url).port) };
  const module = { type: 'module', path: 'sink.js' };
  const files = ['../beside', outside, 'link', 'link/new'].map((path) => ({ type: 'file', path }));

  for (const part of [
    ...[socket, ...files].flatMap((source) => [{ source }, { labels: { source, on: 'x' } }]),
    ...[module, ...files].flatMap((sink) => [{ sink }, { shadow: { model: 'm', sink } }]),
    ...files.map((deadLetter) => ({ deadLetter })),
  ]) {
    const reply = await api.call('PUT', 'streams/s', { ...STREAM, model: 'm', ...part });
    expect(reply, JSON.stringify(part)).toMatchObject(problem(403, 'FORBIDDEN'));
  }

  for (const job of [
    ...files.flatMap(({ path }) => [
      { name: 'm', data: { path }, stages: lineStages() },
      { dataset: path, label: 'y' },
    ]),
    ...[socket, ...files].map((trainOn) => ({ name: 'm', trainOn, stages: LEARNER })),
  ])
    expect(await api.call('POST', 'jobs', job), JSON.stringify(job)).toMatchObject(problem(403, 'FORBIDDEN'));
  expect([(await api.get('streams')).streams, (await api.get('jobs')).jobs]).toEqual([[], []]);
});

it('holds the default dead-letter file to the data folder too', async () => {
  const api = await startApi();
  symlinkSync(join(scratch(), 'outside'), join(api.dataDir, 's.dead.jsonl'));
  expect(await api.call('PUT', 'streams/s', STREAM)).toMatchObject(problem(403, 'FORBIDDEN'));
  const job = { name: 's', trainOn: STREAM.source, stages: LEARNER };
  expect(await api.call('POST', 'jobs', job)).toMatchObject(problem(403, 'FORBIDDEN'));
});

it('refuses whatever is over a stated limit', async () => {
  const api = await startApi();
  await api.publish('m', line(2));
  const multiplying = range(12).map((level) => `a${level + 1}: &a${level + 1} [${`*a${level},`.repeat(9)}]`);
  const deep = `${'['.repeat(100_000)}${']'.repeat(100_000)}`;
  for (const [method, path, body, limit] of [
    ['POST', 'models/m/predict', { records: range(10_001) }, '10,000 records'],
    ['POST', 'jobs', `a0: &a0 x\n${multiplying.join('\n')}`, 'aliases'],
    ['POST', 'jobs', `{"spec":${deep}}`, 'nesting'],
    ['PUT', 'streams/s', `keep: ${deep}`, 'nesting'],
    ['PUT', 'streams/s', { ...STREAM, where: `${'('.repeat(5000)}x${')'.repeat(5000)}` }, 'levels of brackets'],
    ['PUT', 'streams/s', { ...STREAM, where: `x = '${'a'.repeat(100_000)}'` }, '100,000 characters'],
  ] as const) {
    const reply = await api.call(method, path, body);
    expect(reply.body.detail).toContain(limit);
    expect([400, 413]).toContain(reply.status);
  }
  const { body } = await api.call('POST', 'models/m/predict', `{"records":[{"x":${deep}},{"x":1}]}`);
  expect(body.predictions).toMatchObject([{ error: {} }, { version: 1 }]);
});

it.each([
  ['POST', 'jobs', 2 ** 20],
  ['POST', 'models/m/predict', 2 ** 24],
  ['POST', 'models/m/versions', 2 ** 28],
  ['PUT', 'datasets/a.csv', 2 ** 31],
])('refuses a long body for %s %s before it is sent', async (method, path, limit) => {
  const { url } = await startApi();
  const sending = request(`${url}/api/v1/${path}`, { method, headers: { 'content-length': limit + 1 } });
  sending.on('error', () => {}).flushHeaders();
  const [response] = await once(sending, 'response');
  sending.destroy();
  expect(response.statusCode).toBe(413);
});
