import fc from 'fast-check';
import { type AnalyzerOptions, textAnalyzer } from '../../../../../libs/ml/stages/text/analyzer.ts';
import { tokenPatternProblem } from '../../../../../libs/ml/stages/text/index.ts';

export interface Case {
  settings: AnalyzerOptions;
  texts: string[];
}

export const DEFAULTS: AnalyzerOptions = {
  analyzer: 'word',
  lowercase: true,
  tokenPattern: '(?u)\\b\\w\\w+\\b',
  stopWords: [],
  minN: 1,
  maxN: 1,
};

/** The terms of each text, sorted. */
export function termsOf({ settings, texts }: Case): string[][] {
  const analyze = textAnalyzer(settings);
  return texts.map((text) => {
    const terms: string[] = [];
    analyze(text, (term) => terms.push(term));
    return terms.sort();
  });
}

const PIECES = [
  ..."aabbcABkKsi019_  ,.-'#@$]\\\n\t\x1c\x85\xa0\u3000\ufeff",
  ...'éÉßİıſ\u212aΣσǅ²½٣中文の한ﬁ™…😀𝐀𐐀\u0301\u0345\u094d\u093e\u200d',
  ...['\ud83d', 'the ', 'ab', 'abc ', '  ', 'ΟΔΟΣ', "don't", 'e-mail', '3.14'],
];
const texts = fc.array(fc.constantFrom(...PIECES), { maxLength: 24, size: 'max' }).map((pieces) => pieces.join(''));

/** Patterns of the kind that people write. */
export const COMMON_PATTERNS = String.raw`
  (?u)\b\w\w+\b  (?u)\b\w+\b  \w+  \w{1,}  \S+  [^,]+  [a-zA-Z]{3,}  \b[a-z]{2,}\b  (?u)\b[^\d\W]+\b  \b[^\d\W][^\d\W]+\b
  (?ui)\b\w*[a-z]+\w*\b  (?u)\b\w[\w'-]*\w\b  [#@]?\w+  \w+|[^\w\s]  (?u)\b\w\w+\b|!|\?|"|'  \w+(?:[-']\w+)*  #(\w+)
  \d+(?:\.\d+)?|\w+  (?a)\b\w\w+\b  [\u4e00-\u9fff]|[a-z]+  \b\S+\b  \w{2,3}  (?s).  [\U0001F600-\U0001F64F]|\w+`
  .trim()
  .split(/\s+/);

const SETS = String.raw`a b K s i 1 _ \x20 \- \n . \w \W \d \D \s \S [a-c] [^a] [\w'-] [^\W\d] []a] [\s\d] [^\s\S] é [à-中] 😀 {`;
const QUANTIFIERS = ['', '', '', '+', '+', '*', '?', '+?', '*?', '??', '{2}', '{2,}', '{,2}', '{1,3}?'];

const { choice } = fc.letrec((tie) => ({
  atom: fc.oneof(
    { maxDepth: 2 },
    { weight: 5, arbitrary: fc.constantFrom(...SETS.split(' ')) },
    fc.tuple(fc.constantFrom('(?:', '(?:', '('), tie('choice')).map(([open, inner]) => `${open}${inner})`),
  ),
  item: fc.oneof(
    { weight: 5, arbitrary: fc.tuple(tie('atom'), fc.constantFrom(...QUANTIFIERS)).map((parts) => parts.join('')) },
    fc.constantFrom('\\b', '\\b', '\\B', '^', '\\Z'),
  ),
  sequence: fc.array(tie('item'), { minLength: 1, maxLength: 3 }).map((items) => items.join('')),
  choice: fc.array(tie('sequence'), { minLength: 1, maxLength: 2 }).map((items) => items.join('|')),
}));

const patterns = fc
  .tuple(fc.constantFrom('', '', '(?u)', '(?i)', '(?a)', '(?ai)', '(?s)'), choice)
  .map((parts) => parts.join(''))
  .filter((pattern) => tokenPatternProblem(pattern) === undefined);

const settings = fc
  .record({
    analyzer: fc.constantFrom('word', 'word', 'char', 'char_wb'),
    lowercase: fc.boolean(),
    stripAccents: fc.constantFrom(undefined, 'ascii', 'unicode'),
    tokenPattern: fc.constantFrom(...COMMON_PATTERNS),
    stopWords: fc.constantFrom([], ['the', 'ab', 'A']),
    minN: fc.constantFrom(1, 1, 2, 3, 5),
    more: fc.nat(2),
  })
  .map(({ more, ...rest }) => ({ ...rest, maxN: rest.minN + more }));

/** `count` cases that vary the settings, and as many with a made-up pattern. */
export function generatedCases(count: number, textsEach: number): Case[] {
  const sample = (own: fc.Arbitrary<AnalyzerOptions>, text: fc.Arbitrary<string>): Case[] =>
    fc.sample(fc.record({ settings: own, texts: fc.array(text, { minLength: textsEach, maxLength: textsEach }) }), {
      seed: 1,
      numRuns: count,
      unbiased: true,
    });
  const withPattern = patterns.map((tokenPattern) => ({ ...DEFAULTS, lowercase: false, tokenPattern }));
  // Python takes exponential time over some of the patterns.
  const shortTexts = texts.map((text) => text.slice(0, 11));
  return [...sample(settings, texts), ...sample(withPattern, shortTexts)];
}
