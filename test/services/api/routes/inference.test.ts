import { deflateSync, gzipSync } from 'node:zlib';
import { expect, it, vi } from 'vitest';
import { ScorelineError } from '../../../../dist/libs/core/index.js';
import { API_LIMITS } from '../../../../services/api/limits.ts';
import { clientOf, problem, startApi } from '../../../support/api.ts';
import { line } from '../../../support/api-fixtures.ts';

const INFER = '/v2/models/m/infer';
const TENSORS = JSON.stringify({ id: 'a', inputs: [{ name: 'x', shape: [1], datatype: 'FP64', data: [3] }] });

it('is ready only when /readyz is, and says no with a status of 4xx', async () => {
  const api = await startApi();
  const ping = vi.spyOn(api.registry, 'ping').mockRejectedValue(new ScorelineError('IO_FAILED', 'No answer'));
  const statuses = () =>
    Promise.all(
      ['/readyz', '/v2/health/ready', '/v2/health/live'].map(async (path) => (await api.call('GET', path)).status),
    );
  expect(await statuses()).toEqual([503, 400, 200]);
  expect(await api.get('/v2/health/ready')).toEqual({ live: true, ready: false });
  ping.mockRestore();
  expect(await statuses()).toEqual([200, 200, 200]);
});

it.each([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
])('takes a body in %s, within the limit once it is inflated', async (encoding, compress) => {
  const api = await startApi();
  await api.publish('m', line(2));
  const { call } = clientOf(api.url, { 'content-encoding': encoding });
  const { body } = await api.call('POST', INFER, TENSORS);
  const padded = (length: number): Buffer => compress(TENSORS.padEnd(length));
  expect(await call('POST', INFER, padded(API_LIMITS.predictBody.max))).toMatchObject({ status: 200, body });
  expect(await call('POST', INFER, padded(API_LIMITS.predictBody.max + 1))).toMatchObject({ status: 413 });
  expect((await call('POST', 'models/m/predict', compress('{"records": [{"x": 3}]}'))).status).toBe(200);
  for (const broken of [TENSORS, compress(TENSORS).subarray(0, -6)])
    expect(await call('POST', 'models/m/predict', broken)).toMatchObject(
      problem(400, 'BAD_REQUEST', `not valid ${encoding}`),
    );
});

it('names an encoding that it does not take', async () => {
  const { call } = clientOf((await startApi()).url, { 'content-encoding': 'br' });
  expect(await call('POST', 'models/m/predict', '{}')).toMatchObject(problem(415, 'BAD_REQUEST', 'gzip or deflate'));
});
