import { describe, expect, test } from 'vitest';
import { Random } from '../../../libs/core/index.ts';
import { fromRows, toRows } from '../../../libs/frame/index.ts';
import { packModel, withDecision } from '../../../libs/models/index.ts';
import { checkSpec } from '../../../libs/spec/index.ts';
import { compareWithCurrent, fitFrame, pipelineSpecSchema } from '../../../libs/training/index.ts';
import { folderOf, outcomesOf, stump } from './stumps.ts';

/** About one row in 11 is "bad", which comes first in the alphabet. */
function rowsOf(length = 600) {
  const random = new Random(3);
  return Array.from({ length }, (_, t) => {
    const x = random.gaussian();
    return { t, key: t % 30, x, kind: x + random.gaussian() > 1.9 ? 'bad' : 'good' };
  });
}

const stagesBy = (stringOrderType: string) => [
  { type: 'StringIndexer', inputCol: 'kind', outputCol: 'label', stringOrderType },
  { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'features' },
  { type: 'LogisticRegression' },
];
const stages = stagesBy('alphabetAsc');
const BEST_F1 = { maximize: 'f1' };

async function trained(keys: object, rows: object[] = rowsOf(), baseDir?: string) {
  const warnings: string[] = [];
  const spec = checkSpec({ name: 'm', stages, ...keys }, pipelineSpecSchema);
  const result = await fitFrame(spec, fromRows(rows), { baseDir, warn: (warning) => warnings.push(warning) });
  return { ...result, warnings, metrics: result.model.details.evaluation?.metrics };
}

test("the positive class's metrics do not depend on its index, and Spark's keep their meaning", async () => {
  const [first, second] = [
    await trained({ threshold: 0.2 }),
    await trained({ threshold: 0.2, stages: stagesBy('alphabetDesc') }),
  ];
  expect([first.model.decision.positive, second.model.decision.positive]).toEqual([0, 1]);
  for (const name of ['precision', 'recall', 'positiveAreaUnderPR', 'baseRate', 'threshold'])
    expect(first.metrics[name]).toBeCloseTo(second.metrics[name], 9);
  const [[hits, missed], [falseAlarms]] = first.model.details.evaluation.confusion;
  expect(first.metrics).toMatchObject({ precision: hits / (hits + falseAlarms), recall: hits / (hits + missed) });
  expect(second.metrics.areaUnderPR).toBe(second.metrics.positiveAreaUnderPR);
  expect(first.metrics.areaUnderPR).toBeGreaterThan(0.95);
  const named = await trained({ positiveClass: 'good' });
  expect(named.metrics.positiveAreaUnderPR).toBe(first.metrics.areaUnderPR);
  // The current version is measured on the new one's class, though its own is the other.
  const { reason } = await compareWithCurrent(second, named.model, 'positiveAreaUnderPR');
  expect(reason).toMatch(/is (\S+), against \1 for/);
});

test("a version with no threshold reports its classifier's own, and an older summary gains the metrics", async () => {
  const { model, metrics } = await trained({ stages: stages.with(2, { type: 'LogisticRegression', threshold: 0.7 }) });
  expect([model.decision, metrics.threshold]).toEqual([{ positive: 0 }, 0.3]);
  const { decision, evaluation, ...older } = packModel(model).summary;
  const filled = withDecision({ ...older, evaluation: { ...evaluation, metrics: { areaUnderPR: 0.9 } } });
  expect(filled.decision).toEqual(decision);
  const { precision, recall, baseRate, positiveF1 } = metrics;
  expect(filled.evaluation.metrics).toEqual({ precision, recall, baseRate, positiveF1, areaUnderPR: 0.9 });
});

describe('a chosen threshold', () => {
  test.each([{}, { orderBy: 't' }, { groupBy: 'key' }])(
    'owes nothing to the test rows of the split %j',
    async (split) => {
      const plain = await trained({ split });
      const chosen = await trained({ split, threshold: BEST_F1 });
      expect(chosen.rows).toEqual(plain.rows);
      expect(chosen.metrics.logLoss).toBe(plain.metrics.logLoss);
      expect(chosen.metrics.recall).toBeGreaterThan(plain.metrics.recall);
      const held = new Set(plain.rows.test);
      const spoilt = rowsOf().map((row) => (held.has(row.t) ? { ...row, x: -row.x, kind: 'bad' } : row));
      const again = await trained({ split, threshold: BEST_F1 }, spoilt);
      expect(again.model.details.validation).toEqual(chosen.model.details.validation);
      // By time, the first sixth has nothing before it to be scored by.
      expect(chosen.model.details.validation.rows).toBe(split.orderBy ? 400 : 480);
    },
  );

  test.each([{ groupBy: 'key' }, {}])(
    'sees through a model that learns its keys by heart only by group: %j',
    async (split) => {
      const rows = rowsOf().map((row) => ({ ...row, x: row.key, kind: row.key % 5 === 2 ? 'bad' : 'good' }));
      const tree = stages.with(2, { type: 'RandomForestClassifier', maxDepth: 12, numTrees: 7 });
      const { model } = await trained({ stages: tree, split, threshold: { recall: 0.9 } }, rows);
      const used = model.details.validation.thresholds.find((own) => own.threshold === model.decision.threshold);
      expect(used.precision > 0.9).toBe(!split.groupBy);
    },
  );

  test('can be had from 12 positives', async () => {
    const rows = rowsOf().map((row) => ({
      ...row,
      kind: row.t % 50 ? 'good' : 'bad',
      x: row.x + (row.t % 50 ? 0 : 2),
    }));
    const { model, warnings } = await trained({ threshold: BEST_F1, split: { stratify: 'kind' } }, rows);
    expect(model.details.validation).toMatchObject({ rows: 480, positives: 10 });
    expect(model.decision.threshold).toBeLessThan(0.5);
    expect(warnings).toEqual([expect.stringContaining('Only 2 of the 120 held-out rows are of class "bad"')]);
  });

  test('takes one fold of a large table', async () => {
    const { model } = await trained({ threshold: BEST_F1 }, rowsOf(15_000));
    expect(model.details.validation.rows).toBe(4000);
  });

  test('of an imported model comes from the training side', async () => {
    const folder = folderOf({ 'model.json': stump() });
    const keys = { stages: [{ type: 'ImportedModel', path: 'model.json' }], split: { test: 0.3, orderBy: 'size' } };
    const { model, metrics } = await trained({ ...keys, threshold: { recall: 1 } }, outcomesOf(), folder);
    // Only the earliest rows have positives that the model misses.
    expect(model.details.validation.rows).toBe(70);
    expect(metrics).toMatchObject({ recall: 1, precision: 0.5 });
  });
});

test.each([
  [
    { threshold: { precision: 1 } },
    /No threshold gives a precision of 1 on the 480 validation rows. The most is 0\.\d+/,
  ],
  [{ threshold: { precision: 0.5, recall: 0.5 } }, 'exactly one of maximize, precision and recall'],
  [{ positiveClass: 'ugly' }, 'the classes are "bad" and "good"'],
  [{ threshold: 0.3, stages: [stages[1], { type: 'LinearRegression', labelCol: 't' }] }, 'this one does regression'],
  [{ split: { stratify: 'kind', orderBy: 't' } }, 'cannot be used with orderBy'],
  [{ split: { stratify: 't' } }, 'no two rows have the same "t"'],
])('%j is refused', async (keys, message) => {
  const rows = rowsOf().map((row) => (row.t < 20 ? { ...row, x: 9, kind: row.t % 2 ? 'good' : 'bad' } : row));
  await expect(trained(keys, rows)).rejects.toThrow(message);
});

test.each([0, 1, 2])('with seed %i, a stratified split holds out the share of each class', async (seed) => {
  const sizes = { a: 1, b: 3, c: 47, d: 150 };
  const rows = Object.entries(sizes).flatMap(([kind, length]) => Array.from({ length }, (_, x) => ({ kind, x })));
  const { sides } = await trained({ split: { stratify: 'kind', seed } }, rows);
  const held = toRows(sides.test);
  expect(Object.keys(sizes).map((name) => held.filter(({ kind }) => kind === name).length)).toEqual([0, 1, 9, 30]);
});

test.each([
  ['two classes', (n: number) => (n < 0.5 ? 'a' : 'b'), stages],
  ['three classes', (n: number) => 'abc'[Math.floor(3 * n)], stages],
  ['a number', (n: number) => n, [stages[1], { type: 'LinearRegression', labelCol: 'kind' }]],
])('a model of %s says so if it is no better than its baseline, and only then', async (_, labelOf, own) => {
  const random = new Random(5);
  const rows = rowsOf()
    .map(() => random.next())
    .map((n) => ({ n, noise: random.next(), kind: labelOf(n) }));
  const warningsBy = async (column: string) =>
    (
      await trained(
        { stages: own },
        rows.map((row) => ({ ...row, x: row[column] })),
      )
    ).warnings.join();
  expect(await warningsBy('noise')).toContain('no better than its baseline');
  expect(await warningsBy('n')).not.toContain('baseline');
});
