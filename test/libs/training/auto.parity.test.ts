// @module-tag needs-python
// @module-tag needs-shared-data
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { splitRows } from '../../../libs/ml/index.ts';
import { planAuto } from '../../../libs/training/auto.ts';
import { fitFrame } from '../../../libs/training/fit.ts';
import { sharedFile } from '../../support/index.ts';
import { PEERS, runPython } from '../../support/python.ts';

const PIMA = Array.from({ length: 9 }, (_, column) => `_c${column}`);
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

test.for([
  { file: 'titanic-train.csv', label: 'Survived', ids: ['PassengerId', 'Name', 'Ticket', 'Cabin'] },
  { file: 'heart.csv', label: 'output' },
  { file: 'pima-indians-diabetes.data', label: '_c8', pandas: { names: PIMA } },
  { file: 'winequality-white.csv', label: 'alcohol', metric: 'r2', pandas: { sep: ';' }, seeds: 2 },
])('with no spec, $file is learned as well as a careful XGBoost user learns it', async (table, context) => {
  const { file, label, metric = 'areaUnderROC', ids = [], pandas = {}, seeds = 6 } = table;
  const path = sharedFile(context, `data/seeds/${file}`);
  const { frame, spec } = await planAuto({ name: 'auto', data: { path }, label }, {});
  const splits = Array.from({ length: seeds }, (_, seed) => splitRows(frame.length, { test: 0.2, seed }));
  const ours = [];
  for (const seed of splits.keys()) {
    const { model } = await fitFrame({ ...spec, split: { test: 0.2, seed } }, frame.slice(0, frame.length));
    ours.push(model.details.evaluation.metrics[metric]);
  }
  const input = JSON.stringify({ path, label, metric, ids, pandas, splits: splits.map(({ test }) => [...test]) });
  const theirs = JSON.parse(await runPython(PEERS.boosters, join(import.meta.dirname, 'careful.py'), { input }));
  await context.annotate(`${metric}: ${mean(ours).toFixed(4)}, against ${mean(theirs).toFixed(4)}`);
  expect(mean(ours)).toBeGreaterThan(mean(theirs) - 0.01);
});
