import { expect, test } from 'vitest';
import { canaryMask } from '../../../../libs/engine/scoring/canary.ts';
import { sequentialIds, slicesOf } from '../../../../libs/frame/index.ts';
import { range } from '../../../support/streams.ts';

const ROWS = 10_000;

const maskOf = (percent, { origin = 'orders:0', first = 0, length = ROWS, keys = undefined } = {}) => [
  ...canaryMask({ length, ids: sequentialIds(`${origin}:`, first, length), keys: keys && slicesOf(keys) }, percent),
];

/** Within four standard deviations of a binomial share. */
function expectShare(mask, share) {
  const seen = mask.filter((bit) => bit === 1).length / mask.length;
  expect(Math.abs(seen - share)).toBeLessThanOrEqual(4 * Math.sqrt((share * (1 - share)) / mask.length));
}

test.for([
  ['a source that has no keys', undefined],
  ['a topic whose keys are null', range(ROWS).map(() => null)],
])('the canary gets its share of every partition of %s', ([, keys]) => {
  for (const partition of range(4))
    for (const percent of [0, 5, 50, 100])
      expectShare(maskOf(percent, { origin: `orders:${partition}`, keys }), percent / 100);
});

test('the same offsets of two partitions are chosen independently', () => {
  const [first, second] = ['orders:0', 'orders:1'].map((origin) => maskOf(50, { origin }));
  const inBoth = first.map((bit, row) => bit & second[row]);
  expectShare(inBoth, 0.25);
});

test('a record with no key goes the same way when it is replayed in another batch', () => {
  expect(maskOf(30, { first: 777, length: 500 })).toEqual(maskOf(30).slice(777, 1277));
});

test('a key decides, whatever its partition and offset, and stays with the canary as the share grows', () => {
  const keys = range(ROWS).map((number) => `customer-${number}`);
  const [few, more] = [5, 10].map((percent) => maskOf(percent, { keys }));
  expectShare(few, 0.05);
  expect(maskOf(5, { keys, origin: 'orders:3', first: 12_345 })).toEqual(few);
  expect(few.map((bit, row) => bit & more[row])).toEqual(few);
});
