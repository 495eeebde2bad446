import { describe, expect, test } from 'vitest';
import { fromRows, textAt, Verdicts } from '../../../libs/frame/index.ts';
import { pack, unpack } from '../../../libs/ml/artifact/container.ts';
import { defaultPositive, fitPipeline, Model } from '../../../libs/ml/index.ts';

const rows = Array.from({ length: 60 }, (_, x) => ({ x, y: x % 7, answer: x + 3 * (x % 7) > 25 ? 'yes' : 'no' }));
const data = fromRows(rows);
const features = { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'features' };
// The commoner class comes first, so "yes" is at index 0.
const { model } = fitPipeline(
  [
    { type: 'StringIndexer', inputCol: 'answer', outputCol: 'label' },
    features,
    { type: 'LogisticRegression' },
    { type: 'IndexToString', inputCol: 'prediction', outputCol: 'said' },
  ],
  data,
);
const scored = (plan) => plan.score(data, new Verdicts(data.length));
const texts = (column) => rows.map((_, row) => textAt(column, row));

test.each([
  [['no', 'Yes'], [1, 9], 1],
  [['True', 'False'], [9, 1], 0],
  [['1.0', '-1'], [9, 1], 0],
  [['fraud', 'fine'], [1, 9], 0],
  [['cat', 'dog'], [5, 5], 1],
  [['cat', 'dog'], undefined, 1],
])('of %j with counts %j, the positive class is at %i', (classes, counts, expected) => {
  expect(defaultPositive(classes, counts)).toBe(expected);
});

describe('a threshold', () => {
  const scores = model.scoreOf(scored(model.plan())).values;
  const threshold = scores[30];
  const expected = [...scores].map((score) => (score >= threshold ? 'yes' : 'no'));

  test.each([
    ['given to a plan', () => model.plan(['said'], { threshold })],
    ['stored', () => Model.fromBytes(model.deciding({ positive: 0, threshold }).toBytes()).plan(['said'])],
    ['given over a stored one', () => model.deciding({ positive: 0, threshold: 0.01 }).plan(['said'], { threshold })],
  ])('%s decides the label, and what later stages make of it', (_, plan) => {
    expect(model.decision).toEqual({ positive: 0 });
    expect(expected.indexOf('yes')).toBe(30);
    expect(texts(scored(model.plan()).predictedLabel)).not.toEqual(expected);
    const { predictedLabel, values } = scored(plan());
    expect(texts(predictedLabel)).toEqual(expected);
    expect(texts(values.column('said'))).toEqual(expected);
  });

  test('that has changed fails the self-check, though no sample row is near it', () => {
    const body = unpack(model.deciding({ positive: 0, threshold: 0.3 }).toBytes());
    body.stages.find(({ type }) => type === 'DecisionThreshold').params.threshold = 0.300001;
    expect(() => Model.fromBytes(pack(body))).toThrow('fails its self-check');
  });

  test('is refused outside 0 to 1, and by a regression', () => {
    expect(() => model.plan([], { threshold: 1.5 })).toThrow('from 0 to 1');
    const regression = fitPipeline([features, { type: 'LinearRegression', labelCol: 'y' }], data).model;
    expect(() => regression.plan([], { threshold: 0.5 })).toThrow('needs a model of two classes');
  });
});
