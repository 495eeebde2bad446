import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CodeUnits } from '../../../../../../libs/frame/index.ts';
import { TextTooLarge } from '../../../../../../libs/ml/stages/text/errors.ts';
import { javaMatcher } from '../../../../../../libs/ml/stages/text/java/matcher.ts';
import { jsonLines } from '../../../../../support/index.ts';
import { compare } from './questions.ts';

function matches(pattern: string, text: string): number {
  let count = 0;
  javaMatcher(pattern)(new CodeUnits().load(text), { match: () => count++ });
  return count;
}

test("random patterns and texts give Java's recorded tokens and lower case", () => {
  const { answered, wrong } = compare(jsonLines(readFileSync(join(import.meta.dirname, 'recorded.jsonl'), 'utf8')));
  expect(wrong.slice(0, 5)).toEqual([]);
  expect(answered).toBeGreaterThan(0.7);
});

test.each([
  ['(?=a)', 'a look-ahead or a look-behind'],
  ['(a)\\1', 'the back-reference \\1'],
  ['a++', 'a possessive quantifier'],
  ['(?>a)', 'a group that starts "(?>"'],
  ['a(?i)b', 'a group that starts "(?i"'],
  ['(?m)^a', 'the flag (?m)'],
  ['(?iu)é', 'ignores the case of characters outside ASCII'],
  ['(?i)\\p{Lu}', 'ignores the case of \\p{Lu}'],
  ['[a-z&&[^b]]', 'a class inside a class'],
  ['\\p{InGreek}', 'the class \\p{InGreek}'],
  ['\\R', 'the escape \\R'],
  ['\\ud83d', 'half of a surrogate pair'],
  ['(a*)*', 'repeats a part that can be empty'],
  ['(ab{999}){999}', 'over the limit of 2,000 steps'],
  [`(ab){${'9'.repeat(400)}}`, 'over the limit of 2,000 steps'],
  ['a'.repeat(1001), 'over the limit of 1,000 characters'],
  ['[a', 'not valid at position 2'],
])('%s is refused', (pattern, reason) => {
  expect(() => javaMatcher(pattern)).toThrow(reason);
});

test('patterns that backtrack exponentially or quadratically in Java end', () => {
  const text = 'a'.repeat(200_000);
  expect(matches('(a+)+b', text)).toBe(0);
  expect(matches('(a|aa)+b', text)).toBe(0);
  expect(matches('a.*b|a', text)).toBe(text.length);
});

test('a long text is refused under a long pattern, and not under a run of one class', () => {
  const text = 'ab '.repeat(1_000_000);
  expect(() => matches('http|ftp', text)).toThrow(TextTooLarge);
  expect(matches('(\\s|,)+', text)).toBe(1_000_000);
});
