import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fromRows } from '../../../../libs/frame/index.ts';
import { importModel, verifyModel } from '../../../../libs/importers/index.ts';
import { type PyObject, readPython } from '../../../../libs/importers/python/index.ts';
import { convertChain } from '../../../../libs/importers/sklearn/chain.ts';
import { pythonModels } from '../../training/python-models.ts';
import { readCases } from './compare.ts';
import { unpack } from './recording.ts';

async function warningsOf(convert: (options: object) => Promise<unknown>): Promise<string[]> {
  const warnings: string[] = [];
  await convert({ warn: (message) => warnings.push(message) });
  return warnings;
}

test('a scaler that is in the file and is not applied gets a warning', async () => {
  const path = join((await pythonModels()).folder, 'bundle.pkl');
  const picking = (pick, paths = [path]) => warningsOf((options) => importModel(paths, { ...options, pick }));
  expect(await picking('second')).toEqual([expect.stringMatching(/"scaler" \(StandardScaler\).*--pick scaler,KEY/)]);
  expect(await picking('scaler, second')).toEqual([]);
  expect(await picking(['scaler', 'second'], [path, path])).toEqual([]);
});

test('--pick is refused for a file that holds only a model', async () => {
  const path = join((await pythonModels()).folder, 'forest.pkl');
  await expect(importModel(path, { pick: 'model' })).rejects.toMatchObject({ code: 'BAD_USAGE', message: /dict/ });
});

test('a chain whose steps have a column in different places gets a warning', async () => {
  const { folder } = await pythonModels();
  const [scaler, forest] = (await Promise.all(
    ['scaler.pkl', 'forest.pkl'].map((name) => readPython(readFileSync(join(folder, name)))),
  )) as PyObject[];
  const chained = () => warningsOf((options) => convertChain([scaler, forest], options));
  expect(await chained()).toEqual([]);
  forest.state.set('feature_names_in_', ['payments_1h', 'amount', 'spent']);
  expect(await chained()).toEqual([expect.stringContaining('"payments_1h" in another place')]);
});

test.for([
  ['text', 'red', String],
  ['numbers', '10', Number],
  ['booleans', 'True', (label) => label === 'True'],
  ["an isolation forest's", '-1', Number],
])('--verify takes the labels that predict gives: %s', async ([, member, typed]) => {
  const folder = unpack('sklearn-1.9');
  const { files, options, rows, expected, classes } = readCases(folder).find((own) => own.classes?.includes(member));
  const model = await importModel(join(folder, files[0]), options);
  const data = fromRows(rows.slice(0, 6), model.plan().reads);
  const labels = expected.slice(0, 6).map(({ label }) => label);
  const verify = (given) => verifyModel(model, data, fromRows(given.map((label) => ({ label: typed(label) }))));
  expect((await verify(labels)).rows).toBe(6);
  const other = classes.find((label) => label !== labels[2]);
  await expect(verify(labels.with(2, other))).rejects.toThrow(
    new RegExp(`row 3 gives .*"${labels[2]}", not .*"${other}"`),
  );
});
