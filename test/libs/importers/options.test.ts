import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { fromRows } from '../../../libs/frame/index.ts';
import { importModel, verifyModel } from '../../../libs/importers/index.ts';
import { scoreline, scratch } from '../../support/index.ts';
import { lightgbmText, xgboostJson } from './small-models.ts';
import { answers, casesIn, scratchFile, unpackRecorded } from './support.ts';

const imported = (text: string | Buffer, options?) => importModel(scratchFile(text), options);
const inputsOf = async (text: string, options?) =>
  (await imported(text, options)).signature.inputs.map(({ name }) => name);
const predictions = (model, records) => answers(model, records).map((answer) => answer?.prediction ?? answer);

test("inputs take the model's own names, else the user's, else f0, f1", async () => {
  const warn = vi.fn();
  const named = xgboostJson({ learner: { feature_names: ['age', 'fare'] } });
  expect(await inputsOf(named, { features: ['a', 'b'], warn })).toEqual(['age', 'fare']);
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('--features is not used'));
  for (const unnamed of [xgboostJson(), lightgbmText()]) {
    expect(await inputsOf(unnamed, { features: ['a', 'b'] })).toEqual(['a', 'b']);
    expect(await inputsOf(unnamed)).toEqual(['f0', 'f1']);
    await expect(imported(unnamed, { features: ['a'] })).rejects.toThrow('2 features, but 1');
  }
});

test.for(['features', 'prediction', 'label', 'a.b', '__proto__'])('a feature may be called %s', async (name) => {
  const model = await imported(xgboostJson(), { features: ['other', name] });
  expect(predictions(model, [{ [name]: 0 }, { [name]: 1 }])).toEqual([10, 20]);
});

test('a file may have a byte-order mark and Windows line ends', async () => {
  for (const text of [xgboostJson(), lightgbmText()]) {
    const model = await imported(`\ufeff${text.replaceAll('\n', '\r\n')}`);
    expect(predictions(model, [{ f1: 0 }, { f1: 1 }, { f1: null }])).toEqual([10, 20, 10]);
  }
});

test('a threshold may be infinite', async () => {
  const model = await imported(xgboostJson().replace('0.5', '-Infinity'));
  expect(predictions(model, [{ f1: -1e30 }, { f1: null }])).toEqual([20, 10]);
});

test('--missing is for XGBoost alone', async () => {
  expect(predictions(await imported(xgboostJson(), { missing: 999 }), [{ f1: 999 }, { f1: 998 }])).toEqual([10, 20]);
  await expect(imported(lightgbmText(), { missing: 999 })).rejects.toThrow('XGBoost models only');
});

test('a model with no names for its categories warns, and takes them from the user', async () => {
  const tree = { categories: [1], categories_nodes: [0], categories_segments: [0], categories_sizes: [1] };
  const text = xgboostJson({ tree, learner: { feature_types: ['float', 'c'] } });
  const warn = vi.fn();
  expect(predictions(await imported(text, { warn }), [{ f1: 0 }, { f1: 1 }])).toEqual([10, 20]);
  expect(warn).toHaveBeenCalledWith(expect.stringMatching(/f1.*--categories/));
  const named = await imported(text, { categories: { f1: ['no', 'yes'] } });
  expect(predictions(named, [{ f1: 'no' }, { f1: 'yes' }, { f1: 'other' }])).toEqual([10, 20, 10]);
  await expect(imported(text, { categories: { f2: [] } })).rejects.toThrow('no feature');
});

test('an unseen category fails its row where XGBoost itself would raise an error', async () => {
  const model = await importModel(join(await unpackRecorded('xgboost-3'), 'category-sets.json'));
  expect(predictions(model, [{ color: 'mauve' }, { color: 'red' }])).toEqual(['UNSEEN_CATEGORY', expect.any(Number)]);
});

test('an exported version is imported unchanged', async () => {
  const bytes = (await imported(xgboostJson())).toBytes();
  expect((await imported(bytes)).toBytes()).toEqual(bytes);
});

test('verification takes a class, the positive probability, or every probability, and notices any change', async () => {
  const folder = await unpackRecorded('lightgbm');
  const { file, rows, expected } = casesIn(folder).find(({ name }) => name === 'binary');
  const model = await imported(readFileSync(join(folder, file)));
  const verify = (theirs) => verifyModel(model, fromRows(rows, model.plan().reads), fromRows(theirs));
  const layouts = [
    ({ prediction }) => ({ prediction }),
    ({ probability: [, yes] }) => ({ yes }),
    ({ probability: [no, yes] }) => ({ no, yes }),
    ({ prediction, probability: [no, yes] }) => ({ prediction, no, yes }),
  ];
  for (const layout of layouts) {
    const theirs = expected.map(layout);
    expect((await verify(theirs)).rows).toBe(rows.length);
    for (const name of Object.keys(theirs[0])) {
      const changed = (value) => theirs.with(4, { ...theirs[4], [name]: value });
      await expect(verify(changed(theirs[4][name] + (name === 'prediction' ? 1 : 1e-8)))).rejects.toThrow(
        'row 5 gives',
      );
      await expect(verify(changed(null))).rejects.toThrow('row 5');
    }
    await expect(verify(theirs.slice(1))).rejects.toThrow('Each row needs its own');
  }
  await expect(verify(expected.map(() => ({ name: 'yes' })))).rejects.toThrow('0 numbers');
});

test('a failed --verify publishes nothing', async () => {
  const cwd = scratch();
  const data = scratchFile('0,0\n0,1\n', 'data.csv');
  const run = (expected: string) =>
    scoreline(
      ['import', scratchFile(xgboostJson()), '--name', 'm', '--json', '--verify', data, scratchFile(expected)],
      { cwd },
    );
  const failed = await run('10\n20.1\n');
  expect(failed.status).not.toBe(0);
  expect(failed.stdout + failed.stderr).toContain('row 2 gives 20, not 20.1');
  expect(JSON.parse((await run('10\n20\n')).stdout)).toMatchObject({ version: 1, verified: { rows: 2 } });
});
