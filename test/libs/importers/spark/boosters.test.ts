import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fromRows } from '../../../../libs/frame/index.ts';
import { type ImportOptions, importModel } from '../../../../libs/importers/index.ts';
import { verifyModel } from '../../../../libs/importers/verify.ts';
import { scratch } from '../../../support/index.ts';
import { unpack } from '../sklearn/recording.ts';
import { lightgbmText, xgboostJson } from '../small-models.ts';
import { answers, expectCasesMatch } from '../support.ts';
import { BOOSTER_PEERS, recordingOf } from './booster-peers.ts';

test.for(Object.keys(BOOSTER_PEERS))('models saved by %s give its recorded answers, row for row', async (peer) => {
  await expectCasesMatch(unpack(recordingOf(peer)), BOOSTER_PEERS[peer].tolerance);
});

type Files = Record<string, string | Buffer>;

const metadata = (name: string, paramMap: object | string, more = {}): string =>
  JSON.stringify({ class: name, sparkVersion: '3.5.7', uid: 'uid', paramMap, ...more });

function stage(name: string, params: object | string, files: Files = {}, more = {}): Files {
  return { 'metadata/part-00000': metadata(name, params, more), ...files };
}

function pipeline(...stages: Files[]): Files {
  const files = stages.flatMap((own, at) =>
    Object.entries(own).map(([path, text]) => [`stages/${at}_uid/${path}`, text]),
  );
  const stageUids = stages.map(() => 'uid');
  return stage('org.apache.spark.ml.PipelineModel', { stageUids }, Object.fromEntries(files));
}

async function imported(files: Files, options: ImportOptions = {}) {
  const folder = scratch();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  const warnings: string[] = [];
  return { model: await importModel(folder, { ...options, warn: (text) => warnings.push(text) }), warnings };
}

const JVM = 'ml.dmlc.xgboost4j.scala.spark';
const OLD_PARAMS = { featuresCol: 'features', missing: 'NaN', batchSize: 32768 };
/** 10 when the second feature is below 0.5, and 20 when it is above or missing. */
const STUMP = xgboostJson({ tree: { default_left: [0, 0, 0] } });

const oldRegressor = (params = {}, booster = STUMP): Files =>
  stage(`${JVM}.XGBoostRegressionModel`, { ...OLD_PARAMS, ...params }, { 'data/XGBoostRegressionModel': booster });

const oldClassifier = (file: Buffer): Files =>
  stage(`${JVM}.XGBoostClassificationModel`, OLD_PARAMS, { 'data/XGBoostClassificationModel': file });

const assembler = (...inputCols: string[]): Files =>
  stage('org.apache.spark.ml.feature.VectorAssembler', { inputCols, outputCol: 'features' });

const predictions = (model, ...records: object[]) => answers(model, records).map(({ prediction }) => prediction);

describe('XGBoost4J-Spark', () => {
  const allowed = oldRegressor({ allowNonZeroForMissing: true });

  test.for([
    [0, 20],
    [Number.NaN, 10],
  ])('--missing %d says how a vector of the data is stored', async ([missing, expected]) => {
    const { model, warnings } = await imported(allowed, { missing });
    expect(predictions(model, { f0: 1, f1: 0 })).toEqual([expected]);
    expect(warnings).toEqual([]);
  });

  test('a vector of the data has no known storage after a scaler either', async () => {
    const normalizer = stage('org.apache.spark.ml.feature.Normalizer', { inputCol: 'raw', outputCol: 'features' });
    const refused = imported(pipeline(normalizer, allowed), { features: ['a', 'b'] });
    await expect(refused).rejects.toThrow(/allowNonZeroForMissing.*comes from the data/);
  });

  test('a vector may be wider than the features that the booster counted', async () => {
    const { model } = await imported(pipeline(assembler('a', 'b', 'c'), oldRegressor()));
    expect(predictions(model, { a: 1, b: 0, c: 9 }, { a: 1, b: 1, c: 0 })).toEqual([10, 20]);
  });

  test('warns of what is not used or not computed', async () => {
    const { warnings } = await imported(oldRegressor({ leafPredictionCol: 'leaves' }), { missing: 0 });
    expect(warnings).toEqual([
      expect.stringMatching(/"leaves".*not computed/),
      expect.stringMatching(/--missing is not/),
    ]);
  });

  test.for([
    ['3,4,0', 1],
    ['3,4,1', 0],
  ] as const)('release %s has %i warning of the sparse rows that Spark mixes up', async ([version, count]) => {
    const files = { 'data/model': STUMP.replace('2,1,0', version) };
    const { warnings } = await imported(stage(`${JVM}.XGBoostRegressionModel`, { missing: 0 }, files));
    expect(warnings).toEqual(new Array(count).fill(expect.stringContaining('stored sparse')));
  });

  test('warns that 3.4.0 does not score a list of columns as it trains on them', async () => {
    const files = { 'data/model': STUMP.replace('2,1,0', '3,4,0') };
    const params = { missing: 0, featuresCols: ['a', 'b'] };
    const { warnings } = await imported(stage(`${JVM}.XGBoostRegressionModel`, params, files));
    expect(warnings).toEqual([expect.stringContaining('featuresCols')]);
  });

  test('--verify allows for float32', async () => {
    const { model } = await imported(oldRegressor());
    const verified = await verifyModel(model, fromRows([{ f0: 1, f1: 0 }]), fromRows([{ prediction: 10.000001 }]));
    expect(verified.tolerance).toBe(1e-6);
  });
});

const binary = Buffer.from(xgboostJson({ objective: 'binary:logistic' }).replace('"0"', '"0.5"'));
const LIGHTGBM = 'com.microsoft.azure.synapse.ml.lightgbm.LightGBMRegressionModel';
const PYTHON = 'xgboost.spark.estimator.SparkXGBRegressorModel';

test("xgboost.spark's JSON is joined from its lines", async () => {
  const { model } = await imported(stage(PYTHON, {}, { 'model/part-00000': STUMP.replace(/.{7}/g, '$&\n') }));
  expect(predictions(model, { f0: 1, f1: 0 })).toEqual([10]);
});

test.for([
  [0, 1],
  [2, 0],
])('a factor of %i gives %i warning of the entries that SynapseML loses', async ([factor, count]) => {
  const text = lightgbmText();
  const booster = Buffer.concat([
    Buffer.from([0xac, 0xed, 0, 5, 0x74, text.length >> 8, text.length]),
    Buffer.from(text),
  ]);
  const scaling = { inputCol: 'features', outputCol: 'scaled', scalingVec: { type: 1, values: [factor, 1] } };
  const { warnings } = await imported(
    pipeline(
      assembler('a', 'b'),
      stage('org.apache.spark.ml.feature.ElementwiseProduct', scaling),
      stage(LIGHTGBM, { featuresCol: 'scaled' }, { 'complexParams/lightGBMBooster': booster }),
    ),
  );
  expect(warnings).toEqual(new Array(count).fill(expect.stringContaining('last entries')));
});

test.for<[string, Files, string, RegExp]>([
  ['no booster', stage(`${JVM}.XGBoostRegressionModel`, OLD_PARAMS), 'BAD_MODEL', /lacks its booster/],
  ['a booster that is cut short', oldRegressor({}, STUMP.slice(0, 90)), 'BAD_MODEL', /cut short/],
  ['a file that ends within its number of classes', oldClassifier(Buffer.from([0, 0])), 'BAD_MODEL', /cut short/],
  ['a narrow vector', pipeline(assembler('a'), oldRegressor()), 'BAD_MODEL', /2 features.*"features" has 1/],
  ['a `missing` that is no number', oldRegressor({ missing: 'none' }), 'BAD_MODEL', /missing/],
  ['a release before 0.90', oldRegressor({ batchSize: undefined }), 'UNSUPPORTED', /before 0\.90/],
  [
    'a binary objective for three classes',
    oldClassifier(Buffer.concat([Buffer.from([0, 0, 0, 3]), binary])),
    'UNSUPPORTED',
    /binary:logistic for a label of 3 classes/,
  ],
  [
    'a regressor with classes',
    oldRegressor({}, xgboostJson({ objective: 'multi:softprob' }).replace('"num_class":"0"', '"num_class":"3"')),
    'UNSUPPORTED',
    /one number/,
  ],
  ['ntree_limit', stage(PYTHON, { ntree_limit: 2 }, { 'model/part-0': STUMP }), 'UNSUPPORTED', /ntree_limit/],
  [
    'a classifier with the objective of a count',
    stage(`${JVM}.XGBoostClassificationModel`, OLD_PARAMS, {
      'data/model': xgboostJson({ objective: 'count:poisson' }),
    }),
    'UNSUPPORTED',
    /count:poisson, which does not give probabilities/,
  ],
  ['no LightGBM booster', stage(LIGHTGBM, {}), 'BAD_MODEL', /lacks its booster/],
  [
    'a LightGBM booster that Java did not write',
    stage(LIGHTGBM, {}, { 'complexParams/lightGBMBooster': 'tree\n' }),
    'BAD_MODEL',
    /booster cannot be read/,
  ],
  ["a lost argument of MMLSpark's", stage(LIGHTGBM, '{}', { data_0: 'uid' }), 'BAD_MODEL', /labelCol in data_2/],
])('refuses %s', async ([, files, code, message]) => {
  await expect(imported(files)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});
