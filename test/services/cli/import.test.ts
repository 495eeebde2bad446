import { describe, expect, test } from 'vitest';
import { unpack } from '../../../libs/ml/artifact/container.ts';
import { loadModel } from '../../../libs/models/index.ts';
import { openRegistry } from '../../../libs/registry/index.ts';
import { folderOf, outcomesOf, stump } from '../../libs/training/stumps.ts';
import { jsonLines, scoreline } from '../../support/index.ts';

const UNNAMED = { 'model.json': stump({ names: [] }) };

async function imported(files: object, ...args: string[]) {
  const cwd = folderOf({ 'model.json': stump(), ...files });
  const run = (...own: string[]) => scoreline(own, { cwd, env: { SCORELINE_REGISTRY: 'registry' } });
  const result = await run('import', 'model.json', '--name', 'm', '--json', ...args);
  return { ...result, ...(result.status === 0 && JSON.parse(result.stdout)), run, cwd };
}

test('--data stores metrics, the baseline for drift and real rows, and the label serves evaluate too', async () => {
  const files = { 'data.csv': outcomesOf(['ok', 'bad'], 'status') };
  const { metrics, rows, stderr, run, cwd } = await imported(files, '--classes', 'ok,bad', '--data', 'data.csv');
  expect([metrics.accuracy, rows]).toEqual([0.9, { read: 100, train: 0, test: 100 }]);
  expect(stderr).toContain('Taking status as the label');
  expect(JSON.parse((await run('evaluate', 'm', 'data.csv', '--json')).stdout).metrics).toEqual(metrics);
  expect(jsonLines((await run('score', 'm', 'data.csv')).stdout)[1].predictedLabel).toBe('bad');

  const registry = await openRegistry(`${cwd}/registry`);
  const { model } = await loadModel(registry, 'm').finally(() => registry.close());
  expect(model.details.profile.features.map(({ name }) => name)).toEqual(['size', 'risk', 'prediction']);
  expect(unpack(model.toBytes()).selfCheck[0].input).toEqual([2, 0.25]);
});

test('with no label, it says how to get metrics', async () => {
  const { metrics, stderr } = await imported({ 'data.csv': outcomesOf(['a', 'b'], 'kind') }, '--data', 'data.csv');
  expect(metrics).toEqual({});
  expect(stderr).toMatch(/No metrics were measured.*--label.*--classes/);
});

test('labels that are not the classes are refused, with the remedy', async () => {
  const { status, stderr } = await imported({ 'data.csv': outcomesOf(['N', 'Y']) }, '--data', 'data.csv');
  expect([status, stderr]).toEqual([2, expect.stringMatching(/"label" is "Y".*--classes/)]);
});

test("a regression's label is its one other number, and an id is not that", async () => {
  const files = {
    'model.json': stump({ objective: 'reg:squarederror' }),
    'data.csv': outcomesOf([-2, 2], 'price').map((row, customer_id) => ({ customer_id, ...row })),
  };
  expect((await imported(files, '--data', 'data.csv')).metrics.mae).toBeCloseTo(0.4, 12);
});

describe('a model with no feature names', () => {
  test.for([
    ['a label of the usual name', outcomesOf(), 0.9],
    ['a label that holds the classes', outcomesOf([false, true], 'bad'), 0.9],
    ['no label', outcomesOf().map(({ size, risk }) => ({ size, risk })), undefined],
  ])('takes them from data with %s', async ([, rows, accuracy]) => {
    const { inputs, metrics } = await imported({ ...UNNAMED, 'data.csv': rows }, '--data', 'data.csv');
    expect([inputs.map(({ name }) => name), metrics.accuracy]).toEqual([['size', 'risk'], accuracy]);
  });

  test.for([
    ['a,b,c,label\n1,2,3,0\n', 'has 3 columns besides the label'],
    ['a,b,c\n0,1,0\n1,0,1\n', 'or the label with --label'],
    ['id,b,label\n1,2,0\n', '"id" seems to be an id'],
  ])('does not guess from %j', async ([text, message]) => {
    expect((await imported({ ...UNNAMED, 'data.csv': text }, '--data', 'data.csv')).stderr).toContain(message);
  });
});

test('--verify takes its two files before or after the paths', async () => {
  const files = { 'data.csv': 'size,risk\n1,0\n1,1\n', 'expected.csv': 'p\n0\n1\n' };
  const { verified, run } = await imported(files, '--verify', 'data.csv', 'expected.csv');
  expect(verified.rows).toBe(2);
  const before = await run('import', '--verify', 'data.csv', 'expected.csv', '--name', 'm', 'model.json');
  expect(before.stderr).toContain('Verified 2 rows');
});
