import { expect, it } from 'vitest';
import { problem, startApi } from '../../../support/api.ts';
import { line, threshold } from '../../../support/api-fixtures.ts';

const CHAMPION = 'models/m/aliases/champion';

it('gives the same fields in a list as one by one', async () => {
  const api = await startApi();
  await api.publish('m', line(2), threshold(5));
  expect((await api.get('models')).models).toEqual([await api.get('models/m')]);
  const { versions } = await api.get('models/m/versions');
  expect(versions).toEqual([await api.get('models/m/versions/latest'), await api.get('models/m/versions/1')]);
  expect(versions).toMatchObject([
    { version: 2, aliases: [], signature: { classes: ['high', 'low'] } },
    { version: 1, aliases: ['champion'], coefficients: [{ feature: 'x', values: [expect.closeTo(2, 6)] }] },
  ]);
});

it('pages every list to its end', async () => {
  const api = await startApi();
  const model = await line(2);
  for (const name of ['m', 'b', 'a', 'm', 'm']) await api.publish(name, model);
  for (const version of [2, 3]) await api.call('PUT', CHAMPION, { version });
  async function pages(path: string, field: string) {
    const first = await api.get(`${path}?limit=2`);
    const second = await api.get(`${path}?limit=2&after=${first.next}`);
    expect(second.next).toBeNull();
    return [first, second].map((page) => page[path.split('/').at(-1)].map((item) => item[field]).join());
  }
  expect(await pages('models', 'name')).toEqual(['a,b', 'm']);
  expect(await pages('models/m/versions', 'version')).toEqual(['3,2', '1']);
  expect(await pages('models/m/history', 'to')).toEqual(['3,2', '1']);
  expect(await api.call('GET', 'models?limit=501')).toMatchObject(problem(400, 'BAD_REQUEST', 'limit'));
});

it('promotes by compare-and-set and rolls back, and the next prediction follows', async () => {
  const api = await startApi();
  await api.publish('m', line(2), line(3));
  const predict = async () => (await api.call('POST', 'models/m/predict', { records: [{ x: 10 }] })).body.predictions;
  expect(await predict()).toMatchObject([{ version: 1, prediction: expect.closeTo(21, 6) }]);

  expect(await api.call('PUT', CHAMPION, { version: 2, expected: 2 })).toMatchObject(problem(409, 'CONFLICT'));
  expect(await api.call('PUT', CHAMPION, { version: 9 })).toMatchObject(problem(404, 'MODEL_NOT_FOUND'));
  expect(await api.call('PUT', CHAMPION, { versoin: 2 })).toMatchObject(problem(400, 'BAD_REQUEST', 'version'));
  expect((await api.call('PUT', CHAMPION, { version: 2, expected: 1 })).body).toMatchObject({ from: 1, to: 2 });
  expect(await predict()).toMatchObject([{ version: 2, prediction: expect.closeTo(31, 6) }]);

  expect(await api.call('POST', `${CHAMPION}/rollback`, { expected: 1 })).toMatchObject(problem(409, 'CONFLICT'));
  expect((await api.call('POST', `${CHAMPION}/rollback`)).body).toMatchObject({ action: 'rollback', version: 1 });
  expect(await predict()).toMatchObject([{ version: 1 }]);
});

it.each([
  ['needs another input', () => [line(2), line(2, ['x', 'z'])], '"z"'],
  ['has another shape', () => [line(2), threshold(5)], 'classification'],
  ['reorders its classes', () => [threshold(5), threshold(5, 'alphabetDesc')], '"low", "high"'],
])('refuses to promote a version that %s, unless forced', async (_, models, reason) => {
  const api = await startApi();
  await api.publish('m', ...models());
  expect(await api.call('PUT', CHAMPION, { version: 2 })).toMatchObject(problem(409, 'INCOMPATIBLE_MODEL', reason));
  expect((await api.get('models/m')).aliases).toEqual({ champion: 1 });
  expect((await api.call('PUT', CHAMPION, { version: 2, force: true })).status).toBe(200);
});

it('deletes only what no alias or stream uses', async () => {
  const api = await startApi();
  await api.publish('m', line(2), line(3), line(4));
  await api.call('PUT', 'models/m/aliases/trial', { version: 2 });
  await api.call('PUT', 'streams/s', { source: { type: 'file', path: 'in' }, model: 'm/3', sink: { type: 'console' } });
  for (const path of ['models/m/versions/2', 'models/m/versions/3', 'models/m'])
    expect(await api.call('DELETE', path)).toMatchObject(problem(409, 'IN_USE'));

  await api.call('POST', 'models/m/predict', { records: [] });
  for (const path of ['models/m/aliases/trial', 'models/m/versions/2', 'streams/s', 'models/m/versions/3', 'models/m'])
    expect((await api.call('DELETE', path)).status).toBe(204);
  expect(await api.call('POST', 'models/m/predict', { records: [] })).toMatchObject(problem(404, 'MODEL_NOT_FOUND'));
});
