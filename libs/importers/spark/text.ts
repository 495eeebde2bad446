import { z } from 'zod';
import { quote, ScorelineError } from '../../core/index.ts';
import { type Converted, dataOf, inputsOf, pickParams, type SparkConverter, withColumns } from './converter.ts';
import { sparkMatrix, sparkVector } from './linear-algebra.ts';
import type { SavedStage } from './saved.ts';

const majorOf = ({ sparkVersion }: SavedStage): number => Number.parseInt(sparkVersion, 10);

/** A stage that reads text, or lists of it. */
function textStage(type: string, saved: SavedStage, ...keys: string[]): Converted {
  const inputTypes = Object.fromEntries(inputsOf(saved).map((name) => [name, 'string' as const]));
  return { type, params: withColumns(saved, ...keys), state: {}, inputTypes };
}

const withParams = (stage: Converted, params: Converted['params']): Converted => ({
  ...stage,
  params: { ...stage.params, ...params },
});

/** A `\b` or `\B` whose backslash is not itself escaped, with no `(?U)` to settle what a letter is. */
const hasPlainBoundary = (pattern: string): boolean =>
  !/^\(\?[a-z]*U/.test(pattern) && [...pattern.matchAll(/\\(.)/gs)].some(([, letter]) => 'bB'.includes(letter));

export const TEXT_CONVERTERS: Readonly<Record<string, SparkConverter>> = {
  Tokenizer: (saved) => textStage('Tokenizer', saved),
  NGram: (saved) => textStage('NGram', saved, 'n'),
  StopWordsRemover: (saved) => textStage('StopWordsRemover', saved, 'stopWords', 'caseSensitive', 'locale'),

  RegexTokenizer(saved, { options }) {
    // An empty pattern is a pattern: it splits a text into its characters.
    const { pattern } = saved.params;
    if (majorOf(saved) >= 4 && typeof pattern === 'string' && hasPlainBoundary(pattern))
      options.warn?.(
        `The pattern ${quote(pattern)} is read as Java 17 reads it. If Spark ran on Java 19 or later, its word boundaries knew only ASCII letters, so other text is split differently here`,
      );
    return withParams(textStage('RegexTokenizer', saved, 'gaps', 'minTokenLength', 'toLowercase'), { pattern });
  },

  HashingTF(saved) {
    if (!(majorOf(saved) >= 2)) throw new ScorelineError('UNSUPPORTED', 'the hash of Spark 1. Train it again');
    const hash = majorOf(saved) === 2 ? 'spark2' : 'spark3';
    return withParams(textStage('HashingTF', saved, 'numFeatures', 'binary'), { hash });
  },

  CountVectorizerModel: async (saved) => ({
    ...textStage('CountVectorizer', saved, 'minTF', 'binary'),
    state: await dataOf(saved, { vocabulary: z.array(z.string()) }),
  }),

  async IDFModel(saved) {
    const state = await dataOf(saved, { idf: sparkVector });
    return { type: 'IDF', params: withColumns(saved, 'minDocFreq'), state, width: state.idf.length };
  },

  async NaiveBayesModel(saved) {
    // The other types save an empty matrix of variances, or none.
    const sigma =
      saved.params.modelType === 'gaussian'
        ? sparkMatrix
        : z
            .unknown()
            .optional()
            .transform(() => []);
    const state = await dataOf(saved, { pi: sparkVector, theta: sparkMatrix, sigma });
    const columns = ['featuresCol', 'labelCol', 'predictionCol', 'probabilityCol', 'rawPredictionCol'];
    const params = pickParams(saved, ...columns, 'thresholds', 'modelType', 'smoothing');
    return { type: 'NaiveBayes', params, state, width: state.theta[0].length };
  },
};
