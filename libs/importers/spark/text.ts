import { z } from 'zod';
import { quote, ScorelineError } from '../../core/index.ts';
import { ML_LIMITS } from '../../ml/index.ts';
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

/** How another Java that this Spark runs on would read a pattern, if not as Java 17 does. Spark does not save which it had. */
function otherReading(pattern: string, major: number): string | undefined {
  const escapes = pattern.replaceAll('\\\\', '');
  const unicode = /^(?:\(\?[a-z]+\))*\(\?[a-z]*U/.test(pattern);
  if (major >= 4 && !unicode && /\\[bB]/.test(escapes))
    return 'On Java 19 and later, its word boundaries know only ASCII letters';
  const negatesUnicode = unicode
    ? /\[\^|\\[PWD]/
    : /\\P(?:[A-Z]|\{(?:Is|[A-Z][a-z]?\}))|\[\^(?:\\.|[^\]\\])*\\p(?:[A-Z]|\{(?:Is|[A-Z][a-z]?\}))/;
  if (major < 4 && negatesUnicode.test(escapes))
    return 'On Java 8 and 11, its negated class also matches half of any emoji or letter beyond U+FFFF that it leaves out';
  return undefined;
}

export const TEXT_CONVERTERS: Readonly<Record<string, SparkConverter>> = {
  Tokenizer: (saved) => textStage('Tokenizer', saved),
  NGram: (saved) => textStage('NGram', saved, 'n'),
  StopWordsRemover: (saved) => textStage('StopWordsRemover', saved, 'stopWords', 'caseSensitive', 'locale'),

  RegexTokenizer(saved, { options }) {
    // An empty pattern is a pattern: it splits a text into its characters.
    const { pattern } = saved.params;
    const other = otherReading(String(pattern).slice(0, ML_LIMITS.tokenPattern.max), majorOf(saved));
    if (other) options.warn?.(`The pattern ${quote(String(pattern))} is read as Java 17 reads it. ${other}`);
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
