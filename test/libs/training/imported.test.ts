import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fromRows } from '../../../libs/frame/index.ts';
import { importModel } from '../../../libs/importers/index.ts';
import { Model } from '../../../libs/ml/index.ts';
import { checkSpec } from '../../../libs/spec/index.ts';
import { confinePipelineSpec, fitFrame, fitSpec, pipelineSpecSchema } from '../../../libs/training/index.ts';
import { COMMON_STAGES, commonRows, outcomes, train } from '../../support/pipelines.ts';
import { answers, casesIn, disagreements, unpackRecorded } from '../importers/support.ts';
import { folderOf, outcomesOf, stump } from './stumps.ts';

const IMPORT = { type: 'ImportedModel', path: 'model.json' };
const DATA = { data: { path: 'data.csv' } };

const specOf = (stages: object[], keys = {}) => checkSpec({ name: 'm', stages, ...keys }, pipelineSpecSchema);

/** The model as it comes back from being saved, and all that training said. */
async function fitted(stages: object[], files = {}, keys = 'data.csv' in files ? DATA : {}) {
  const said: string[] = [];
  const say = (message: string) => void said.push(message);
  const baseDir = folderOf({ 'model.json': stump(), ...files });
  const context = { baseDir, note: say, warn: say, locateStage: (index: number) => `line ${index + 1}` };
  const { model } = await fitSpec(specOf(stages, keys), context);
  return { model: Model.fromBytes(model.toBytes()), said: said.join('\n'), ...model.details };
}

const typesOf = ({ signature }: Model) => Object.fromEntries(signature.inputs.map(({ name, type }) => [name, type]));

const HISTORY = {
  type: 'WithColumn',
  windows: { hour: 'PARTITION BY card ORDER BY at RANGE INTERVAL 1 HOUR PRECEDING' },
  columns: { risk: 'count(*) OVER hour' },
};
/** Each card pays four times, 20 minutes apart, and its last two payments are fraud. */
const payments = Array.from({ length: 200 }, (_, row) => ({
  card: `c${row >> 2}`,
  at: new Date(Date.UTC(2026, 0, 1, 0, 20 * row)).toISOString(),
  size: row,
  fraud: Number(row % 4 >= 2),
}));
const BY_HISTORY = { 'model.json': stump({ cut: 2.5 }) };

test.for([
  ['spark-4', 1e-9],
  ['xgboost-3', 1e-6],
])("each recorded model of %s gives its library's answers from a spec", async ([peer, tolerance]) => {
  const baseDir = await unpackRecorded(peer);
  for (const { name, file, options, rows, expected } of casesIn(baseDir).filter(({ refused }) => !refused)) {
    const { model } = await fitSpec(specOf([{ type: 'ImportedModel', path: file, ...options }]), { baseDir });
    expect(model.signature, name).toEqual((await importModel(join(baseDir, file), options)).signature);
    const ours = answers(model, rows, Object.keys(expected.find(Boolean)));
    expect(disagreements(ours, expected, tolerance, rows), name).toEqual([]);
  }
});

describe('with no data', () => {
  test('windows feed the model, and the types come from their SQL', async () => {
    const { model, rows, profile, origin } = await fitted([HISTORY, IMPORT], BY_HISTORY);
    expect(typesOf(model)).toEqual({ size: 'double', card: 'string', at: 'timestamp' });
    expect(answers(model, payments).map(({ prediction }) => prediction)).toEqual(payments.map(({ fraud }) => fraud));
    expect([rows, profile, origin]).toEqual([undefined, undefined, 'XGBoost 2.1.0']);
  });

  test.for([
    [
      [{ type: 'WithColumn', columns: { risk: "if(country = 'NZ' AND abroad, 1, 0) -- why" } }],
      { country: 'string', abroad: 'boolean' },
    ],
    [[{ type: 'WithColumn', columns: { risk: 'unix_timestamp(at) / amount' } }], { at: 'timestamp', amount: 'double' }],
    [[{ type: 'WithColumn', columns: { risk: "hour(to_timestamp(at, 'dd/MM/yyyy HH'))" } }], { at: 'string' }],
    [
      [
        { type: 'Rename', columns: { raw: 'kind' } },
        { type: 'Filter', condition: "kind <> 'x'" },
      ],
      { raw: 'string', risk: 'double' },
    ],
  ])('%j reads %j', async ([stages, types]) => {
    expect(typesOf((await fitted([...stages, IMPORT])).model)).toEqual({ size: 'double', ...types });
  });

  test('types overrides a guess', async () => {
    const { model } = await fitted([HISTORY, { ...IMPORT, types: { card: 'long' } }]);
    expect(typesOf(model).card).toBe('long');
  });

  test('a lookup feeds the model, and later stages read its results', async () => {
    const stages = [
      { type: 'Lookup', table: 'shops', on: 'shop', columns: ['risk'] },
      { ...IMPORT, classes: ['ok', 'fraud'] },
      { type: 'WithColumn', columns: { atRisk: 'size * prediction' } },
    ];
    const files = { 'shops.csv': 'id,risk\n7,0.9\n8,0.1\n' };
    const { model } = await fitted(stages, files, { tables: { shops: { path: 'shops.csv', key: 'id' } } });
    expect(
      outcomes(
        model,
        [7, 8].map((shop) => ({ shop, size: 30 })),
        ['atRisk'],
      ),
    ).toMatchObject([
      { predictedLabel: 'fraud', values: { atRisk: 30 } },
      { predictedLabel: 'ok', values: { atRisk: 0 } },
    ]);
  });

  test('a stage that learns still needs data', async () => {
    const imputer = { type: 'Imputer', inputCol: 'raw', outputCol: 'risk' };
    await expect(fitted([imputer, IMPORT])).rejects.toThrow('The spec has no data to train on');
  });

  test('a column that nothing reads is a warning, and a step towards another column is not', async () => {
    const unread = await fitted([{ type: 'WithColumn', columns: { danger: 'x' } }, IMPORT]);
    expect(unread.said).toBe('The model does not read danger. Each record must bring size, risk');
    expect((await fitted([{ type: 'WithColumn', columns: { sized: 'x', risk: '2 * sized' } }, IMPORT])).said).toBe('');
  });

  test('a misspelt feature is an error, and not a new input', async () => {
    await expect(fitted([{ ...HISTORY, columns: { risks: 'count(*) OVER hour' } }, IMPORT])).rejects.toThrow(
      'line 2: The model reads "risk", which no stage computes, and nothing reads "risks"',
    );
    await expect(fitted([HISTORY, IMPORT], { 'model.json': stump({ names: [] }) })).rejects.toThrow(
      'list its columns in features',
    );
  });
});

describe('with data and nothing to fit', () => {
  test('every row is measured, and makes the baseline for drift', async () => {
    const { rows, evaluation, baseline, profile, said } = await fitted([HISTORY, IMPORT], {
      ...BY_HISTORY,
      'data.csv': payments,
    });
    expect(rows).toEqual({ read: 200, train: 0, test: 200 });
    expect([evaluation.metrics.accuracy, baseline.accuracy]).toEqual([1, 0.5]);
    expect(profile.features.map(({ name }) => name)).toEqual(['size', 'card', 'at', 'risk', 'prediction']);
    expect(said).toBe('Taking fraud as the label');
  });

  test('a split by time measures the latest rows, with their history, and profiles the others', async () => {
    const split = { test: 0.21, orderBy: 'at' };
    const { evaluation, profile } = await fitted(
      [HISTORY, IMPORT],
      { ...BY_HISTORY, 'data.csv': payments },
      { ...DATA, split },
    );
    expect(evaluation.confusion).toEqual([
      [20, 0],
      [0, 22],
    ]);
    expect(profile.features[0].counts.reduce((a, b) => a + b)).toBe(158);
  });

  test('a model that has windows of its own is measured with them', async () => {
    const exported = (await fitted([HISTORY, IMPORT], BY_HISTORY)).model.toBytes();
    const { evaluation } = await fitted([IMPORT], { 'model.json': exported, 'data.csv': payments.toReversed() });
    expect(evaluation.metrics.accuracy).toBe(1);
  });

  test('with no label there is a baseline for drift, and no metrics', async () => {
    const unlabelled = outcomesOf().map(({ size, risk }) => ({ size, risk }));
    const { evaluation, profile, said } = await fitted([IMPORT], { 'data.csv': unlabelled });
    expect([evaluation, profile.features.length]).toEqual([undefined, 3]);
    expect(said).toMatch(/No metrics were measured/);
  });

  test('of two candidates neither is taken, unless it is named', async () => {
    const files = { 'data.csv': outcomesOf([0, 1], 'bad').map((row, at) => ({ ...row, weekend: at % 7 > 4 })) };
    expect((await fitted([IMPORT], files)).evaluation).toBeUndefined();
    expect((await fitted([{ ...IMPORT, label: 'bad' }], files)).evaluation.metrics.accuracy).toBe(0.9);
    await expect(fitted([{ ...IMPORT, label: 'bads' }], files)).rejects.toThrow('has no column "bads"');
  });

  test('a stage may compute the label, which scoring then does not need', async () => {
    const label = { type: 'WithColumn', columns: { label: "status = 'bad'" } };
    const { model, evaluation } = await fitted([label, IMPORT], { 'data.csv': outcomesOf(['good', 'bad'], 'status') });
    expect(evaluation.metrics.accuracy).toBe(0.9);
    expect(typesOf(model)).toEqual({ size: 'double', risk: 'double' });
  });

  test('a window may add up earlier labels', async () => {
    const earlier = {
      type: 'WithColumn',
      columns: { size: 'sum(label) OVER (ROWS BETWEEN 5 PRECEDING AND 1 PRECEDING)' },
    };
    const { evaluation } = await fitted([earlier, { ...IMPORT, classes: ['ok', 'bad'] }], { 'data.csv': outcomesOf() });
    expect(evaluation.metrics.accuracy).toBe(0.9);
  });

  test('a feature called label is not taken for the label', async () => {
    const files = {
      'model.json': stump({ names: ['size', 'label'] }),
      'data.csv': outcomesOf().map(({ size, label }) => ({ size, label })),
    };
    expect((await fitted([IMPORT], files)).evaluation).toBeUndefined();
  });

  test("a column is read in the model's type, whatever it looks like", async () => {
    const files = { 'zips.yaml': 'risk: ["007", "010"]', 'data.csv': 'size,risk,label\n1,007,0\n2,010,1\n' };
    expect((await fitted([{ ...IMPORT, categories: 'zips.yaml' }], files)).evaluation.confusion).toEqual([
      [1, 0],
      [0, 1],
    ]);
  });

  test('a few rows that fail are left out, and many are an error', async () => {
    const named = { ...IMPORT, classes: ['no', 'yes'] };
    const few = await fitted([named], {
      'data.csv': [...outcomesOf(['no', 'yes']), { size: 1, risk: 1, label: 'eh' }],
    });
    expect([few.evaluation.rows, few.said]).toEqual([100, expect.stringContaining('leave out 1 row that failed')]);
    await expect(fitted([named], { 'data.csv': outcomesOf(['N', 'Y']) })).rejects.toThrow(
      /100 rows of 100 failed.*--classes/,
    );
  });

  test.for([
    ['data.csv', 'size,riks\n1,2\n', 'Did you mean "riks"?'],
    ['data.jsonl', '{"size":1}\n', 'which is not in data.jsonl'],
  ])('an input that %s lacks is an error', async ([path, text, message]) => {
    await expect(fitted([IMPORT], { [path]: text }, { data: { path } })).rejects.toMatchObject({
      code: 'MISSING_COLUMN',
      message: expect.stringContaining(message),
    });
  });

  test("a program's rows serve as data", async () => {
    const baseDir = folderOf({ 'model.json': stump() });
    const { model } = await fitFrame(specOf([IMPORT]), fromRows(outcomesOf([false, true], 'bad')), { baseDir });
    expect(model.details.evaluation.metrics.accuracy).toBe(0.9);
  });
});

describe('with stages to fit', () => {
  const SCALER = [
    ...COMMON_STAGES.slice(1).map((stage) => ({ ...stage, outputCol: 'raw' })),
    { type: 'StandardScaler', inputCol: 'raw', outputCol: 'features' },
  ];
  const scalerFile = () => ({ 'model.json': train(SCALER).toBytes(), 'data.csv': commonRows(200, 5) });

  test('an imported transformer keeps what it learned, and feeds a model that is trained and tuned', async () => {
    const tune = { grid: { 'LogisticRegression.regParam': [100, 0] }, metric: 'logLoss' };
    const { model, rows, tuning, evaluation } = await fitted([IMPORT, { type: 'LogisticRegression' }], scalerFile(), {
      ...DATA,
      tune,
    });
    expect(model.stages[1].state).toEqual(train(SCALER).stages[1].state);
    expect([rows.train, rows.test, tuning.best]).toEqual([160, 40, 1]);
    expect(evaluation.metrics.areaUnderROC).toBeGreaterThan(0.9);
  });

  test('a stage before the model is fitted on the training rows, and the label may be absent', async () => {
    const imputer = { type: 'Imputer', inputCol: 'raw', outputCol: 'risk' };
    const data = outcomesOf().map(({ size }) => ({ size, raw: size % 5 === 0 ? null : 0.75 }));
    const { model, rows } = await fitted([imputer, IMPORT], { 'data.csv': data });
    expect(rows.train).toBe(80);
    expect(outcomes(model, [{ size: 1, raw: null }])[0].prediction).toBe(1);
  });

  test.for([
    [[IMPORT], 'ImportedModel.missing', 'ends in a model that is trained here'],
    [[IMPORT, { type: 'LogisticRegression' }], 'ImportedModel.missing', 'is not trained here'],
    [
      [{ type: 'Imputer', inputCol: 'a', outputCol: 'b' }, IMPORT, { type: 'KMeans' }],
      'Imputer.strategy',
      'the inputs that it was trained on',
    ],
    [[{ type: 'IsolationForest' }], 'IsolationForest.seed', 'needs a label'],
  ])('%j cannot tune %s', ([stages, key, message]) => {
    expect(() => specOf(stages, { tune: { grid: { [key]: ['mean'] } } })).toThrow(message);
  });
});

describe('names and types', () => {
  const CODED = { ...IMPORT, categories: { risk: ['low', 'high'] } };

  test.for([
    [
      [{ type: 'WithColumn', columns: { features: 'size' } }, IMPORT],
      'line 2: The model writes a column "features" of its own',
    ],
    [[CODED, { type: 'Filter', condition: "risk = 'high'" }], 'so a later stage would read that'],
    [
      [{ type: 'WithColumn', columns: { risk: 'size + 1' } }, CODED],
      'reads "risk" as a string, but the stages before it give a double',
    ],
    [[IMPORT, { type: 'WithColumn', columns: { twice: '2 * features' } }], 'line 2'],
    [
      [
        { ...IMPORT, missing: 1 },
        { ...IMPORT, missing: 2 },
      ],
      'give missing only once',
    ],
    [[{ ...IMPORT, path: 'nothing.pkl' }], 'line 1: There is no file or folder'],
  ])('%j is refused', async ([stages, message]) => {
    await expect(fitted(stages)).rejects.toThrow(message);
  });

  test('two models with a stage between them may both use their usual names', async () => {
    const between = { type: 'WithColumn', columns: { calm: '1 - prediction' } };
    const second = { ...IMPORT, path: 'second.json' };
    const { model } = await fitted([IMPORT, between, second], { 'second.json': stump({ names: ['size', 'calm'] }) });
    expect(
      outcomes(
        model,
        [0, 1].map((risk) => ({ size: 1, risk })),
      ).map(({ prediction }) => prediction),
    ).toEqual([1, 0]);
  });

  test('a spec cannot give a stage its state, or learn online after an import', () => {
    expect(() => specOf([{ type: 'KMeans', imported: { state: {} } }])).toThrow('imported');
    const trainOn = { type: 'file', path: 'in' };
    expect(() => specOf([IMPORT, { type: 'StreamingKMeans' }], { trainOn })).toThrow('cannot be used with trainOn');
  });
});

test.for([{ path: '../model.json' }, { path: '/model.json' }, { path: 'link' }, { categories: '../names.yaml' }])(
  'a spec from over HTTP cannot leave the data folder by %j',
  async (keys) => {
    const dataDir = folderOf({ 'model.json': stump() });
    symlinkSync(join(folderOf({ other: stump() }), 'other'), join(dataDir, 'link'));
    await confinePipelineSpec(specOf([IMPORT]), dataDir);
    await expect(confinePipelineSpec(specOf([IMPORT, { ...IMPORT, ...keys }]), dataDir)).rejects.toMatchObject({
      code: 'FORBIDDEN',
    });
  },
);
