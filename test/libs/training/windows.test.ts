import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
// Threads run compiled code.
import { fitFrame as fitOnThreads } from '../../../dist/libs/training/index.js';
import { Random } from '../../../libs/core/index.ts';
import { fromRows, Verdicts } from '../../../libs/frame/index.ts';
import { hiddenName } from '../../../libs/ml/index.ts';
import { DriftTracker, mergeDrift } from '../../../libs/monitor/index.ts';
import { checkSpec } from '../../../libs/spec/index.ts';
import { compareWithCurrent, fitFrame, pipelineSpecSchema, prepareFiles } from '../../../libs/training/index.ts';
import { jsonLines, scratch } from '../../support/index.ts';
import { folderOf } from '../formats/file-support.ts';

const sumOver = (rows) => ({
  type: 'WithColumn',
  columns: { recent: `sum(x) OVER (PARTITION BY key ORDER BY t ROWS ${rows - 1} PRECEDING)` },
});
const predictFrom = (...inputCols) => [
  { type: 'VectorAssembler', inputCols, outputCol: 'features' },
  { type: 'LinearRegression', labelCol: 'y' },
];
const STAGES = [sumOver(3), ...predictFrom('recent')];
const specOf = (more) => checkSpec({ name: 'm', stages: STAGES, ...more }, pipelineSpecSchema);

/** Shuffled rows in which y is the sum of the key's last three x: only a model with whole history can be exact. */
function rowsOf(length, from = 0) {
  const random = new Random(length);
  const seen = new Map();
  const rows = Array.from({ length }, (_, index) => {
    const [key, x] = [from + random.below(10), random.below(100) + 0.5];
    seen.set(key, [...(seen.get(key) ?? []).slice(-2), x]);
    return { key, t: from + index, x, y: seen.get(key).reduce((a, b) => a + b) };
  });
  return Array.from(random.permutation(length), (row) => rows[row]);
}

async function trained(more, rows = rowsOf(300)) {
  const warnings = [];
  const result = await fitFrame(specOf(more), fromRows(rows), { warn: (message) => warnings.push(message) });
  return { ...result, ...result.model.details, result, warnings };
}

test.each([{}, { orderBy: 't' }, { groupBy: 'key' }])('windows see all rows, before the split %j', async (split) => {
  const { evaluation, baseline, tuning } = await trained({
    split,
    tune: { grid: { 'LinearRegression.regParam': [0] } },
  });
  for (const error of [evaluation.metrics.rmse, ...tuning.candidates[0].folds]) expect(error).toBeLessThan(1e-6);
  expect(baseline.rmse).toBeGreaterThan(30);
});

test('tuning threads have the history too, and cut their folds by the split', async () => {
  const tune = { grid: { 'LinearRegression.regParam': [0, 1] } };
  const rows = rowsOf(12_000).map((row) => ({ ...row, y: row.y + (row.t < 7200 ? 0 : 1000) }));
  const { model } = await fitOnThreads(specOf({ tune, split: { orderBy: 't' } }), fromRows(rows));
  // The 9,600 training rows are four parts, and only the last has the step of 1,000.
  const errors = model.details.tuning.candidates[0].folds;
  expect(errors.map((error) => Number(error.toFixed(4)))).toEqual([0, 0, 1000]);
});

test('a split at random draws a warning, and the others say what they held out', async () => {
  expect((await trained({})).warnings).toEqual([expect.stringContaining('Set split.orderBy or split.groupBy')]);
  expect(await trained({ split: { orderBy: 't' } })).toMatchObject({
    warnings: [],
    rows: { train: 240, test: 60 },
    splitNote: 'Split by time: the latest rows are held out, where t >= 240.',
  });
});

test('a row that training filters out is still history, as it is in a stream', async () => {
  const stages = [{ type: 'Filter', condition: 't % 3 > 0', trainOnly: true }, ...STAGES];
  const { evaluation, rows } = await trained({ stages, split: { orderBy: 't' } });
  expect(evaluation.metrics.rmse).toBeLessThan(1e-6);
  expect(rows).toMatchObject({ train: 160, test: 40 });
});

test('a stage before a window has the same state in the model as when the window was computed', async () => {
  const stages = [
    { type: 'StringIndexer', inputCol: 'word', outputCol: 'x' },
    { type: 'Filter', condition: 't > 2' },
    sumOver(1),
  ];
  // Without the rows that the filter drops, b would be the commonest word, and so have the index 0.
  const rows = [...'aaaabb'].map((word, t) => ({ word, t, key: 1 }));
  const { model, sides } = await trained({ stages, split: { test: 0 } }, rows);
  expect(model.stages[0].state).toMatchObject({ labels: [['a', 'b']] });
  expect([...sides.train.column(hiddenName('recent')).values.slice(3)]).toEqual([0, 1, 1]);
});

test('a training row with no time ends the training, unless a filter leaves it out', async () => {
  const rows = rowsOf(50).map((row, index) => (index === 6 ? { ...row, t: null } : row));
  await expect(trained({ split: { test: 0 } }, rows)).rejects.toThrow(/Stage 1 \(WithColumn\): row 7 .*"t" is missing/);
  const stages = [{ type: 'DropNull', columns: ['t'], trainOnly: true }, ...STAGES];
  expect((await trained({ stages, split: { test: 0 } }, rows)).rows.train).toBe(49);
});

test('a held-out row that fails before a window is left out of the metrics, with a warning', async () => {
  const stages = [{ type: 'StringIndexer', inputCol: 'word', outputCol: 'key' }, ...STAGES];
  const rows = rowsOf(100).map(({ key, ...row }) => ({ ...row, word: row.t === 99 ? 'new' : `w${key}` }));
  const { evaluation, warnings } = await trained({ stages, split: { orderBy: 't' } }, rows);
  expect([evaluation.rows, evaluation.metrics.rmse < 1e-6]).toEqual([19, true]);
  expect(warnings).toEqual([expect.stringContaining('leave out 1 held-out row')]);
});

test('a held-out row with no time is not measured on features that mean nothing', async () => {
  const split = { groupBy: 'key' };
  const rows = rowsOf(100);
  const [held] = (await trained({ split }, rows)).result.rows.test;
  const { evaluation, warnings } = await trained({ split }, [...rows, { ...rows[held], t: null }]);
  expect(evaluation.metrics.rmse).toBeLessThan(1e-6);
  expect(warnings).toEqual([expect.stringMatching(/1 held-out row that failed: "t" is missing/)]);
});

test('the current version is measured with its own windows, though their features have the same name', async () => {
  const split = { orderBy: 't' };
  const [right, wrong] = [await trained({ split }), await trained({ split, stages: STAGES.with(0, sumOver(2)) })];
  const currentScore = ({ reason }) => Number(/against (\S+) for/.exec(reason)[1]);
  const [worse, better] = [
    await compareWithCurrent(wrong.result, right.model),
    await compareWithCurrent(right.result, wrong.model),
  ];
  expect([worse.better, better.better]).toEqual([false, true]);
  expect(currentScore(worse)).toBeLessThan(1e-6);
  expect(currentScore(better)).toBeCloseTo(wrong.evaluation.metrics.rmse, 3);
});

test('prepare computes windows over all the rows, and then writes one side', async () => {
  const rows = rowsOf(50);
  const baseDir = folderOf({ 'd.jsonl': rows.map((row) => JSON.stringify(row)).join('\n') });
  const spec = specOf({ data: { path: 'd.jsonl' }, split: { orderBy: 't' } });
  const { files } = await prepareFiles(
    spec,
    { out: join(scratch(), 'o'), split: 'test', files: 1, as: 'jsonl' },
    { baseDir },
  );
  const expected = rows.filter(({ t }) => t >= 40).map((row) => ({ ...row, recent: row.y }));
  expect(jsonLines(readFileSync(files[0], 'utf8'))).toEqual(expected);
});

test.each([
  [{ tune: { grid: { 'WithColumn.expireAfter': [1, 2] } } }, /cannot be tuned: windows and lookups are computed once/],
  [
    { stages: [{ type: 'Filter', condition: 'x > 0' }, ...STAGES], tune: { grid: { 'Filter.condition': ['x > 1'] } } },
    /Tune only the stages after stage 2/,
  ],
  [
    {
      stages: STAGES.with(2, { type: 'StreamingLinearRegressionWithSGD', labelCol: 'y' }),
      trainOn: { type: 'file', path: 'in' },
    },
    /stages\[0\] has window functions, which cannot be used with trainOn/,
  ],
])('the spec check refuses what cannot work with windows: %#', (more, message) => {
  expect(() => specOf(more)).toThrow(message);
});

test('drift ignores new keys and later times, and sees a change in the history features alone', async () => {
  const columns = {
    before: 'lag(t) OVER (PARTITION BY key ORDER BY t)',
    gap: 'coalesce(t - lag(t) OVER (PARTITION BY key ORDER BY t), 0)',
  };
  const stages = [{ type: 'WithColumn', columns }, ...predictFrom('gap', 'x')];
  const { model, profile } = await trained({ stages, split: { test: 0 } }, rowsOf(2000));
  const drifted = (rows) => {
    const plan = model.plan();
    const verdicts = new Verdicts(rows.length);
    const frame = plan.enrich(fromRows(rows, plan.reads, verdicts), verdicts, model.pipeline.wholeDataContext());
    const tracker = new DriftTracker({ role: 'primary', name: 'm', version: 1 }, profile, { now: () => 0, seed: 1 });
    const scores = plan.score(frame, verdicts);
    for (let times = 0; times < 3; times++) tracker.observe(frame, scores, verdicts);
    const [{ state, features }] = mergeDrift([tracker.snapshot()]);
    expect(state).not.toBe('collecting');
    return features.filter((feature) => feature.drifted && feature.of === 'input').map(({ name }) => name);
  };
  const later = rowsOf(2001, 1_000_000);
  expect(drifted(later)).toEqual([]);
  expect(drifted(later.map((row) => ({ ...row, t: row.t * 20 })))).toEqual(['gap']);
});

test('an event time that JSON holds as ISO text is read as a timestamp, under any name', async () => {
  const rows = rowsOf(50).map(({ t, ...row }) => ({ ...row, when: new Date(t * 60_000).toISOString() }));
  const since = 'unix_timestamp(at) - unix_timestamp(lag(at) OVER (ORDER BY at))';
  const stages = [
    { type: 'Rename', columns: { when: 'at' } },
    { type: 'WithColumn', columns: { since } },
  ];
  const { model, sides } = await trained({ stages, split: { test: 0 } }, rows);
  expect(model.signature.inputs).toEqual([{ name: 'when', type: 'timestamp' }]);
  expect(sides.train.column(hiddenName('since')).values.filter((seconds) => seconds === 60)).toHaveLength(49);
});

const [SO_FAR, BEFORE] = ['ROWS 2 PRECEDING', 'ROWS BETWEEN 3 PRECEDING AND 1 PRECEDING'].map(
  (frame) => `OVER (PARTITION BY key ORDER BY t ${frame})`,
);
const [OWN, EARLIER] = ['"risk" holds each row\'s own label, "y"', '"risk" is computed from earlier rows\' label, "y"'];

test.for([
  ['XGBoostClassifier', { risk: `avg(y) ${SO_FAR}` }, [OWN]],
  ['XGBoostRegressor', { bad: 'y = 1', risk: `count(*) FILTER (WHERE bad) ${SO_FAR}` }, [OWN]],
  ['XGBoostClassifier', { risk: `avg(y) ${BEFORE}` }, [EARLIER]],
  ['XGBoostClassifier', { last: 'lag(y) OVER (ORDER BY t)', risk: `avg(last) ${SO_FAR}` }, [EARLIER]],
  ['XGBoostRegressor', { risk: `avg(y) ${BEFORE}` }, []],
  ['XGBoostClassifier', { unused: `avg(y) ${SO_FAR}`, risk: `avg(x) ${SO_FAR}` }, []],
])('%s with %j warns of a window over its label, if that is a danger', async ([type, columns, expected]) => {
  const stages = [
    { type: 'Filter', condition: 'y IS NOT NULL', trainOnly: true },
    { type: 'WithColumn', columns },
    { type: 'VectorAssembler', inputCols: ['x', 'risk'], outputCol: 'features', handleInvalid: 'keep' },
    { type, labelCol: 'y', numRound: 1 },
  ];
  const rows = rowsOf(100).map((row) => ({ ...row, y: Number(row.y > 150) }));
  const { warnings } = await trained({ stages, split: { orderBy: 't' } }, rows);
  expect(warnings.filter((warning) => warning.includes('own label') || warning.includes("rows' label"))).toEqual(
    expected.map((start) => expect.stringContaining(start)),
  );
});
