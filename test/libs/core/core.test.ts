import { expect, test } from 'vitest';
import { formatTable, Random, suggest } from '../../../libs/core/index.ts';

test('a table aligns wide characters, and spells out control characters', () => {
  expect(
    formatTable(
      ['name', 'n'],
      [
        ['東京', 10],
        ['\u001b[2J', 0.123456],
      ],
    ).split('\n'),
  ).toEqual(['name            n', '─────────  ──────', '東京           10', '\\u001b[2J  0.1235', '']);
});

test('a suggestion is the nearest word, or else the choices', () => {
  expect(suggest('maxitre', ['maxDepth', 'maxIter'])).toBe('Did you mean "maxIter"?');
  expect(suggest('colour', ['maxDepth', 'maxIter'])).toBe('Choose from "maxDepth", "maxIter".');
});

test('the first draws of neighbouring seeds are uniform', () => {
  const counts = new Array(10).fill(0);
  for (let seed = 0; seed < 10_000; seed++) counts[new Random(seed).below(10)]++;
  const chiSquared = counts.reduce((sum, count) => sum + (count - 1000) ** 2 / 1000, 0);
  // The 99.9th percentile with nine degrees of freedom.
  expect(chiSquared).toBeLessThan(27.88);
});

test('a seed repeats its permutation', () => {
  const order = new Random(7).permutation(100);
  expect(order).toEqual(new Random(7).permutation(100));
  expect(order).not.toEqual(order.toSorted());
  expect([...order.toSorted()]).toEqual([...order.keys()]);
});
