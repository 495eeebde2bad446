import { expect, test } from 'vitest';
import { fromRows } from '../../../../libs/frame/index.ts';
import { choosePipeline, evaluate } from '../../../../libs/ml/index.ts';
import { commonRows, outcomes, train } from '../../../support/pipelines.ts';

const customers = (length, seed) =>
  commonRows(length, seed).map(({ x, color, gappy, target }, row) => ({
    ...{ customerId: 1000 + 7 * row, email: `p${row}@example.com`, country: 'NZ', notes: null },
    ...{ joined: new Date(Date.UTC(2020, 0, 1 + (row % 50))), 'monthly use': x, color: row % 9 ? color : null, gappy },
    ...{ prediction: row % 2, spend: target, churned: row % 25 ? (x > 0 === (color === 'red') ? 'yes' : 'no') : null },
  }));
const frame = fromRows(customers(300, 1));

test('ids, constants and empty columns are left out', () => {
  expect(Object.fromEntries(choosePipeline(frame, 'churned').leftOut)).toEqual({
    customerId: 'an id',
    email: 'an id, or a name',
    country: 'constant',
    notes: 'empty',
  });
});

test.each([
  ['churned', undefined, 'classification'],
  ['prediction', undefined, 'classification'],
  ['spend', undefined, 'regression'],
  ['prediction', 'regression', 'regression'],
])('the label %s, asked for %s, gives %s', (label, asked, task) => {
  expect(choosePipeline(frame, label, asked).task).toBe(task);
});

test.each([
  ['country', /one value only/],
  ['joined', /must be a number or a category/],
  ['churn', /no column "churn".*"churned"/],
])('the label %s is refused', (label, message) => {
  expect(() => choosePipeline(frame, label)).toThrow(message);
});

test('the chosen pipeline learns through missing values, and scores categories that it has not seen', () => {
  const model = train(choosePipeline(frame, 'churned').stages, customers(300, 1));
  expect(evaluate(model, fromRows(customers(200, 2))).evaluation.metrics.accuracy).toBeGreaterThan(0.85);
  const [high, novel] = outcomes(model, [{ 'monthly use': 1, color: 'red', spend: 1 }, { color: 'mauve' }]);
  expect(high.predictedLabel).toBe('yes');
  expect(novel.probability).toHaveLength(2);
});

test('text that is a quantity is used as a number', () => {
  const rows = commonRows(100).map(({ x, label }, row) => ({
    price: row ? `$1,${(500 + 100 * x).toFixed(2)}` : 'ask',
    label,
  }));
  const model = train(choosePipeline(fromRows(rows), 'label').stages, rows);
  const scored = outcomes(model, [{ price: '$1,700.25' }, { price: 1300 }, { price: 'ask' }], ['price_number']);
  expect(scored.map(({ values }) => values.price_number)).toEqual([1700.25, 1300, null]);
  expect(scored.slice(0, 2).map(({ prediction }) => prediction)).toEqual([1, 0]);
});
