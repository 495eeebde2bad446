import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { columnFromValues, fromRows, Verdicts } from '../../../libs/frame/index.ts';
import { importModel, withLabels } from '../../../libs/importers/index.ts';
import { unpack } from '../../../libs/ml/artifact/container.ts';
import { evaluate, labelMatcher, Model, traceLabel } from '../../../libs/ml/index.ts';
import { LiveAccuracy } from '../../../libs/monitor/index.ts';
import { SEEDED } from '../../support/index.ts';
import { COMMON_STAGES, commonRows, outcomes, train } from '../../support/pipelines.ts';
import { outcomesOf, stump } from '../training/stumps.ts';
import { scratchFile } from './support.ts';

const imported = (options = {}, json = stump()) => importModel(scratchFile(json), options);

/** As an importer gives a model whose file names its classes. */
async function withOwnClasses(classes: string[]): Promise<Model> {
  const { stages, columns } = (await imported()).pipeline;
  return withLabels(Model.fromStages({ stages, columns, classes }), {});
}

const measured = (model: Model, rows: object[]) => evaluate(Model.fromBytes(model.toBytes()), fromRows(rows));

const sampleOf = (model: Model) => unpack(model.toBytes()).selfCheck.map(({ input }) => input);

function liveAccuracy(model: Model, rows): number {
  const column = (name: string, values: unknown[]) => columnFromValues({ name }, values, new Verdicts(rows.length));
  const keys = column('key', [...rows.keys()]);
  const live = new LiveAccuracy({ windowMs: 60_000 });
  const served = { role: 'primary', name: 'm', version: 1, signature: model.signature, model } as const;
  live.predictions(keys, model.plan().score(fromRows(rows), new Verdicts(rows.length)), [served]);
  live.labels(keys, fromRows(rows).column('label'));
  const { correct, rows: compared } = live.snapshot().versions[0].total;
  return correct / compared;
}

describe('a label is matched by its value', () => {
  test.for([
    [
      ['no', 'yes'],
      ['no', 'yes'],
    ],
    [
      ['1', '2'],
      [1, 2],
    ],
    [
      ['1', '0'],
      [1, 0],
    ],
    [
      ['-1.0', '1.0'],
      [-1, 1],
    ],
    [
      ['False', 'True'],
      [false, true],
    ],
    [
      ['False', 'True'],
      [0, 1],
    ],
    [
      ['01', '1'],
      ['01', '1'],
    ],
  ])('the classes %j take %j', async ([classes, labels]) => {
    const model = await withOwnClasses(classes);
    expect(measured(model, outcomesOf(labels)).evaluation.confusion).toEqual([
      [45, 5],
      [5, 45],
    ]);
    expect(liveAccuracy(model, outcomesOf(labels))).toBe(0.9);
  });

  test('and never by its position', async () => {
    const { evaluation, failures } = measured(await withOwnClasses(['fraud', 'legit']), outcomesOf([0, 1]));
    expect(evaluation.rows).toBe(0);
    expect(failures[0][1].message).toBe('"label" is "1", but the classes are "fraud", "legit"');
  });

  test('each of any distinct names finds its own class', () => {
    const name = fc.oneof(fc.string(), fc.constantFrom('1', '01', '1.0', 'true', 'True', '0', '-0'));
    fc.assert(
      fc.property(fc.uniqueArray(name), (names) => {
        expect(names.map(labelMatcher(names.map((own) => [own])))).toEqual([...names.keys()]);
      }),
      SEEDED,
    );
    expect(labelMatcher([['1'], ['01']])('1.0')).toBeUndefined();
  });

  test('scoring neither needs the label nor changes it', async () => {
    const model = await withOwnClasses(['no', 'yes']);
    expect(model.signature.inputs.map(({ name }) => name)).toEqual(['size', 'risk']);
    expect(outcomes(model, [{ size: 1, risk: 1, label: 'maybe' }], ['label'])).toMatchObject([
      { predictedLabel: 'yes', values: { label: 'maybe' } },
    ]);
  });
});

describe('classes', () => {
  test('with none, a booster stays as it was', async () => {
    const { stages, signature } = await imported();
    expect(stages.map(({ type }) => type)).toEqual(['VectorAssembler', 'XGBoostClassifier']);
    expect(signature.outputs).toEqual(['prediction', 'probability']);
  });

  test.for([[['ok', 'fraud']], [[0, 1]]])('data may hold the new names or the old: %j', async ([labels]) => {
    const model = await imported({ classes: ['ok', 'fraud'] });
    expect(measured(model, outcomesOf(labels)).evaluation.metrics.accuracy).toBe(0.9);
    expect(liveAccuracy(model, outcomesOf(labels))).toBe(0.9);
  });

  test('the old are forgotten if a new name was one of them', async () => {
    const model = await imported({ classes: ['1', '2'] });
    expect(measured(model, outcomesOf([1, 2])).evaluation.metrics.accuracy).toBe(0.9);
    expect(measured(model, outcomesOf([0, 1])).failures).toHaveLength(50);
  });

  test("they rename those of a pipeline's own indexer", () => {
    const own = train([...COMMON_STAGES, { type: 'DecisionTreeClassifier', labelCol: 'index' }]);
    const model = withLabels(own, { classes: ['B', 'G', 'R'] });
    expect(withLabels(own, {})).toBe(own);
    expect(model.signature.classes).toEqual(['B', 'G', 'R']);
    expect(sampleOf(model)).toEqual(sampleOf(own));
    expect(measured(model, commonRows()).evaluation).toEqual(measured(own, commonRows()).evaluation);
  });

  test("an anomaly detector's 1 never keeps its meaning under new names", () => {
    const { stages, columns } = train([...COMMON_STAGES, { type: 'IsolationForest' }]).pipeline;
    const sklearn = Model.fromStages({ stages, columns, classes: ['1', '-1'] });
    const renamed = withLabels(sklearn, { classes: ['normal', 'odd'], label: 'label' });
    expect(measured(renamed, commonRows()).evaluation.rows).toBe(0);
    expect(measured(withLabels(sklearn, { classes: ['0', '1'], label: 'label' }), commonRows()).failures).toEqual([]);
  });

  test('a trained anomaly detector takes flags as live labels', () => {
    const model = train([...COMMON_STAGES, { type: 'IsolationForest', labelCol: 'label' }]);
    expect(liveAccuracy(model, commonRows())).toBe(measured(model, commonRows()).evaluation.metrics.accuracy);
  });
});

test.for([[undefined], [['ok', 'fraud']]])('label moves the label, with the classes %j', async ([classes]) => {
  const model = await importModel(scratchFile((await imported({ classes })).toBytes()), { label: 'bad' });
  expect(traceLabel(model.pipeline)).toEqual({ column: 'bad' });
  expect(measured(model, outcomesOf([0, 1], 'bad')).evaluation.metrics.accuracy).toBe(0.9);
});

test.for([
  [{ classes: ['a', 'b', 'c'] }, stump(), 'The model has 2 classes, but 3 are named'],
  [{ classes: ['a', 'a'] }, stump(), 'a name of its own'],
  [{ classes: ['a', 'b'] }, stump({ objective: 'reg:squarederror' }), 'the model is a regression'],
  [{ label: 'RISK' }, stump(), "one of the model's inputs"],
])('%j is refused', async ([options, json, message]) => {
  await expect(imported(options, json)).rejects.toMatchObject({
    code: 'BAD_USAGE',
    message: expect.stringContaining(message),
  });
});
