import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { filesOf } from '../../../examples/generate-payments.mjs';
import { Random } from '../../../libs/core/index.ts';
import { openData } from '../../../libs/formats/index.ts';
import { toRows } from '../../../libs/frame/index.ts';
import { hiddenName } from '../../../libs/ml/index.ts';
import { checkSpec } from '../../../libs/spec/index.ts';
import { fitSpec, pipelineSpecSchema } from '../../../libs/training/index.ts';
import { evaluateFiles } from '../../../services/cli/evaluate-files.ts';
import { scoreFiles } from '../../../services/cli/score-files.ts';
import { folderOf } from '../../libs/formats/file-support.ts';
import { jsonLines, scoreline, scratch } from '../../support/index.ts';

const WINDOWS = {
  type: 'WithColumn',
  windows: { card: 'PARTITION BY card ORDER BY t', near: 'card RANGE 5 PRECEDING' },
  expireAfter: 12,
  columns: {
    count: 'count(*) OVER near',
    total: 'sum(amount) OVER near',
    before: 'lag(amount, 1, 0) OVER card',
    nth: 'row_number() OVER card',
  },
};
const FEATURES = Object.keys(WINDOWS.columns);
const PREDICT = [
  { type: 'VectorAssembler', inputCols: FEATURES, outputCol: 'features' },
  { type: 'LinearRegression', labelCol: 'y' },
];

/** In order of time, with many equal times, and with pauses in which keys expire. */
function paymentsOf(length) {
  const random = new Random(3);
  let t = 0;
  const rows = Array.from({ length }, () => {
    t += random.below(40) === 0 ? 15 : random.below(2);
    return { card: `c${random.below(4)}`, t, amount: 1 + random.below(50) };
  });
  return rows.map((row, index) => {
    const own = rows.slice(0, index + 1).filter(({ card }) => card === row.card);
    const remembered = own.slice(own.findLastIndex(({ t }, at) => at === 0 || t - own[at - 1].t > 12));
    const near = remembered.filter(({ t }) => t >= row.t - 5);
    const total = near.reduce((sum, { amount }) => sum + amount, 0);
    const features = { count: near.length, total, before: remembered.at(-2)?.amount ?? 0, nth: remembered.length };
    return { row: { ...row, y: 1000 * features.count + total + features.before / 7 + 31 * features.nth }, features };
  });
}

const csvOf = (rows) => `${[Object.keys(rows[0]), ...rows.map(Object.values)].join('\n')}\n`;

/** Rows in two files, and the model that is trained on them. */
async function trainedOn(rows, stages = [WINDOWS, ...PREDICT]) {
  const half = Math.ceil(rows.length / 2);
  const path = folderOf({ 'a.csv': csvOf(rows.slice(0, half)), 'b.csv': csvOf(rows.slice(half)) });
  const spec = checkSpec({ name: 'm', data: { path }, stages, split: { test: 0 } }, pipelineSpecSchema);
  const { model, sides } = await fitSpec(spec);
  const columns = toRows(sides.train.select(FEATURES.map(hiddenName)));
  const inTraining = columns.map((row) => Object.fromEntries(FEATURES.map((name) => [name, row[hiddenName(name)]])));
  async function scored(batchRows) {
    const counts = { scored: 0, dropped: 0, failed: 0, late: 0 };
    const chunks = scoreFiles({ name: 'm', version: 1, model }, await openData({ path }), FEATURES, counts, batchRows);
    let text = '';
    for await (const chunk of chunks) text += chunk;
    return { values: jsonLines(text).map(({ values }) => values), late: counts.late };
  }
  return { model, path, inTraining, scored };
}

describe('train, evaluate and score', () => {
  const payments = paymentsOf(300);
  const [rows, expected] = [payments.map(({ row }) => row), payments.map(({ features }) => features)];

  test('give the values of the definition, across files and whatever the batch size', async () => {
    const { model, path, inTraining, scored } = await trainedOn(rows);
    expect(inTraining).toEqual(expected);
    for (const size of [1, 7, 1000]) expect(await scored(size)).toEqual({ values: expected, late: 0 });
    // The label is a linear function of the features, so any other value of one would show as an error.
    const { evaluation } = await evaluateFiles(model, await openData({ path }));
    expect([evaluation.rows, evaluation.metrics.rmse < 1e-6]).toEqual([300, true]);
  });

  test('evaluate sorts as training does, and score counts the rows that come late', async () => {
    const swapped = [...rows.filter(({ t }) => t >= 100), ...rows.filter(({ t }) => t < 100)];
    const { model, path, scored } = await trainedOn(swapped);
    const { evaluation } = await evaluateFiles(model, await openData({ path }));
    expect(evaluation.metrics.rmse).toBeLessThan(1e-6);
    expect((await scored(50)).late).toBe(rows.filter(({ t }) => t < 100).length);
  });

  test('evaluate names the file and row of a row that has no time', async () => {
    const { model } = await trainedOn(rows);
    const path = folderOf({ 'a.csv': csvOf(rows.slice(0, 9)), 'b.csv': csvOf([rows[9], { ...rows[10], t: '' }]) });
    const { evaluation, failed, first } = await evaluateFiles(model, await openData({ path }));
    expect([evaluation.rows, failed, first]).toEqual([10, 1, expect.stringMatching(/b\.csv, row 2: "t" is missing/)]);
  });

  const paid = (t, amount) => ({ card: 'a', t, amount });
  test.each([
    ['the current record counts', [paid(0, 5), paid(1, 6)], 'count', [1, 2]],
    ['records of equal time keep the order of the file', [paid(3, 4), paid(3, 1), paid(3, 2)], 'total', [4, 5, 7]],
    ['an idle key expires', [paid(0, 5), paid(12, 6), paid(25, 7)], 'before', [0, 5, 0]],
    ['no later value leaks', [paid(0, 1), paid(1, 2), paid(2, 1e9)], 'total', [1, 3, 1e9 + 3]],
  ])('%s, in training as in scoring', async (_, given, feature, values) => {
    const { inTraining, scored } = await trainedOn(given, [WINDOWS]);
    for (const found of [inTraining, (await scored(1)).values])
      expect(found.map((row) => row[feature])).toEqual(values);
  });
});

async function succeed(cwd, ...args) {
  const result = await scoreline(args, { cwd });
  expect(result.status, result.stderr).toBe(0);
  return result;
}

test('a spec of windows alone trains, lists its features, and scores an unsorted file with a warning', async () => {
  const cwd = folderOf({
    'd.csv': 'card,t,amount\na,1,1\na,9,2\na,3,4\n',
    'm.json': JSON.stringify({ name: 'm', data: { path: 'd.csv' }, stages: [WINDOWS] }),
  });
  await succeed(cwd, 'train', 'm.json');
  expect((await succeed(cwd, 'models', 'show', 'm/1')).stdout).toMatch(
    /history feature +type\n.*\ncount +long\ntotal /,
  );
  const { stdout, stderr } = await succeed(cwd, 'score', 'm', 'd.csv', '--keep', 'total');
  expect(jsonLines(stdout).map(({ values }) => values.total)).toEqual([1, 2, 5]);
  expect(stderr).toMatch(/1 row was late.*sort the data by time/);
});

test('with --key and --time, train splits by time and saves a spec that trains the same model again', async () => {
  const cwd = folderOf(filesOf({ days: 12 }));
  const flags = ['--label', 'fraud', '--key', 'card', '--key', 'merchant', '--time', 'at'];
  const { stdout, stderr } = await succeed(cwd, 'train', 'payments.csv', ...flags);
  expect(stdout).toMatch(/Split by time: the latest rows are held out, where at >= 2026-01-10/);
  expect(stderr).toMatch(/history features for each card.*\n.*history features for each merchant/);
  expect(parse(readFileSync(join(cwd, 'payments.yaml'), 'utf8')).split).toEqual({ test: 0.2, orderBy: 'at' });

  await succeed(cwd, 'train', 'payments.yaml');
  const [first, second] = JSON.parse((await succeed(cwd, 'models', 'show', 'payments', '--json')).stdout).versions;
  expect([second.metrics, second.importances]).toEqual([first.metrics, first.importances]);
}, 120_000);

test('--key and --time are refused with a spec', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'm.yaml'), '');
  const { status, stderr } = await scoreline(['train', 'm.yaml', '--time', 'at'], { cwd });
  expect([status, stderr]).toEqual([2, expect.stringContaining('--key and --time need --label')]);
});
