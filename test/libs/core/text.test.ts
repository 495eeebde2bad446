import { expect, test } from 'vitest';
import { suggest } from '../../../libs/core/index.ts';

test('a suggestion is the nearest word, or else the choices', () => {
  expect(suggest('maxitre', ['maxDepth', 'maxIter'])).toBe('Did you mean "maxIter"?');
  expect(suggest('colour', ['maxDepth', 'maxIter'])).toBe('Choose from "maxDepth", "maxIter".');
});
