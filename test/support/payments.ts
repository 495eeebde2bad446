import { expect } from 'vitest';
import { Random } from '../../libs/core/index.ts';
import { fromRows } from '../../libs/frame/index.ts';
import { fitPipeline } from '../../libs/ml/index.ts';
import { differences, type NaiveWindow, naiveWindow, sqlOf } from './naive-windows.ts';

const HOUR = 3_600_000;
const START = Date.UTC(2026, 0, 1);

type Features = Record<string, NaiveWindow>;

const byCard = { keys: ['card'], time: 'at' };
export const CARD_HOUR: Features = { spent: { ...byCard, fn: 'sum', arg: 'amount', unit: 'range', start: HOUR } };
export const CARD_FEATURES: Features = {
  ...CARD_HOUR,
  previous: { ...byCard, fn: 'lag', arg: 'amount' },
  nth: { ...byCard, fn: 'row_number' },
};
export const SHOP_FEATURES: Features = {
  spent: { keys: ['shop'], time: 'at', fn: 'distinct', arg: 'card', unit: 'range', start: HOUR / 6 },
};
export const TWO_KEYS: Features = { ...CARD_FEATURES, cards: SHOP_FEATURES.spent };

/** One a minute, in order. Payment `n` is the same however many are asked for. */
export function payments(count: number) {
  const random = new Random(7);
  return Array.from({ length: count }, (_, n) => ({
    n,
    card: `card-${random.below(12)}`,
    shop: `shop-${random.below(3)}`,
    at: new Date(START + n * 60_000),
    amount: (1 + random.below(9999)) / 100,
  }));
}

/** A regression on the features. `regParam` tells retrained versions apart. */
export function modelOf(features: Features, regParam = 0.1) {
  const columns = Object.fromEntries(Object.entries(features).map(([name, window]) => [name, sqlOf(window)]));
  const stages = [
    { type: 'WithColumn', columns: { spent: 'amount', ...columns } },
    { type: 'VectorAssembler', inputCols: ['spent', 'amount'], outputCol: 'features' },
    { type: 'LinearRegression', labelCol: 'n', regParam },
  ];
  return fitPipeline(stages, fromRows(payments(50))).model;
}

/** Each prediction, which must keep `n` and the features, has the values that they have among all the records. */
export function expectFeatures(predictions, features: Features, records) {
  expect(predictions.length).toBeGreaterThan(0);
  const rowOf = new Map(records.map(({ n }, row) => [n, row]));
  for (const [name, window] of Object.entries(features)) {
    const offline = naiveWindow(window, records);
    const expected = predictions.map(({ values }) => offline[rowOf.get(values.n)]);
    const actual = predictions.map(({ values }) => values[name]);
    expect(differences(actual, expected), name).toEqual([]);
  }
}
