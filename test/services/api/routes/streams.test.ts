import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parseStreamSpec } from '../../../../dist/libs/engine/spec/stream.js';
import { statusDocuments } from '../../../../dist/libs/engine/status.js';
import { StreamRecorder } from '../../../../dist/libs/monitor/index.js';
import { PATIENT, problem, startApi } from '../../../support/api.ts';
import { line, threshold } from '../../../support/api-fixtures.ts';
import { jsonLines } from '../../../support/index.ts';

const specOf = (output: string, more = {}) => ({
  source: { type: 'file', path: 'in', format: 'jsonl', settle: '0ms' },
  model: 'm',
  keep: ['x'],
  sink: { type: 'file', path: output },
  ...more,
});

async function setUp() {
  const api = await startApi();
  await api.publish('m', line(2), line(3));
  const input = join(api.dataDir, 'in');
  mkdirSync(input);
  let files = 0;
  return {
    ...api,
    feed(...values: unknown[]) {
      writeFileSync(join(input, '.draft'), values.map((x) => `${JSON.stringify({ x })}\n`).join(''));
      renameSync(join(input, '.draft'), join(input, `${++files}.jsonl`));
    },
    /** "x:version" for each result. */
    written(folder: string) {
      const names = readdirSync(join(api.dataDir, folder)).filter((name) => /^[^._]/.test(name));
      const results = names.sort().flatMap((name) => jsonLines(readFileSync(join(api.dataDir, folder, name), 'utf8')));
      return results.map(({ values, version }) => `${values.x}:${version}`);
    },
  };
}

it('checks a stream when it is sent', async () => {
  const api = await setUp();
  await api.publish('wider', line(2, ['x', 'z']));
  await api.publish('other', threshold(5));
  const put = (spec: unknown) => api.call('PUT', 'streams/s', spec);
  const canary = (model: string, force = false) => put(specOf('out', { canary: { model, percent: 5, force } }));

  const misspelt = 'source: { type: file, path: in }\nmodle: m\nsink: { type: console }';
  expect(await put(misspelt)).toMatchObject(problem(400, 'BAD_SPEC', 'body:2'));
  expect(await put(specOf('out', { name: 't' }))).toMatchObject(problem(400, 'BAD_SPEC', 'the path names "s"'));
  expect(await put(specOf('out', { model: 'n' }))).toMatchObject(problem(404, 'MODEL_NOT_FOUND'));
  expect(await canary('wider')).toMatchObject(problem(409, 'INCOMPATIBLE_MODEL', 'canary.force'));
  expect(await canary('other', true)).toMatchObject(problem(409, 'INCOMPATIBLE_MODEL', 'classification'));
  expect(await canary('wider', true)).toMatchObject({ status: 201, body: { state: 'waiting', replicas: 0 } });
  expect((await api.get('streams')).streams).toEqual([await api.get('streams/s')]);
});

it('runs a stored stream through a promotion, a pause, a change and its removal', async () => {
  const api = await setUp();
  api.startScorer();
  await api.call('PUT', 'streams/s', specOf('out'));
  api.feed(1, 'abc');
  await api.until('streams/s', {
    state: 'running',
    version: 1,
    lag: 0,
    records: { in: 2, out: 1, dead: 1 },
    recent: [{ prediction: expect.closeTo(3, 6) }],
    deadLetters: [{ id: '1.jsonl:2', code: 'WRONG_TYPE' }],
  });

  await api.call('PUT', 'models/m/aliases/champion', { version: 2 });
  await api.until('streams/s', { version: 2 });
  await api.call('POST', 'streams/s/pause');
  await api.until('streams/s', { state: 'paused', replicas: 1, records: { in: 2 } });
  api.feed(2);
  // Another stream shows that the file has been there long enough to be read.
  await api.call('PUT', 'streams/witness', specOf('seen'));
  await api.until('streams/witness', { records: { out: 2 } });
  expect(api.written('out')).toEqual(['1:1']);

  await api.call('POST', 'streams/s/resume');
  await api.until('streams/s', { state: 'running', records: { in: 3 } });
  await api.call('PUT', 'streams/s', specOf('out', { model: 'm/1' }));
  await api.until('streams/s', { state: 'running', version: 1 });
  api.feed(3);
  await expect.poll(() => api.written('out'), PATIENT).toEqual(['1:1', '2:2', '3:1']);

  await api.call('DELETE', 'streams/s');
  await api.until('streams/s', { code: 'NOT_FOUND' });
});

it('goes on with the other streams while one fails, and starts that one again', async () => {
  const api = await setUp();
  writeFileSync(join(api.dataDir, 'blocked'), 'a file where the sink wants a folder');
  await api.call('PUT', 'streams/bad', specOf('blocked/out'));
  api.startScorer([{ value: parseStreamSpec({ name: 'good', ...specOf('out') }), baseDir: api.dataDir }]);
  api.feed(1);
  await api.until('streams/bad', { state: 'failed', error: { message: expect.stringContaining('blocked') } });
  api.feed(2);
  await api.until('streams/good', { state: 'running', stored: false, records: { out: 2 } });
  expect(await api.call('POST', 'streams/good/pause')).toMatchObject(problem(409, 'CONFLICT', 'from a file'));

  rmSync(join(api.dataDir, 'blocked'));
  expect((await api.until('streams/bad', { state: 'running', records: { out: 2 } })).error).toBeUndefined();
});

it("shows each of its replicas' notices once, though an older scorer sends none", async () => {
  const api = await startApi();
  const reading = { stream: 's', state: 'running', counters: new StreamRecorder().counters };
  for (const [replica, notices] of [['a', ['No record yet.']], ['b', ['No record yet.', 'Throttled.']], ['old']])
    await statusDocuments(api.registry).put(`s/${replica}`, {
      reading,
      spec: {},
      rate: 0,
      results: [],
      letters: [],
      notices,
    });
  expect((await api.get('streams/s')).warnings).toEqual(['No record yet.', 'Throttled.']);
});
