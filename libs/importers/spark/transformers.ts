import { z } from 'zod';
import { quote, ScorelineError } from '../../core/index.ts';
import { dataOf, givenType, inputsOf, paramOf, pickParams, type SparkConverter, withColumns } from './converter.ts';
import { double, doubles, sparkVector } from './linear-algebra.ts';

const selector =
  (type: string): SparkConverter =>
  async (saved) => ({
    type,
    params: { inputCol: saved.params.featuresCol ?? 'features', outputCol: saved.params.outputCol },
    state: await dataOf(saved, {
      selectedFeatures: z
        .array(z.int())
        .nullish()
        .transform((slots) => slots ?? []),
    }),
    readsVector: true,
  });

/** A TargetEncoder keeps the nulls, and the totals of all rows, under these categories. */
const NULL_CATEGORY = -1;
const ALL_ROWS = 2 ** 31 - 1;

const targetStats = z
  .object({ index: z.int(), categories: doubles, counts: doubles, stats: doubles })
  .refine(
    ({ categories, counts, stats }) =>
      counts.length === categories.length && stats.length === categories.length && categories.includes(ALL_ROWS),
    'needs a count and a statistic for each category, and for all rows',
  );

/** Spark saves counts, and smooths them each time that it scores. A binary target's statistic is a sum, and another's a mean. */
function encodingOf({ categories, counts, stats }: z.output<typeof targetStats>, isBinary: boolean, smoothing: number) {
  const meanAt = (at: number): number => (isBinary ? stats[at] / counts[at] : stats[at]);
  const overall = meanAt(categories.indexOf(ALL_ROWS));
  const means = new Map(
    categories.map((category, at) => {
      const weight = counts[at] / (counts[at] + smoothing);
      return [category, weight * meanAt(at) + (1 - weight) * overall];
    }),
  );
  const [missing, unseen] = [means.get(NULL_CATEGORY), means.get(ALL_ROWS)];
  means.delete(NULL_CATEGORY);
  means.delete(ALL_ROWS);
  return { categories: [...means.keys()], values: [...means.values()], missing, unseen };
}

export const TRANSFORMER_CONVERTERS: Readonly<Record<string, SparkConverter>> = {
  UnivariateFeatureSelectorModel: selector('UnivariateFeatureSelector'),
  VarianceThresholdSelectorModel: selector('VarianceThresholdSelector'),

  PolynomialExpansion: (saved) => ({
    type: 'PolynomialExpansion',
    params: withColumns(saved, 'degree'),
    state: {},
    readsVector: true,
  }),

  ElementwiseProduct(saved) {
    const scalingVec = paramOf(saved, 'scalingVec', sparkVector);
    return {
      type: 'ElementwiseProduct',
      params: { ...withColumns(saved), scalingVec },
      state: {},
      width: scalingVec.length,
    };
  },

  FeatureHasher(saved, upstream) {
    const categorical = paramOf(saved, 'categoricalCols', z.array(z.string()).default([]));
    const float = categorical.find((name) => givenType(upstream, name) === 'float');
    if (float !== undefined)
      throw new ScorelineError(
        'UNSUPPORTED',
        `the float ${quote(float)} as a category. Send it as the text that Spark prints, with the type string`,
      );
    return {
      type: 'FeatureHasher',
      params: pickParams(saved, 'inputCols', 'outputCol', 'numFeatures', 'categoricalCols'),
      state: {},
      // As a category, a whole number or a boolean is hashed as its text is.
      likelyTypes: Object.fromEntries(
        inputsOf(saved).map((name) => [name, categorical.includes(name) ? 'string' : 'double']),
      ),
    };
  },

  async RobustScalerModel(saved) {
    const state = await dataOf(saved, { median: sparkVector, range: sparkVector });
    const params = withColumns(saved, 'lower', 'upper', 'withCentering', 'withScaling');
    return { type: 'RobustScaler', params, state, width: state.range.length };
  },

  async TargetEncoderModel(saved) {
    const rows = (await saved.rows(targetStats)).sort((a, b) => a.index - b.index);
    if (rows.length !== inputsOf(saved).length || rows.some(({ index }, at) => index !== at))
      throw new ScorelineError('BAD_MODEL', `${saved.name} lacks some of its columns. Copy all of its part files`);
    const isBinary = paramOf(saved, 'targetType', z.enum(['binary', 'continuous'])) === 'binary';
    const smoothing = paramOf(saved, 'smoothing', double);
    return {
      type: 'TargetEncoder',
      params: withColumns(saved, 'handleInvalid'),
      state: { encodings: rows.map((row) => encodingOf(row, isBinary, smoothing)) },
    };
  },
};
