import { describeLimit } from '../../../core/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { accentStripper, unitsOf, WHITE_SPACE } from './characters.ts';
import { TextTooLarge } from './errors.ts';
import { patternTokenizer } from './tokenizer.ts';

type Visit = (term: string) => void;

/** Visits each term of a text, as often as it occurs, and in no set order. Throws {@link TextTooLarge}. */
export type Analyzer = (text: string, visit: Visit) => void;

/** The settings of scikit-learn's vectorizers. */
export interface AnalyzerOptions {
  readonly analyzer: 'word' | 'char' | 'char_wb';
  readonly lowercase: boolean;
  readonly stripAccents?: 'ascii' | 'unicode';
  readonly tokenPattern: string;
  readonly stopWords: readonly string[];
  readonly minN: number;
  readonly maxN: number;
}

const WIDE_GAPS = new RegExp(`[${WHITE_SPACE}]{2,}`, 'g');
const WORDS = new RegExp(`[^${WHITE_SPACE}]+`, 'g');

export function wordNgrams(words: readonly string[], minN: number, maxN: number, visit: Visit): void {
  for (let first = 0; first + minN <= words.length; first++) {
    let ngram = '';
    for (let n = 1; n <= maxN && first + n <= words.length; n++) {
      ngram = n === 1 ? words[first] : `${ngram} ${words[first + n - 1]}`;
      if (n >= minN) visit(ngram);
    }
  }
}

const after = (text: string, at: number): number => at + unitsOf(text.codePointAt(at) as number);

/** Counts by code point, as Python does, so an emoji is one character. */
function characterNgrams(text: string, minN: number, maxN: number, visit: Visit): void {
  for (let start = 0; start < text.length; start = after(text, start)) {
    for (let n = 1, end = start; n <= maxN && end < text.length; n++) {
      end = after(text, end);
      if (n >= minN) visit(text.slice(start, end));
    }
  }
}

function isShorterThan(text: string, characters: number): boolean {
  return text.length < 2 * characters && [...text].length < characters;
}

function splitter({ analyzer, tokenPattern, stopWords, minN, maxN }: AnalyzerOptions): Analyzer {
  switch (analyzer) {
    case 'word': {
      const tokenize = patternTokenizer(tokenPattern);
      const stops = new Set(stopWords);
      return (text, visit) => {
        const tokens = tokenize(text);
        wordNgrams(stops.size > 0 ? tokens.filter((token) => !stops.has(token)) : tokens, minN, maxN, visit);
      };
    }
    case 'char':
      return (text, visit) => characterNgrams(text.replace(WIDE_GAPS, ' '), minN, maxN, visit);
    case 'char_wb':
      return (text, visit) => {
        for (const word of text.match(WORDS) ?? []) {
          const padded = ` ${word} `;
          if (isShorterThan(padded, minN)) visit(padded);
          else characterNgrams(padded, minN, maxN, visit);
        }
      };
  }
}

export function textAnalyzer(options: AnalyzerOptions): Analyzer {
  const { lowercase, stripAccents, minN, maxN } = options;
  const strip = stripAccents && accentStripper(stripAccents);
  const split = splitter(options);
  const bounded = (text: string): string => {
    if (text.length * (maxN - minN + 1) <= ML_LIMITS.textLength.max) return text;
    throw new TextTooLarge(`over the limit of ${describeLimit(ML_LIMITS.textLength)}`);
  };
  return (text, visit) => {
    const lowered = lowercase ? bounded(text).toLowerCase() : bounded(text);
    // Checked again, since one character can decompose into eighteen.
    split(strip ? bounded(strip(lowered)) : lowered, visit);
  };
}
