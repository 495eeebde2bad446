import type { Limit } from '../core/index.ts';

export const ML_LIMITS = {
  stages: { max: 1000, of: 'stages in a pipeline' },
  classes: { max: 1000, of: 'classes in a label' },
  categories: { max: 1_000_000, of: 'categories in an indexed or one-hot column' },
  denseCells: { max: 2 ** 28, of: 'numbers made by expanding one-hot or sparse columns, as centring them does' },
  coefficients: { max: 10_000_000, of: 'coefficients in a linear model, or coordinates in a set of cluster centres' },
  textLength: {
    max: 4_000_000,
    of: 'characters in a text that is split into terms, times the number of n-gram sizes (for NGram, times n)',
  },
  ngram: { max: 32, of: 'words or characters in an n-gram' },
  tokenPattern: { max: 1000, of: 'characters in a token pattern' },
  tokenPatternSteps: { max: 2000, of: "steps in a RegexTokenizer's pattern, once its counted repeats are written out" },
  tokenizerSteps: {
    max: 2 ** 24,
    of: "characters in a text, times the steps in a RegexTokenizer's pattern, unless that is one class or a run of one",
  },
  hashedSlots: { max: 2 ** 24, of: 'slots that terms are hashed into' },
  unpackedSlots: {
    max: 2 ** 26,
    of: "slots in all of a pipeline's HashingTF, IDF and NaiveBayes stages, times their classes",
  },
  correlated: { max: 1000, of: 'numeric columns in a correlation matrix' },
  gridPoints: { max: 1000, of: 'parameter combinations in a tuning grid' },
  chosenKeys: { max: 4, of: 'keys to choose history features for. A spec may have more' },
  savedTableBytes: {
    max: 2 ** 25,
    of: 'bytes of a table that one Lookup saves in its model (8 a value, plus its text)',
  },
  artifactBytes: { max: 2 ** 28, of: 'bytes in a model, uncompressed' },
  artifactDepth: { max: 64, of: "levels of nesting in a model's JSON" },
  artifactContainers: { max: 5_000_000, of: "lists and objects in a model's JSON" },
} satisfies Record<string, Limit>;
