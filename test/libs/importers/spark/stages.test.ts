import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fromRows } from '../../../../libs/frame/index.ts';
import { unzip } from '../../../../libs/importers/archive.ts';
import { importModel } from '../../../../libs/importers/index.ts';
import { evaluate, fitPipeline, traceLabel } from '../../../../libs/ml/index.ts';
import { scratch } from '../../../support/index.ts';
import { unpack } from '../sklearn/recording.ts';
import { answers, casesIn, expectCasesMatch } from '../support.ts';
import { recordingOf } from './booster-peers.ts';
import { expectBoostedClassesMatch, RECORDED_PEERS } from './stage-cases.ts';

test.for(RECORDED_PEERS)(
  'formulas, models and transformers give the recorded answers of %s',
  { timeout: 3 * 60_000 },
  async (peer) => {
    await expectCasesMatch(unpack(recordingOf(`stages-${peer}`)), 1e-9);
  },
);

test('OneVsRest over XGBoost4J-Spark gives its recorded answers', async () => {
  await expectBoostedClassesMatch(unpack(recordingOf('one-vs-rest-xgboost4j')));
});

/** A recorded case, with its model unpacked so that a test can change it. */
async function recorded(name: string) {
  const all = unpack(recordingOf('stages-spark4'));
  const { file, options, rows, expected } = casesIn(all).find((own) => own.name === name);
  const folder = scratch();
  await unzip(readFileSync(join(all, file)), folder);
  const find = (pattern: RegExp) =>
    join(folder, readdirSync(folder, { recursive: true }).find((path) => pattern.test(String(path))) as string);
  const warnings: string[] = [];
  return {
    rows,
    expected,
    warnings,
    find,
    trainingRows: () => JSON.parse(readFileSync(join(all, 'train.json'), 'utf8')),
    load: (own = options) => importModel(folder, { ...own, warn: (message) => warnings.push(message) }),
    edit(pattern: RegExp, change: (metadata) => void) {
      const metadata = JSON.parse(readFileSync(find(pattern), 'utf8'));
      change(metadata);
      writeFileSync(find(pattern), JSON.stringify(metadata));
    },
  };
}

const typesOf = ({ signature }) => Object.fromEntries(signature.inputs.map(({ name, type }) => [name, type]));
const problem = (code: string, text: string) => ({ code, message: expect.stringContaining(text) });

function kindsByFrequency(rows): string[] {
  const count = (kind: string) => rows.filter((row) => row.kind === kind).length;
  return ['high', 'low', 'middle'].sort((a, b) => count(b) - count(a));
}

describe('RFormula', () => {
  test('reads only its terms, and names the classes and the coefficients', async () => {
    const { load, rows, warnings } = await recorded('formula-dot');
    const model = await load();
    expect(typesOf(model)).toEqual({ x0: 'double', color: 'string', flag: 'double', code: 'double', city: 'string' });
    expect(warnings).toEqual([]);
    expect(traceLabel(model.pipeline)).toEqual({ column: 'kind' });
    expect(model.explain().coefficients.map(({ feature }) => feature)).toContain('color (index)=green');
    expect(JSON.stringify(model.stages)).not.toMatch(/stridx|onehot_/);
    const odd = [{ color: 'mauve' }, { x0: null }].map((change) => ({ ...rows[0], ...change }));
    expect(answers(model, odd)).toEqual(['UNSEEN_CATEGORY', 'NULL_VALUE']);
  });

  test("gives a classifier the label's names, by frequency whatever the order of its terms", async () => {
    const { load, trainingRows } = await recorded('formula-keep');
    const { signature } = await load();
    expect(signature.classes).toEqual([...kindsByFrequency(trainingRows()), '__unknown']);
    expect(signature.outputs).toContain('predictedLabel');
  });

  test('lends those names to an IndexToString that has none', async () => {
    const { load, edit, rows, expected, trainingRows } = await recorded('formula-dot');
    edit(/IndexToString.*metadata.part/, ({ paramMap }) => delete paramMap.labels);
    const byFrequency = kindsByFrequency(trainingRows());
    expect(answers(await load(), rows, ['spelled'])).toEqual(
      expected.map(({ prediction }) => ({ spelled: byFrequency[prediction] })),
    );
  });

  test('is measured against its response', async () => {
    const { load, rows, expected } = await recorded('formula-boolean-label');
    const model = await load();
    expect(traceLabel(model.pipeline)).toEqual({ column: 'flag' });
    const right = rows.filter(({ flag }, row) => Number(flag) === expected[row].prediction);
    expect(evaluate(model, fromRows(rows)).evaluation.metrics.accuracy).toBeCloseTo(right.length / rows.length, 12);
  });

  test('alone, gives its features', async () => {
    const { signature } = await (await recorded('formula-alone')).load();
    expect(signature).toMatchObject({ task: 'transformation', values: ['features[4]'] });
  });

  test('reads a term of text as text, though it looks like numbers', async () => {
    expect(typesOf(await (await recorded('formula-digits')).load())).toEqual({ digits: 'string' });
  });
});

test.for(['svc', 'one-vs-rest-logistic'])('%s gives no probability', async (name) => {
  const { signature } = await (await recorded(name)).load();
  expect(signature.task).toBe('classification');
  expect(signature.outputs).not.toContain('probability');
});

test("OneVsRest has its label's classes", async () => {
  const { signature, pipeline } = await (await recorded('one-vs-rest-svc')).load();
  expect(signature.classes.toSorted()).toEqual(['high', 'low', 'middle']);
  expect(traceLabel(pipeline)).toEqual({ column: 'kind' });
});

test.for(['bare-svc', 'bare-perceptron', 'bare-one-vs-rest', 'bare-isotonic', 'bare-bisecting', 'glm-binomial'])(
  '%s fails a row with a missing feature, and scores the next',
  async (name) => {
    const { load, rows } = await recorded(name);
    const [bad, good] = answers(await load(), [{ ...rows[0], x1: null }, rows[0]]);
    expect([bad, good]).toEqual(['INVALID_VALUE', { prediction: expect.any(Number) }]);
  },
);

test.for([
  ['glm-offset', { grade: null }, 'NULL_VALUE'],
  ['bisecting-cosine', { x0: 0, x1: 0, x2: 0, grade: 0 }, 'INVALID_VALUE'],
  ['polynomial-dense', { x2: null }, 'INVALID_VALUE'],
  ['bare-target', { visits: 3 }, 'UNSEEN_CATEGORY'],
] as const)('%s fails a row with %j', async ([name, change, code]) => {
  const { load, rows, expected } = await recorded(name);
  const [found] = answers(await load(), [{ ...rows[0], ...change }], Object.keys(expected[0]));
  expect(found).toBe(code);
});

test('FeatureHasher warns of each type that it was not given', async () => {
  const { load, warnings } = await recorded('hasher-wide');
  await load();
  await load({ types: { x0: 'double', color: 'string', city: 'string', code: 'long' } });
  expect(warnings).toEqual([expect.stringMatching(/FeatureHasher.* read as x0:double,code:string; .*--types/)]);
});

test('FeatureHasher refuses a float as a category, which Java spells otherwise than a double', async () => {
  const loading = (await recorded('hasher-wide')).load({ types: { code: 'float' } });
  await expect(loading).rejects.toMatchObject(problem('UNSUPPORTED', 'the float "code"'));
});

test('an isotonic regression on a slot of an unknown vector asks for its slots', async () => {
  await expect((await recorded('bare-isotonic')).load({})).rejects.toMatchObject(problem('BAD_USAGE', '--features'));
});

test("RobustScaler, trained here, finds Spark's medians and ranges", async () => {
  const { load, trainingRows } = await recorded('robust-exact');
  const { stages } = await load();
  const specs = stages.map(({ type, params }) => ({ type, ...params }));
  const { model } = fitPipeline(specs, fromRows(trainingRows(), (await load()).signature.inputs));
  expect(model.stages.at(-1).state).toEqual(stages.at(-1).state);
});

describe('a model that is damaged, or holds what cannot be imported', () => {
  test.for([
    [
      'bare-one-vs-rest',
      /model_1.metadata.part/,
      { class: 'org.apache.spark.ml.classification.FMClassificationModel' },
      'UNSUPPORTED',
      'OneVsRestModel (its classifier FMClassificationModel)',
    ],
    [
      'bare-one-vs-rest',
      /model_1.metadata.part/,
      { class: 'constructor' },
      'UNSUPPORTED',
      'its classifier constructor',
    ],
    ['bare-one-vs-rest', /^model.metadata.part/, { numClasses: 5 }, 'BAD_MODEL', 'model_4'],
    ['bare-perceptron', /^model.metadata.part/, { paramMap: { layers: [3, 2e9, 2] } }, 'BAD_MODEL', 'has 8 weights'],
    ['bare-bisecting', /data.metadata.part/, { rootId: -40 }, 'BAD_MODEL', 'lacks node -40'],
    ['glm-offset', /Generalized.*metadata.part/, { paramMap: { family: 'cauchy' } }, 'UNSUPPORTED', 'family'],
    [
      'formula-alone',
      /1_RFormula.*metadata.part/,
      { class: 'org.apache.spark.ml.feature.DCT' },
      'UNSUPPORTED',
      'RFormulaModel (its stage DCT)',
    ],
  ] as const)('%s with %s set to %j', async ([name, file, change, code, text]) => {
    const { load, edit } = await recorded(name);
    edit(file, (metadata) => Object.assign(metadata, change));
    await expect(load()).rejects.toMatchObject(problem(code, text));
  });

  test("a formula's inner pipeline is missing", async () => {
    const { load, find } = await recorded('formula-alone');
    rmSync(find(/pipelineModel$/), { recursive: true });
    await expect(load()).rejects.toMatchObject(problem('BAD_MODEL', 'pipelineModel/metadata is missing'));
  });

  test('the metadata of a tree of clusters is cut short', async () => {
    const { load, find } = await recorded('bare-bisecting');
    truncateSync(find(/data.metadata.part/), 20);
    await expect(load()).rejects.toMatchObject(problem('BAD_MODEL', 'data/metadata is missing or cut short'));
  });
});
