import { expect, test } from 'vitest';
import { formatTable } from '../../../libs/core/index.ts';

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
