import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TextTooLarge } from '../../../../../libs/ml/stages/text/errors.ts';
import { tokenPatternProblem } from '../../../../../libs/ml/stages/text/index.ts';
import { jsonLines, SEEDED } from '../../../../support/index.ts';
import { COMMON_PATTERNS, DEFAULTS, termsOf } from './cases.ts';

const terms = (text: string, changes = {}) => termsOf({ settings: { ...DEFAULTS, ...changes }, texts: [text] })[0];

test('texts have the terms that scikit-learn found in them', () => {
  const cases = jsonLines(readFileSync(join(import.meta.dirname, 'recorded/terms.jsonl'), 'utf8'));
  expect(cases).toHaveLength(80);
  for (const own of cases) expect(termsOf(own), JSON.stringify(own.settings)).toEqual(own.terms);
});

test('a combining mark ends a word, and a character beyond U+FFFF counts once', () => {
  expect(terms('Cafe\u0301s café 𝐀 𝐀𝐁 中文 😀😀 x² a')).toEqual(['cafe', 'café', 'x²', '中文', '𝐀𝐁']);
  expect(terms('a😀b', { analyzer: 'char', minN: 2, maxN: 2 })).toEqual(['a😀', '😀b']);
});

test('the patterns that people write are accepted', () => {
  expect(COMMON_PATTERNS.filter(tokenPatternProblem)).toEqual([]);
});

test.each([
  ['\\w+(?=,)', 'has a look-ahead or a look-behind'],
  ['(?<!#)\\w+', 'has a look-ahead or a look-behind'],
  ['(\\w)\\1', 'has a back-reference or an octal escape, \\1'],
  ['\\w++', 'has a possessive quantifier'],
  ['(?>\\w+)', 'has a group that starts "(?>"'],
  ['(\\w)(\\w)', 'has more than one capturing group'],
  ['\\w*', 'can match an empty text'],
  ['a(?:b*)+', 'repeats a part that can be empty'],
  ['\\w+$', 'has the anchor $'],
  ['(?x)\\w+', 'has the flag (?x)'],
  ['(?i)é', 'ignores the case of a character outside ASCII'],
  ['\\N{DASH}', 'has the escape \\N'],
  ['[z-a]', 'is not valid at position 4'],
  ['(\\w', 'is not valid at position 3'],
  ['a{5000}', 'is too large'],
  ['a'.repeat(1001), 'is over the limit of 1,000 characters in a token pattern'],
  [String.fromCharCode(...Array.from({ length: 70 }, (_, at) => 0x4e00 + at)), 'tells too many characters apart'],
])('pattern %# is refused, with its reason', (pattern, problem) => {
  expect(tokenPatternProblem(pattern)).toBe(problem);
});

test('any pattern is either refused or run', () => {
  const patterns = fc.string({ unit: fc.constantFrom(...'()[]{}\\?*+|^-,.:abw1éP<>'), maxLength: 12 });
  fc.assert(
    fc.property(patterns, (tokenPattern) => {
      if (tokenPatternProblem(tokenPattern)) return;
      for (const term of terms('ab é-1 {w}', { tokenPattern })) expect('ab é-1 {w}').toContain(term);
    }),
    { ...SEEDED, numRuns: 1000 },
  );
  expect(tokenPatternProblem('('.repeat(1000))).toBeDefined();
});

test('patterns and texts that take Python exponential or quadratic time are quick, or are refused', () => {
  expect(terms('a'.repeat(5000), { tokenPattern: '(?:a+)+b' })).toEqual([]);
  expect(() => terms('a'.repeat(20_000), { tokenPattern: 'a.*b|a' })).toThrow(TextTooLarge);
  expect(terms(`ab${'\u0301\u0316'.repeat(200_000)}`, { stripAccents: 'unicode' })).toEqual(['ab']);
});

test('the limit on a text counts its n-gram sizes, and what it decomposes into', () => {
  expect(() => terms('a'.repeat(1_000_001), { maxN: 4 })).toThrow(TextTooLarge);
  expect(terms('a'.repeat(1_000_000), { maxN: 4 })).toHaveLength(1);
  expect(() => terms('\ufdfa'.repeat(10_000), { stripAccents: 'unicode', maxN: 32 })).toThrow(TextTooLarge);
});
