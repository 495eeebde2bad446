/* Estimators that only pass data to others: pipelines, unions and searches. */
import { quote } from '../../core/index.ts';
import { PyObject, type PyValue } from '../python/index.ts';
import { ANY_VALUE, type Builder, type PredictorConverter, type TransformerConverter, Unsupported } from './builder.ts';
import { selectedColumns } from './column-selection.ts';
import { type Estimator, itemsOf } from './estimator.ts';
import { type Input, type Matrix, picking, sideBySide } from './matrix.ts';

/** imbalanced-learn's samplers change the training rows, and do nothing to those that are scored. */
const SAMPLER_MODULES = /^imblearn\.(?:over_sampling|under_sampling|combine|base)(?:\.|$)/;

const isSkipped = (step: PyValue): boolean =>
  step === null || step === 'passthrough' || (step instanceof PyObject && SAMPLER_MODULES.test(step.type.module));

/** From a list of (name, estimator). */
const membersOf = (estimator: Estimator, key: string): PyValue[] =>
  estimator.list(key).map((pair) => itemsOf(pair)[1] ?? null);

export const transformInTurn = (steps: readonly PyValue[], input: Input, builder: Builder): Input =>
  steps.reduce((given: Input, step) => (isSkipped(step) ? given : builder.transform(step, given)), input);

const transformingPipeline: TransformerConverter = (pipeline, input, builder) =>
  transformInTurn(membersOf(pipeline, 'steps'), input, builder);

const predictingPipeline: PredictorConverter = (pipeline, input, builder) => {
  const steps = membersOf(pipeline, 'steps');
  return builder.predict(steps.at(-1) ?? null, transformInTurn(steps.slice(0, -1), input, builder));
};

function weighted(owner: Estimator, name: PyValue, result: Input, builder: Builder): Matrix {
  const weights = owner.find('transformer_weights');
  const weight = weights instanceof Map ? (weights.get(name) ?? null) : null;
  const matrix = builder.settled(result);
  if (weight === null || matrix.features.length === 0) return matrix;
  const step = { op: 'multiply', operands: owner.toNumbers(weight) } as const;
  return builder.elementwise(matrix, [step], ANY_VALUE);
}

const featureUnion: TransformerConverter = (union, input, builder) => {
  const given = builder.named(input, union);
  const results = union
    .list('transformer_list')
    .map(itemsOf)
    .filter(([, transformer]) => transformer !== 'drop' && transformer !== null)
    .map(([name, transformer]) => ({ name, result: transformInTurn([transformer], given, builder) }));
  // Only now, since any one of them may be the first to say what the columns are.
  return sideBySide(results.map(({ name, result }) => weighted(union, name, result, builder)));
};

const columnTransformer: TransformerConverter = (transformer, input, builder) => {
  const entries = transformer.list('transformers_').map(itemsOf);
  const matrix = builder.read(input, transformer, transformer.number('n_features_in_', '_n_features'));
  const parts = entries.flatMap(([name, member, columns]) => {
    if (member === 'drop') return [];
    const indexes = selectedColumns(transformer, name, columns, matrix.features.length);
    if (indexes.length === 0) return [];
    return weighted(transformer, name, transformInTurn([member], picking(matrix, indexes), builder), builder);
  });
  return sideBySide(parts, transformer.flag('sparse_output_'));
};

/** The one estimator that a search or a wrapper stands for. */
function innerOf(owner: Estimator): PyValue {
  if (owner.name === 'FrozenEstimator') return owner.get('estimator');
  if (owner.find('refit') === false)
    throw new Unsupported(`${owner.name} with refit=False, which keeps no ${quote('best_estimator_')}`);
  return owner.get('best_estimator_');
}

const WRAPPERS = [
  'GridSearchCV',
  'RandomizedSearchCV',
  'HalvingGridSearchCV',
  'HalvingRandomSearchCV',
  'FrozenEstimator',
];

const transformingWrapper: TransformerConverter = (owner, input, builder) => builder.transform(innerOf(owner), input);
const predictingWrapper: PredictorConverter = (owner, input, builder) => builder.predict(innerOf(owner), input);

/** The estimator that gives a composite's results. */
export function finalEstimator(estimator: Estimator): PyValue | undefined {
  if (estimator.name === 'Pipeline') return membersOf(estimator, 'steps').at(-1) ?? null;
  return WRAPPERS.includes(estimator.name) ? (estimator.find('best_estimator_', 'estimator') ?? undefined) : undefined;
}

export const COMPOSITE_TRANSFORMERS: Readonly<Record<string, TransformerConverter>> = {
  Pipeline: transformingPipeline,
  FeatureUnion: featureUnion,
  ColumnTransformer: columnTransformer,
  ...Object.fromEntries(WRAPPERS.map((name) => [name, transformingWrapper])),
};

export const COMPOSITE_PREDICTORS: Readonly<Record<string, PredictorConverter>> = {
  Pipeline: predictingPipeline,
  ...Object.fromEntries(WRAPPERS.map((name) => [name, predictingWrapper])),
};
