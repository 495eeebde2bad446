import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { readMlflow } from '../../../../libs/importers/python/index.ts';
import { scratch } from '../../../support/index.ts';

/** A model's folder with the file `inner`, beside a file `outer`. */
function folderOf(manifest: object | string): string {
  const folder = join(realpathSync(scratch()), 'model');
  mkdirSync(folder);
  writeFileSync(join(folder, 'MLmodel'), typeof manifest === 'string' ? manifest : stringify(manifest));
  for (const file of ['inner', '../outer']) writeFileSync(join(folder, file), '');
  return folder;
}

const sklearn = (file: string) => ({ flavors: { python_function: {}, sklearn: { pickled_model: file } } });

test.for([
  ['sklearn', 'pickled_model'],
  ['xgboost', 'data'],
  ['lightgbm', 'data'],
  ['onnx', 'data'],
  ['spark', 'model_data'],
])('finds the model of the flavor %s', async ([flavor, key]) => {
  const folder = folderOf({ flavors: { python_function: { data: 'other' }, [flavor]: { [key]: 'inner' } } });
  expect(await readMlflow(folder)).toEqual({ flavor, path: join(folder, 'inner'), types: {} });
});

test("gives the signature's columns, and no names for a tensor", async () => {
  const read = (inputs: object[]) =>
    readMlflow(folderOf({ ...sklearn('inner'), signature: { inputs: JSON.stringify(inputs) } }));
  expect(
    await read([
      { type: 'float', name: 'a b' },
      { type: 'integer', name: '2' },
      { type: 'string', name: 'c' },
    ]),
  ).toMatchObject({
    features: ['a b', '2', 'c'],
    types: { 'a b': 'double', 2: 'long', c: 'string' },
  });
  expect((await read([{ type: 'tensor', name: 'x', 'tensor-spec': { shape: [-1, 4] } }])).features).toBeUndefined();
});

test('no path leaves the folder', async () => {
  for (const name of ['../outer', '.', join(folderOf(''), 'inner')])
    await expect(readMlflow(folderOf(sklearn(name))), name).rejects.toThrow(/not inside its folder/);
  const folder = folderOf(sklearn('link'));
  symlinkSync('../outer', join(folder, 'link'));
  await expect(readMlflow(folder)).rejects.toThrow(/not inside its folder/);
});

test.for<[object | string, RegExp]>([
  [{ flavors: { python_function: {}, pytorch: {} } }, /flavor .pytorch.*ONNX.*RemoteModel/],
  [{ flavors: { python_function: { python_model: 'inner' } } }, /flavor .python_function.*RemoteModel/],
  [sklearn('gone.pkl'), /lacks .gone\.pkl/],
  [{ flavors: { sklearn: null } }, /flavors\.sklearn\.pickled_model/],
  [{ ...sklearn('inner'), signature: { inputs: '[{' } }, /MLmodel cannot be read/],
  ['flavors: [', /MLmodel cannot be read/],
])('refuses the manifest %j', async ([manifest, message]) => {
  await expect(readMlflow(folderOf(manifest))).rejects.toThrow(message);
});
