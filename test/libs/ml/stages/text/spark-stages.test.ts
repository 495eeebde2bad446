import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { fromRows } from '../../../../../libs/frame/index.ts';
import { pack, unpack } from '../../../../../libs/ml/artifact/container.ts';
import { Model } from '../../../../../libs/ml/index.ts';
import { profileModel } from '../../../../../libs/monitor/index.ts';
import { outcomes, train } from '../../../../support/pipelines.ts';

const WORDS = { type: 'Tokenizer', inputCol: 'text', outputCol: 'words' };
const HASHED = { type: 'HashingTF', inputCol: 'words', outputCol: 'features' };
const COUNTED = { type: 'CountVectorizer', inputCol: 'words', outputCol: 'features' };
const TEXTS = ['good good film', 'bad film', 'good', 'bad bad'];
const ROWS = TEXTS.map((text, row) => ({ text, label: 1 - (row % 2) }));
const codesOf = (results) => results.map(({ code }) => code);

test('a missing or huge text fails alone', () => {
  const model = train([WORDS], ROWS);
  const results = outcomes(model, [{ text: null }, { text: 'a '.repeat(2_000_001) }, { text: 'A \ud83d b' }]);
  expect(codesOf(results)).toEqual(['NULL_VALUE', 'LIMIT_EXCEEDED', undefined]);
  expect(results[2].values.words).toEqual(['a', '?', 'b']);
});

test('n-grams of n-grams cannot grow without bound', () => {
  const grams = { type: 'NGram', inputCol: 'words', outputCol: 'words', n: 32 };
  const model = train([WORDS, grams, grams, grams], ROWS);
  expect(codesOf(outcomes(model, [{ text: 'word '.repeat(1000) }, ROWS[0]]))).toEqual(['LIMIT_EXCEEDED', undefined]);
});

test('a pattern that cannot be matched is refused in a spec, by name', () => {
  expect(() => train([{ ...WORDS, type: 'RegexTokenizer', pattern: '(a)\\1' }], ROWS)).toThrow(
    /pattern.*back-reference/,
  );
});

test('an input that is a list may come as an array or as its JSON, and any other value fails alone', () => {
  const stages = [{ type: 'WithColumn', columns: { count: 'size(words)' } }, COUNTED];
  const rows = TEXTS.map((text) => ({ words: text.split(' ') }));
  const model = Model.fromBytes(train(stages, rows).toBytes());
  const values = [['bad', 'new', 'bad'], '["film"]', [], null, 'good film', 7, ['good', 1], { good: 1 }];
  const records = values.map((words) => ({ words }));
  const together = outcomes(model, records, ['count', 'features']);
  // bad and good occur three times each, and film twice.
  expect(together.slice(0, 3).map(({ values }) => values)).toEqual([
    { count: 3, features: [2, 0, 0] },
    { count: 1, features: [0, 0, 1] },
    { count: 0, features: [0, 0, 0] },
  ]);
  expect(codesOf(together.slice(3))).toEqual(['NULL_VALUE', ...Array(4).fill('WRONG_TYPE')]);
  expect(records.map((record) => outcomes(model, [record], ['count', 'features'])[0])).toEqual(together);
  expect(profileModel(model, fromRows(rows)).features[0].counts).toEqual([0, 4]);
});

test.each([
  [[{ ...COUNTED, inputCol: 'text' }], /row 1.*Split a text with Tokenizer/],
  [[WORDS, { ...COUNTED, minDF: 3 }], /No token of "words" is left/],
  [[WORDS, { ...COUNTED, minDF: 3, maxDF: 0.5 }], /maxDF comes to 2 rows/],
  [[WORDS, COUNTED, { type: 'NaiveBayes', modelType: 'bernoulli' }], /row 1.*"words=good" is 2, but bernoulli/],
])('training %j is refused', (stages, message) => {
  expect(() => train(stages, ROWS)).toThrow(message);
});

test('NaiveBayes fails a row with a negative count, or one that no class can have', () => {
  const numbers = { type: 'VectorAssembler', inputCols: ['a', 'b'], outputCol: 'features' };
  const rows = [0, 1].map((label) => ({ a: label, b: 1, label }));
  const model = train([numbers, { type: 'NaiveBayes' }], rows);
  expect(codesOf(outcomes(model, [{ a: -1, b: 1 }, rows[0]]))).toEqual(['INVALID_VALUE', undefined]);
  const unsmoothed = train([WORDS, HASHED, { type: 'NaiveBayes', smoothing: 0 }], ROWS);
  const results = outcomes(unsmoothed, [{ text: 'good bad' }, { text: 'good' }]);
  expect([results[0].code, results[1].probability]).toEqual(['INVALID_VALUE', [0, 1]]);
});

test.each(['multinomial', 'complement', 'gaussian'])('%s NaiveBayes keeps labels that have a gap', (modelType) => {
  const rows = ROWS.map((row) => ({ ...row, label: 2 * row.label }));
  const model = Model.fromBytes(train([WORDS, COUNTED, { type: 'NaiveBayes', modelType }], rows).toBytes());
  const results = outcomes(model, rows);
  expect(results.map(({ prediction }) => prediction)).toEqual([2, 0, 2, 0]);
  expect(results.map(({ probability }) => probability[1])).toEqual([0, 0, 0, 0]);
});

test('Gaussian NaiveBayes on hashed slots scores as on the slots that are used', () => {
  const [wide, narrow] = [HASHED, COUNTED].map((stage) =>
    outcomes(
      train([WORDS, stage, { type: 'NaiveBayes', modelType: 'gaussian' }], ROWS),
      [{ text: 'film' }],
      ['rawPrediction'],
    ),
  );
  const gap = ([{ values }]) => values.rawPrediction[1] - values.rawPrediction[0];
  expect(gap(wide)).toBeCloseTo(gap(narrow), 5);
});

test.each([[[]], [[{ type: 'IDF', inputCol: 'features', outputCol: 'features' }]], [[{ type: 'NaiveBayes' }]]])(
  '262,144 slots followed by %j are saved at the cost of those that are used',
  (rest) => {
    const bytes = train([WORDS, HASHED, ...rest], ROWS).toBytes();
    expect(gunzipSync(bytes.subarray(bytes.indexOf('\n') + 1)).length).toBeLessThan(3000);
    expect(Model.fromBytes(bytes).toBytes()).toEqual(bytes);
  },
);

test('the self-check of a wide vector sees a changed hash, and accepts the form with every zero written out', () => {
  const body = unpack(train([WORDS, { ...HASHED, numFeatures: 5000 }], ROWS).toBytes());
  const writtenOut = body.selfCheck.map(({ sparse: [{ width, slots, values }], ...rest }) => ({
    ...rest,
    numbers: Array.from({ length: width }, (_, slot) => values[slots.indexOf(slot)] ?? 0),
  }));
  const stages = body.stages.with(1, { ...body.stages[1], params: { ...body.stages[1].params, hash: 'spark2' } });
  for (const selfCheck of [body.selfCheck, writtenOut]) {
    expect(Model.fromBytes(pack({ ...body, selfCheck }))).toBeInstanceOf(Model);
    expect(() => Model.fromBytes(pack({ ...body, selfCheck, stages }))).toThrow('fails its self-check');
  }
});

test('a damaged NaiveBayes cannot ask for more memory than the limit', () => {
  const body = unpack(train([WORDS, HASHED, { type: 'NaiveBayes' }], ROWS).toBytes());
  const { state } = body.stages[2];
  Object.assign(state, { pi: Array(1000).fill(0), theta: Array(1000).fill(state.theta[0]) });
  expect(() => Model.fromBytes(pack(body))).toThrow('over the limit');
});

test('nor can many stages, each of which is small to save', () => {
  const body = unpack(
    train([WORDS, HASHED, { type: 'IDF', inputCol: 'features', outputCol: 'features' }], ROWS).toBytes(),
  );
  const stages = [...body.stages, ...Array(300).fill(body.stages[2])];
  expect(() => Model.fromBytes(pack({ ...body, stages }))).toThrow('over the limit of 67,108,864 slots');
});

test('coefficients are named by their terms, and hashed slots that never occurred are not listed', () => {
  const [counted, hashed] = [COUNTED, HASHED].map((stage) =>
    train([WORDS, stage, { type: 'LogisticRegression', regParam: 0.1 }], ROWS).explain(),
  );
  expect(counted.coefficients.find(({ feature }) => feature === 'words=good').values[0]).toBeGreaterThan(0);
  expect(hashed.coefficients.length).toBeLessThanOrEqual(3);
});

test('a new free text is not an unseen category, even after cleaning', () => {
  const cleaned = { type: 'WithColumn', columns: { text: 'trim(raw)' } };
  const rows = ROWS.map(({ text, label }) => ({ raw: text, label }));
  const model = train([cleaned, WORDS, HASHED, { type: 'NaiveBayes' }], rows);
  expect(profileModel(model, fromRows(rows)).features[0]).toMatchObject({ name: 'raw', bins: { known: undefined } });
});
