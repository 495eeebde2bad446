import { expect, test } from 'vitest';
import * as scoreline from '../../../../services/library/index.ts';

const rows = [1, 2, 3, 4].map((size) => ({ size, output: 2 * size }));
const modelWith = (...cleaning) =>
  scoreline.fit(
    {
      name: 'doubler',
      stages: [
        ...cleaning,
        { type: 'VectorAssembler', inputCols: ['size'], outputCol: 'features' },
        { type: 'LinearRegression' },
      ],
      split: { test: 0 },
    },
    { rows },
  );
const RENAME = { type: 'Rename', columns: { output: 'label' } };
const labelsOf = (model, records) => model.score(records, { keep: ['label'] }).map(({ values }) => values.label);

test('a kept column may arrive under its old name or its new one, even in one batch', async () => {
  const model = await modelWith(RENAME);
  const [raw, prepared, both] = [{ output: 5 }, { label: 6 }, { output: 7, label: 'other' }].map((row) => ({
    size: 1,
    ...row,
  }));
  expect(labelsOf(model, [raw])).toEqual([5]);
  expect(labelsOf(model, [prepared])).toEqual([6]);
  expect(labelsOf(model, [raw, prepared, both, { size: 1 }])).toEqual([5, 6, 7, null]);
});

test('a column that is computed after its renaming is not computed twice', async () => {
  const model = await modelWith(RENAME, { type: 'WithColumn', columns: { label: 'label + 1' } });
  expect(
    labelsOf(model, [
      { size: 1, output: 5 },
      { size: 1, label: 6 },
    ]),
  ).toEqual([6, null]);
});
