import { expect, test } from 'vitest';
import { normalCdf } from '../../../../libs/ml/math/normal.ts';

// From Python: math.erfc(-x / math.sqrt(2)) / 2
test.for([
  [-30, 4.906713927148764e-198],
  [-8, 6.220960574271819e-16],
  [-3.01, 0.0013062384487694699],
  [-3, 0.0013498980316300957],
  [-2.99, 0.0013948872354922503],
  [-1, 0.15865525393145707],
  [0, 0.5],
  [1e-300, 0.5],
  [0.5, 0.6914624612740131],
  [2.99, 0.9986051127645077],
  [3, 0.9986501019683699],
  [6, 0.9999999990134123],
])('the normal distribution at %s has twelve right digits', ([x, wanted]) => {
  expect(normalCdf(x) / wanted).toBeCloseTo(1, 12);
});

test('infinities and NaN end its loops', () => {
  expect([-Infinity, Infinity, Number.NaN].map(normalCdf)).toEqual([0, 1, Number.NaN]);
});
