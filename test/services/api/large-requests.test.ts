import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { enforceJsonLimits, withEmptyLists } from '../../../services/api/json-limits.ts';
import { PATIENT, startApi } from '../../support/api.ts';
import { line, lineStages, range, train } from '../../support/api-fixtures.ts';
import { SEEDED } from '../../support/index.ts';

const MIB = 2 ** 20;
const tensor = (data: string, shape = [1]) =>
  `{"inputs":[{"name":"x","datatype":"FP64","shape":[${shape}],"data":${data}`;

describe('the limits of a JSON body', () => {
  // No body here is closed, so a parser would have called it malformed.
  it('are met before it is parsed', async () => {
    const api = await startApi();
    await api.publish('m', line(2));
    const [predict, infer] = ['models/m/predict', '/v2/models/m/infer'];
    for (const [method, path, body, limit] of [
      ['POST', predict, `{"records":[${'{},'.repeat(10_000)}`, '10,000 records'],
      ['POST', predict, `{"rec\\u006frds" : [${'0,'.repeat(10_000)}`, '10,000 records'],
      ['POST', predict, `{"records":[{"x":[${'{},'.repeat(1_000_000)}`, '1,000,000 lists and objects'],
      ['POST', predict, `{"records":[{"x":[${'0,'.repeat(8_000_000)}`, '8,000,000 values'],
      ['POST', predict, `{"alias":[${'{},'.repeat(10_000)}`, '20,000 values'],
      ['POST', predict, `{"${'k'.repeat(65_537)}`, '65,536 bytes'],
      ['POST', infer, tensor(`[${'[0],'.repeat(10_001)}`), '10,000 records'],
      ['POST', infer, tensor('['.repeat(66)), '64 levels'],
      ['POST', infer, `{"inputs":[${'{},'.repeat(10_000)}`, '20,000 values'],
      ['POST', infer, `${tensor('[]', [10_000, 801])}}]}`, '8,000,000 values'],
      ['PUT', 'models/m/aliases/a', `{"version":${'['.repeat(64)}`, '64 levels'],
    ]) {
      const reply = await api.call(method, path, body);
      expect([reply.status, reply.body.detail ?? reply.body.error]).toEqual([413, expect.stringContaining(limit)]);
    }
  });

  it('leave out exactly the rows of any body', () => {
    fc.assert(
      fc.property(
        fc.array(fc.jsonValue({ maxDepth: 4 })),
        fc.jsonValue({ maxDepth: 4 }),
        fc.nat(2),
        (rows, other, indent) => {
          const bodies = {
            records: (records) => ({ other, records, nested: { records: rows } }),
            data: (data) => ({
              data: rows,
              inputs: [
                { data, other },
                { name: 'data', shape: [1], data },
              ],
            }),
          };
          for (const [key, bodyWith] of Object.entries(bodies)) {
            const json = Buffer.from(JSON.stringify(bodyWith(rows), null, indent));
            const rest = withEmptyLists(json, enforceJsonLimits(json, key));
            expect(JSON.stringify(JSON.parse(String(rest)))).toBe(JSON.stringify(bodyWith([])));
          }
        },
      ),
      SEEDED,
    );
  });
});

it('refuses large bodies once they fill their room, takes small ones still, and frees the room of a caller that leaves', async () => {
  const api = await startApi();
  const padding = Buffer.alloc(14.25 * MIB, ' ');
  const sockets = [];
  api.http.on('connection', (socket) => sockets.push(socket));
  const unfinished = range(8).map(() => {
    const sending = request(`${api.url}/api/v1/models/m/predict`, { method: 'POST' });
    sending.on('error', () => {}).write(padding);
    onTestFinished(() => void sending.destroy());
    return sending;
  });
  // A probe that overtook one of these bodies would take its room, and the API would then never be full.
  await expect.poll(() => sockets.filter(({ bytesRead }) => bytesRead > padding.length), PATIENT).toHaveLength(8);
  const code = async (size: number) =>
    (await api.call('POST', 'models/m/predict', '{"records":[]}'.padEnd(size))).body.code;
  await expect.poll(() => code(16 * MIB), PATIENT).toBe('BUSY');
  expect(await code(1000)).toBe('MODEL_NOT_FOUND');
  for (const sending of unfinished) sending.destroy();
  await expect.poll(() => code(16 * MIB), PATIENT).toBe('MODEL_NOT_FOUND');
  for (const _ of range(9)) expect(await code(16 * MIB)).toBe('MODEL_NOT_FOUND');
});

it('answers a large request as it does a small one', async () => {
  const api = await startApi();
  await api.publish('m', line(2));
  await api.call('PUT', 'datasets/a.csv', 'x,y\n1,2\n');
  const spec = { name: 'n', data: { path: 'a.csv' }, stages: lineStages() };
  const stream = { source: { type: 'file', path: 'in' }, sink: { type: 'console' } };
  for (const [method, path, body, status] of [
    ['POST', 'models/m/predict', '{"records":[{"x":1},{"x":"abc"},7],"version":1}', 200],
    ['POST', 'models/m/predict', '{"records":[{"x":1,}]}', 400],
    ['POST', '/v2/models/m/infer', `${tensor('[1,2]', [2])}}],"id":"r"}`, 200],
    ['POST', '/v2/models/m/infer', `${tensor('[1,2]', [3])}}]}`, 400],
    ['POST', 'jobs', JSON.stringify(spec), 202],
    ['PUT', 'streams/s', JSON.stringify({ ...stream, modle: 'm' }), 400],
  ] as const) {
    const [small, large] = [await api.call(method, path, body), await api.call(method, path, body.padEnd(MIB / 2))];
    expect([small.status, large.status]).toEqual([status, status]);
    expect(large.body).toMatchObject(path === 'jobs' ? { name: 'n', dataset: 'a.csv' } : small.body);
  }
  const stored = await api.call('PUT', 'streams/s', JSON.stringify(stream).padEnd(MIB / 2));
  expect(stored).toMatchObject({ status: 201, body: { spec: { name: 's', ...stream } } });
});

it.runIf(process.platform === 'linux')(
  'answers probes while a prediction is held up, and survives the end of its process',
  async () => {
    const api = await startApi();
    await api.publish('plain', line(2));
    await api.publish('sql', train([{ type: 'WithColumn', columns: { t: 'upper(s)' } }], [{ s: 'a' }]));
    const predict = () => api.call('POST', 'models/sql/predict', { records: [{ s: 'b' }] });
    const before = children();
    await predict();
    const [pid] = children().filter((child) => !before.includes(child));

    // Stopped, the process is as slow as any expression could make it.
    process.kill(pid, 'SIGSTOP');
    const answered = vi.fn();
    const held = predict().finally(answered);
    expect(await api.get('/healthz')).toEqual({ status: 'ok' });
    expect((await api.call('POST', 'models/plain/predict', { records: [{ x: 1 }] })).status).toBe(200);
    expect(answered).not.toHaveBeenCalled();
    process.kill(pid, 'SIGKILL');
    expect((await held).body.predictions).toMatchObject([{ values: { t: 'B' } }]);
  },
);

const children = () => readFileSync(`/proc/${process.pid}/task/${process.pid}/children`, 'utf8').split(' ').map(Number);
