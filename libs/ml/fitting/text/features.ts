/* The stages that turn a column of free text into a vector, for a chosen pipeline. */
import type { StageSpec } from '../spec.ts';
import type { Prose } from './prose.ts';

export interface FreeText extends Prose {
  readonly name: string;
}

export interface TextFeatures {
  readonly stages: StageSpec[];
  /** The vectors that they give. */
  readonly features: string[];
}

type Fresh = (wanted: string) => string;

/** An emoji or an exclamation mark can say as much as a word. */
const WORDS = '[\\p{L}\\p{M}\\p{N}]+|[\\p{So}!?]';
/** With no spaces to go by, each character is a token, and pairs of them stand for words. */
const CHARACTERS = '[\\p{IsLatin}\\p{N}]+|[\\p{L}\\p{So}!?]';
/** Trees use a few hundred words at most, and each other one is a chance to fit noise. */
const TREE_TERMS = 2000;

function tokenized(
  texts: readonly FreeText[],
  fresh: Fresh,
  rest: (text: FreeText, words: string) => StageSpec[],
): StageSpec[] {
  if (texts.length === 0) return [];
  return [
    { type: 'FillNull', value: '', columns: texts.map(({ name }) => name) },
    ...texts.flatMap((text) => {
      const words = fresh(`${text.name}_words`);
      const pattern = text.unspaced ? CHARACTERS : WORDS;
      return [
        { type: 'RegexTokenizer', inputCol: text.name, outputCol: words, pattern, gaps: false },
        ...rest(text, words),
      ];
    }),
  ];
}

/** For trees: which of the common words a text has. */
export function wordFlags(texts: readonly FreeText[], fresh: Fresh): TextFeatures {
  const features: string[] = [];
  const stages = tokenized(texts, fresh, ({ name, recurringWords }, inputCol) => {
    const outputCol = fresh(`${name}_flags`);
    features.push(outputCol);
    return [
      {
        type: 'CountVectorizer',
        inputCol,
        outputCol,
        vocabSize: TREE_TERMS,
        minDF: recurringWords ? 2 : 1,
        binary: true,
      },
    ];
  });
  return { stages, features };
}

/** For a linear model: the TF-IDF of each text's words and pairs of words, at a length of 1. `slots` bounds them all together. */
export function termWeights(texts: readonly FreeText[], slots: number, fresh: Fresh): TextFeatures {
  const features: string[] = [];
  const vocabSize = Math.ceil(slots / (2 * texts.length));
  const stages = tokenized(texts, fresh, ({ name, recurringWords, recurringPairs }, words) => {
    const own: StageSpec[] = [];
    const add = (type: string, inputCol: string, suffix: string, params = {}): string => {
      const outputCol = fresh(`${name}_${suffix}`);
      own.push({ type, inputCol, outputCol, ...params });
      return outputCol;
    };
    const counting = { vocabSize, minDF: recurringWords ? 2 : 1, binary: true };
    let flags = add('CountVectorizer', words, 'flags', counting);
    if (recurringPairs) {
      const inputCols = [flags, add('CountVectorizer', add('NGram', words, 'pairs'), 'pair_flags', counting)];
      flags = fresh(`${name}_terms`);
      own.push({ type: 'VectorAssembler', inputCols, outputCol: flags });
    }
    features.push(add('Normalizer', add('IDF', flags, 'weights'), 'vector'));
    return own;
  });
  return { stages, features };
}
