import fc from 'fast-check';
import { TokenBuilder } from '../../../../../../libs/frame/index.ts';
import { PatternError } from '../../../../../../libs/ml/stages/text/errors.ts';
import { lowerCaseIn, wellFormed } from '../../../../../../libs/ml/stages/text/java/lower-case.ts';
import { javaMatcher } from '../../../../../../libs/ml/stages/text/java/matcher.ts';
import { Splitter } from '../../../../../../libs/ml/stages/text/java/split.ts';

/** The argument is a pattern or a locale. */
export type Question = [kind: 'split' | 'find' | 'lower', argument: string, text: string];

const joined = (parts: readonly string[], maxLength: number) =>
  fc.array(fc.constantFrom(...parts), { maxLength, size: 'max' }).map((own) => own.join(''));

const CHARACTERS = [...'aaabbAB_1  ,.-]^\t\n\r\v\u0085\u00a0\u2003\u2028éÉß東あ٣²😀\u0301\u{10400}\u{e0100}', '\r\n'];
const CLASSES = [
  ...[...'dDsSwWhHvV'].map((letter) => `\\${letter}`),
  ...'Alpha Alnum Lower Upper Punct Space Blank Digit Cntrl Graph L Lu M Nd P So Z IsHan IsLatin IsAlphabetic'
    .split(' ')
    .flatMap((name) => [`\\p{${name}}`, `\\P{${name}}`]),
  '\\pL',
];
const LITERALS = [
  ...'aaabbA1 ,é😀',
  '\\.',
  '\\n',
  '\\x41',
  '\\u00e9',
  '\\x{1F600}',
  '\\ud83d\\ude00',
  '\\0141',
  '\\Q.]\\E',
];
const members = joined([...LITERALS, ...CLASSES.slice(0, 14), 'a-z', 'A-b', '-', '-', '^', ']', '\\]', '&', '$'], 4);
const QUANTIFIERS = ['', '', '', '', '+', '+', '*', '?', '+?', '*?', '??', '{2}', '{1,2}', '{2,}', '{0,2}?'];

const { choice } = fc.letrec((tie) => ({
  atom: fc.oneof(
    { maxDepth: 2 },
    { weight: 3, arbitrary: fc.constantFrom(...LITERALS, '.') },
    { weight: 3, arbitrary: fc.constantFrom(...CLASSES.slice(0, 6), ...CLASSES) },
    { weight: 2, arbitrary: fc.tuple(fc.constantFrom('[', '[^'), members).map(([open, own]) => `${open}${own}]`) },
    { weight: 2, arbitrary: fc.constantFrom('\\b', '\\b', '\\B', '^', '$', '\\A', '\\z', '\\Z') },
    {
      weight: 2,
      arbitrary: fc.tuple(fc.constantFrom('(', '(?:'), tie('choice')).map(([open, own]) => `${open}${own})`),
    },
  ),
  sequence: fc
    .array(fc.tuple(tie('atom'), fc.constantFrom(...QUANTIFIERS)), { maxLength: 3 })
    .map((items) => items.flat().join('')),
  choice: fc.array(tie('sequence'), { minLength: 1, maxLength: 2 }).map((items) => items.join('|')),
}));
const patterns = fc.tuple(fc.constantFrom('', '', '', '(?i)', '(?U)', '(?s)'), choice).map((parts) => parts.join(''));

const CASE_CHARACTERS = [
  ...'ΣΣΣΣΣΑΑαaIİJÌ1 .,-_\'":$%東あー\u0964\u0301\u0307\u0345\u00ad\u200d\u02b0Ⅰⓐ😀\u{10400}\u{20000}',
];

export function questions(count: number, seed: number): Question[] {
  const matching = fc.tuple(fc.constantFrom('split', 'find'), patterns, joined(CHARACTERS, 14));
  const lowering = fc.tuple(
    fc.constant('lower'),
    fc.constantFrom('en_US', 'en_US', 'tr', 'tr_TR', 'az', 'lt'),
    joined(CASE_CHARACTERS, 7),
  );
  return fc.sample(fc.oneof(matching, matching, lowering), { numRuns: count, seed, unbiased: true }) as Question[];
}

/** Null for a pattern that is refused. */
function answer([kind, argument, text]: Question): string[] | null {
  if (kind === 'lower') return [lowerCaseIn(argument)(text)];
  const builder = new TokenBuilder(1);
  try {
    new Splitter(javaMatcher(argument), kind === 'split', 0, builder).split(text);
  } catch (error) {
    if (error instanceof PatternError) return null;
    throw error;
  }
  const { tokens, terms } = builder.build();
  return Array.from(tokens, (code) => terms[code]);
}

/** Java's answer is null for a pattern that is not valid. */
export function compare(cases: readonly (readonly [Question, string[] | null])[]) {
  const answered = cases
    .map(([question, java]) => ({ question, ours: answer(question), java: java?.map(wellFormed) }))
    .filter(({ ours }) => ours !== null);
  const wrong = answered.filter(({ ours, java }) => JSON.stringify(ours) !== JSON.stringify(java));
  return { answered: answered.length / cases.length, wrong };
}
