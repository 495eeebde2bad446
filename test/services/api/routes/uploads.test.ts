import { readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { expect, it, onTestFinished, vi } from 'vitest';
import { saveUpload } from '../../../../services/api/bodies.ts';
import { PATIENT, problem, startApi } from '../../../support/api.ts';
import { LINE_CSV, line, stump } from '../../../support/api-fixtures.ts';
import { scratch } from '../../../support/index.ts';

function fileSizes(folder: string) {
  const entries = readdirSync(folder, { recursive: true }).map((name) => statSync(join(folder, name)));
  return entries.filter((entry) => entry.isFile()).map(({ size }) => size);
}

it('writes an XGBoost file to disk as it arrives, and then serves it', async () => {
  const [api, temporary, body] = [await startApi(), scratch(), new PassThrough()];
  vi.stubEnv('TMPDIR', temporary);
  onTestFinished(() => void vi.unstubAllEnvs());
  const reply = api.call('POST', 'models/m/versions', body);
  body.write(stump().slice(0, 100));
  await expect.poll(() => fileSizes(temporary), PATIENT).toEqual([100]);
  body.end(stump().slice(100));

  expect(await reply).toMatchObject({ status: 201, body: { version: 1, aliases: ['champion'] } });
  expect(readdirSync(temporary)).toEqual([]);
  const { predictions } = (await api.call('POST', 'models/m/predict', { records: [{ x: 0 }, { x: 1 }] })).body;
  const logistic = (margin: number) => expect.closeTo(1 / (1 + Math.exp(-margin)), 6);
  expect(predictions.map(({ probability }) => probability[1])).toEqual([logistic(-1), logistic(2)]);
});

it('takes back a version that was downloaded', async () => {
  const api = await startApi();
  await api.publish('m', line(2));
  const artifact = await api.get('models/m/versions/1/artifact');
  const { body } = await api.call('POST', 'models/m/versions?alias=champion', artifact);
  const { checksum } = await api.get('models/m/versions/1');
  expect(body).toMatchObject({ version: 2, aliases: ['champion'], checksum });
});

it.each([
  ['a cyclic tree', stump({ left_children: [1, 0, -1], right_children: [2, 2, -1] })],
  ['a child out of range', stump({ right_children: [7, -1, -1] })],
  ['a feature out of range', stump({ split_indices: [5, 0, 0] })],
  ['a program', 'process.exit(1)'],
])('refuses %s as a model', async (_, file) => {
  const api = await startApi();
  const { status, body } = await api.call('POST', 'models/m/versions', file);
  expect(status, body.detail).toBe(422);
  expect(body.detail).not.toContain('scoreline-upload');
  expect((await api.get('models')).models).toEqual([]);
});

it('shows a data set only once it has arrived whole', async () => {
  const [api, body] = [await startApi(), new PassThrough()];
  const reply = api.call('PUT', 'datasets/line.csv', body);
  body.write(LINE_CSV.slice(0, 100));
  await expect.poll(() => fileSizes(api.dataDir), PATIENT).toEqual([100]);
  expect((await api.get('datasets')).datasets).toEqual([]);
  body.end(LINE_CSV.slice(100));

  expect(await reply).toMatchObject({ status: 201, body: { name: 'line.csv', size: LINE_CSV.length } });
  expect((await api.get('datasets')).datasets).toEqual([await api.get('datasets/line.csv')]);
  expect(await api.get('datasets/line.csv/columns')).toEqual({ columns: ['x', 'noise', 'y'] });
  expect((await api.call('PUT', 'datasets/line.csv', 'a\n1\n')).status).toBe(200);
  expect((await api.call('DELETE', 'datasets/line.csv')).status).toBe(204);
  expect(readdirSync(api.dataDir)).toEqual([]);
});

it('keeps the old data set when an upload breaks off', async () => {
  const [api, body] = [await startApi(), new PassThrough()];
  await api.call('PUT', 'datasets/a.csv', 'a\n1\n');
  const reply = api.call('PUT', 'datasets/a.csv', body);
  body.write('b\n');
  await expect.poll(() => fileSizes(api.dataDir), PATIENT).toEqual([2, 4]);
  body.destroy(new Error('The sender gave up'));
  await expect(reply).rejects.toThrow();
  await expect.poll(() => fileSizes(api.dataDir), PATIENT).toEqual([4]);
});

it('refuses an upload that is empty, is in a form, or is named like a path or a link', async () => {
  const api = await startApi();
  const outside = join(scratch(), 'outside.csv');
  writeFileSync(outside, 'a\n1\n');
  symlinkSync(outside, join(api.dataDir, 'link.csv'));
  const form = new FormData();
  form.set('file', new Blob([LINE_CSV]));
  expect(await api.call('PUT', 'datasets/a.csv', form)).toMatchObject(problem(400, 'BAD_REQUEST', '--data-binary'));
  expect(await api.call('PUT', 'datasets/a.csv')).toMatchObject(problem(400, 'BAD_REQUEST', 'empty'));
  expect(await api.call('PUT', 'datasets/..%2Fa.csv', 'a')).toMatchObject(problem(400, 'BAD_REQUEST'));
  expect(await api.call('PUT', 'datasets/link.csv', 'a')).toMatchObject(problem(409, 'CONFLICT'));
  expect(await api.call('GET', 'datasets/link.csv/columns')).toMatchObject(problem(404, 'NOT_FOUND'));
});

it('stops reading an upload of no stated length at its limit', async () => {
  const request = Object.assign(new PassThrough(), { headers: {} });
  request.write('eleven byte');
  const saving = saveUpload(request, join(scratch(), 'file'), { max: 10, of: 'bytes' });
  await expect(saving).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
});
