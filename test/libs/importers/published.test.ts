// @module-tag needs-shared-data
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { importModel } from '../../../libs/importers/index.ts';
import { jsonLines, scoreline, scratch, sharedFile } from '../../support/index.ts';
import { answers, disagreements } from './support.ts';

const cells = (path: string, separator: string) =>
  readFileSync(path, 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => line.trim().split(separator));

function records(path: string) {
  const [names, ...rows] = cells(path, ',');
  return rows.map((row) => Object.fromEntries(row.map((cell, at) => [names[at], cell === 'NA' ? null : cell])));
}

test.for([
  ['spark/iris-logistic-spark2.2', 'model', 150, 1e-9],
  ['spark/iris-forest-spark3.5', 'model', 150, 1e-9],
  ['spark/audit-gbt-spark3.5', 'model', 1899, 1e-9],
  ['xgboost/iris-missing', 'model.json', 150, 1e-6],
  ['xgboost/iris-missing', 'model.ubj', 150, 1e-6],
  ['xgboost/audit-binary', 'model.json', 1899, 1e-6],
] as const)('%s/%s gives its published classes and probabilities', async ([name, file, rows, tolerance], context) => {
  const folder = sharedFile(context, `data/models/${name}`);
  const model = await importModel(join(folder, file));
  const [[, ...headings], ...published] = cells(join(folder, 'expected.csv'), ',');
  const classes = headings.map((heading) => heading.slice('probability('.length, -1));
  const expected = published.map(([label, ...probability]) => ({ prediction: classes.indexOf(label), probability }));

  expect(expected).toHaveLength(rows);
  if (name.startsWith('spark')) expect(model.signature.classes).toEqual(classes);
  const ours = answers(model, records(join(folder, 'input.csv')), ['prediction', 'probability']);
  expect(disagreements(ours, expected, tolerance)).toEqual([]);
});

test('an XGBoost 1.2 model gives its published classes for LIBSVM rows', async (context) => {
  const folder = sharedFile(context, 'data/models/xgboost/iris-v1');
  const rows = cells(join(folder, 'input.libsvm'), ' ').map(([, ...entries]) =>
    Object.fromEntries(entries.map((entry) => `f${entry}`.split(':'))),
  );
  const expected = cells(join(folder, 'expected.txt'), ' ').map(([text]) => ({ prediction: Number(text) }));
  expect(answers(await importModel(join(folder, 'model.json')), rows)).toEqual(expected);
});

test('a LightGBM model is verified against a headerless file, published, and scores it by position', async (context) => {
  const folder = sharedFile(context, 'data/models/lightgbm/breast-cancer-dart');
  const [model, input, published] = ['model.txt', 'input.tsv', 'expected.txt'].map((name) => join(folder, name));
  const cwd = scratch();

  const imported = await scoreline(['import', model, '--name', 'cancer', '--verify', input, published], { cwd });
  expect(imported).toMatchObject({ status: 0, stderr: expect.stringContaining('Verified 57 rows') });
  const { stdout } = await scoreline(['score', 'cancer', input], { cwd });
  const ours = jsonLines(stdout).map(({ probability }) => probability[1]);
  expect(disagreements(ours, cells(published, ' ').flat(), 1e-9)).toEqual([]);
});
