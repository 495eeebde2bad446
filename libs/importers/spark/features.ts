import { z } from 'zod';
import { quote, ScorelineError } from '../../core/index.ts';
import {
  type Column,
  isNumeric,
  isText,
  type NumberColumn,
  type OneHotPart,
  type SparsePart,
} from '../../frame/index.ts';
import { dataOf, inputsOf, paramOf, pickParams, type SparkConverter, type Upstream, withColumns } from './converter.ts';
import { double, doubles, sparkMatrix, sparkVector, transposed } from './linear-algebra.ts';
import type { SavedStage } from './saved.ts';

const texts = z.array(z.string());
const integers = z.array(z.int());

const unsupported = (what: string): ScorelineError => new ScorelineError('UNSUPPORTED', what);

const arithmeticOf = ({ sparkVersion }: SavedStage): { divides?: true } =>
  Number.parseInt(sparkVersion, 10) < 3 ? { divides: true } : {};

function categoriesOf(upstream: Upstream, name: string): readonly string[] {
  const column = upstream.column(name);
  if (column && isNumeric(column) && column.categories) return column.categories;
  throw unsupported(`the categories of ${quote(name)}, which only Spark's column metadata held`);
}

function slotsNamed(upstream: Upstream, input: string, names: readonly string[]): number[] {
  const slots = names.length > 0 ? upstream.slotNames(input) : [];
  const unknown = names.find((name) => !slots.includes(name));
  if (unknown !== undefined) throw unsupported(`the slot name ${quote(unknown)}. Slice by indices`);
  return names.map((name) => slots.indexOf(name));
}

function categoryCountsOf(column: Column | undefined): number[] {
  if (column === undefined || isText(column)) return [1];
  if (column.type !== 'vector') return [(column satisfies NumberColumn).categories?.length || 1];
  return column.parts.flatMap((part) =>
    part.kind === 'dense'
      ? (part.categoryCount ?? 1)
      : new Array<number>((part satisfies OneHotPart | SparsePart).width).fill(1),
  );
}

export const FEATURE_CONVERTERS: Readonly<Record<string, SparkConverter>> = {
  Normalizer: (saved) => ({
    type: 'Normalizer',
    params: { ...withColumns(saved), p: paramOf(saved, 'p', double.default(2)) },
    state: {},
  }),
  VectorAssembler: (saved) => ({
    type: 'VectorAssembler',
    params: pickParams(saved, 'inputCols', 'outputCol', 'handleInvalid'),
    state: {},
  }),
  SQLTransformer: (saved) => ({ type: 'SQLTransformer', params: pickParams(saved, 'statement'), state: {} }),

  VectorSizeHint(saved) {
    const width = paramOf(saved, 'size', z.int());
    return { type: 'VectorSizeHint', params: pickParams(saved, 'inputCol', 'size'), state: {}, width };
  },

  Bucketizer(saved) {
    const splits = saved.params.inputCols
      ? { splitsArray: paramOf(saved, 'splitsArray', z.array(doubles)) }
      : { splits: paramOf(saved, 'splits', doubles) };
    return { type: 'Bucketizer', params: { ...withColumns(saved, 'handleInvalid'), ...splits }, state: {} };
  },

  Binarizer(saved) {
    const shared = paramOf(saved, 'threshold', double.default(0));
    const thresholds = paramOf(saved, 'thresholds', doubles.optional()) ?? inputsOf(saved).map(() => shared);
    return { type: 'Binarizer', params: { ...withColumns(saved), thresholds }, state: {} };
  },

  VectorSlicer(saved, upstream) {
    const named = slotsNamed(upstream, inputsOf(saved)[0], paramOf(saved, 'names', texts.default([])));
    const indices = [...paramOf(saved, 'indices', integers.default([])), ...named];
    return { type: 'VectorSlicer', params: { ...withColumns(saved), indices }, state: {} };
  },

  Interaction: (saved, upstream) => ({
    type: 'Interaction',
    params: pickParams(saved, 'inputCols', 'outputCol'),
    state: { categoryCounts: inputsOf(saved).map((name) => categoryCountsOf(upstream.column(name))) },
  }),

  IndexToString(saved, upstream) {
    const given = paramOf(saved, 'labels', texts.default([]));
    const labels = given.length > 0 ? given : categoriesOf(upstream, inputsOf(saved)[0]);
    return { type: 'IndexToString', params: withColumns(saved), state: { labels } };
  },

  async StringIndexerModel(saved) {
    const { labels, labelsArray } = await dataOf(saved, {
      labels: texts.optional(),
      labelsArray: z.array(texts).optional(),
    });
    return {
      type: 'StringIndexer',
      params: withColumns(saved, 'handleInvalid'),
      state: { labels: labelsArray ?? [labels] },
    };
  },

  /** Spark 2's encoder, which learned nothing. From 3.0 this is the name of the estimator. */
  OneHotEncoder: (saved, upstream) => ({
    type: 'OneHotEncoder',
    params: withColumns(saved, 'dropLast'),
    state: { categorySizes: inputsOf(saved).map((name) => categoriesOf(upstream, name).length) },
  }),

  OneHotEncoderModel: async (saved) => ({
    type: 'OneHotEncoder',
    params: withColumns(saved, 'dropLast', 'handleInvalid'),
    state: await dataOf(saved, { categorySizes: integers }),
  }),

  async ImputerModel(saved) {
    const [row] = await saved.rows(z.record(z.string(), double));
    const params = { ...withColumns(saved), missingValue: paramOf(saved, 'missingValue', double.prefault('NaN')) };
    return { type: 'Imputer', params, state: { surrogates: inputsOf(saved).map((name) => row[name]) } };
  },

  async MinMaxScalerModel(saved) {
    const state = await dataOf(saved, { originalMin: sparkVector, originalMax: sparkVector });
    return {
      type: 'MinMaxScaler',
      params: withColumns(saved, 'min', 'max'),
      state: { ...state, ...arithmeticOf(saved) },
      width: state.originalMin.length,
    };
  },

  async StandardScalerModel(saved) {
    const state = await dataOf(saved, { mean: sparkVector, std: sparkVector });
    return {
      type: 'StandardScaler',
      params: withColumns(saved, 'withMean', 'withStd'),
      state,
      width: state.std.length,
    };
  },

  async MaxAbsScalerModel(saved) {
    const state = await dataOf(saved, { maxAbs: sparkVector });
    return {
      type: 'MaxAbsScaler',
      params: withColumns(saved),
      state: { ...state, ...arithmeticOf(saved) },
      width: state.maxAbs.length,
    };
  },

  async PCAModel(saved) {
    const { pc } = await dataOf(saved, { pc: sparkMatrix });
    return { type: 'PCA', params: withColumns(saved), state: { components: transposed(pc) }, width: pc.length };
  },

  ChiSqSelectorModel: async (saved) => ({
    type: 'ChiSqSelector',
    params: { inputCol: saved.params.featuresCol ?? 'features', outputCol: saved.params.outputCol },
    state: await dataOf(saved, { selectedFeatures: integers }),
  }),

  async VectorIndexerModel(saved) {
    const maps = z.record(z.string(), z.record(z.string(), z.int())).nullish();
    const { numFeatures, categoryMaps } = await dataOf(saved, { numFeatures: z.int(), categoryMaps: maps });
    const categories = Object.entries(categoryMaps ?? {}).map(([slot, indexes]) => ({
      slot: Number(slot),
      values: Object.entries(indexes)
        .sort(([, a], [, b]) => a - b)
        .map(([value]) => Number(value)),
    }));
    return {
      type: 'VectorIndexer',
      params: withColumns(saved, 'handleInvalid'),
      state: { numFeatures, categories },
      width: numFeatures,
    };
  },
};
