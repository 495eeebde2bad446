import type { Stage } from '../../stage.ts';
import { countVectorizer } from './count-vectorizer.ts';
import { hashingTF } from './hashing-tf.ts';
import { idf } from './idf.ts';
import { nGram } from './n-gram.ts';
import { naiveBayes } from './naive-bayes/stage.ts';
import { regexTokenizer, tokenizer } from './spark-tokenizers.ts';
import { stopWordsRemover } from './stop-words-remover.ts';
import { termCounts } from './term-counts.ts';
import { termWeights } from './term-weights.ts';

export { tokenPatternProblem } from './tokenizer.ts';

export const textStages: readonly Stage[] = [
  tokenizer,
  regexTokenizer,
  stopWordsRemover,
  nGram,
  countVectorizer,
  hashingTF,
  idf,
  naiveBayes,
  termCounts,
  termWeights,
];
