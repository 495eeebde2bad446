/* Makes one model of estimators that are applied in turn. The last may come from a file of another kind. */
import { isDeepStrictEqual } from 'node:util';
import { counted, quote, ScorelineError } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import { type FittedStage, Model, type ModelParts, type TypedColumn } from '../../ml/index.ts';
import { labelColumn } from '../boosted.ts';
import type { ImportOptions } from '../options.ts';
import { PyObject, type PyValue } from '../python/index.ts';
import { ANY_VALUE, Builder, catalogueKey, Unsupported } from './builder.ts';
import { CATALOGUE } from './catalogue.ts';
import { finalEstimator, transformInTurn } from './composites.ts';
import { Estimator } from './estimator.ts';
import { changing, DATA, type Input, namesOf } from './matrix.ts';

/** Imports a model that is not a Python object, such as an ONNX graph. */
export type OpenModel = (options: ImportOptions) => Promise<Model>;

type Ending = Omit<ModelParts, 'stages'>;

const RESULT_PARAMS = ['predictionCol', 'probabilityCol', 'rawPredictionCol', 'scoreCol'];

/** Whether it is known to transform, and not to predict. */
export function isTransformer(value: PyValue): boolean {
  if (!(value instanceof PyObject)) return true;
  const inner = finalEstimator(new Estimator(value));
  if (inner !== undefined) return isTransformer(inner);
  const key = catalogueKey(value);
  return CATALOGUE.transformers.has(key) && !CATALOGUE.predictors.has(key);
}

function endWithTransformer(transformer: PyObject, input: Input, builder: Builder): Ending {
  const matrix = builder.settled(builder.transform(transformer, input));
  if (builder.unsupported.length === 0)
    builder.add('VectorAssembler', {
      inputCols: [builder.vector(matrix, ANY_VALUE)],
      outputCol: 'features',
      handleInvalid: 'keep',
    });
  return { columns: [] };
}

function endWithPredictor(predictor: PyObject, input: Input, builder: Builder): Ending {
  const { classes } = builder.predict(predictor, input);
  const last = builder.stages.pop();
  // The last stage writes to its default columns, which are the ones that users know.
  const params = Object.entries(last?.params ?? {}).filter(([key]) => !RESULT_PARAMS.includes(key));
  if (last) builder.stages.push({ ...last, params: Object.fromEntries(params) });
  const isNumbered = classes?.every((label, index) => label === String(index));
  const isSupervised = last?.type !== 'KMeans' && last?.type !== 'IsolationForest';
  const names = builder.columns.map(({ name }) => name);
  return { columns: isSupervised ? labelColumn(names) : [], classes: isNumbered ? undefined : classes };
}

/** The model's first stage reads all its inputs. It is made to read the transformers' results in their place. */
async function endWithModel(open: OpenModel, input: Input, builder: Builder): Promise<Ending> {
  const matrix = builder.settled(input);
  if (builder.unsupported.length > 0) return { columns: [] };
  const options = { ...builder.options, features: undefined };
  // Names for a model that has none, and the width of a graph that does not give its own.
  const unnamed = { ...options, features: matrix.features.map((_, slot) => `f${slot}`), warn: undefined };
  const first = await open(options).catch(() => open(unnamed));
  const absentIsMissing = matrix.sparse && first.details.origin?.startsWith('XGBoost') && options.missing === undefined;
  const model = absentIsMissing ? await open({ ...unnamed, missing: 0 }) : first;

  const [reader, ...rest] = model.stages;
  const { inputs } = model.signature;
  const names = inputs.map(({ name }) => name);
  const params = reader.params as { inputCols?: unknown };
  const isJoinable = reader.type === 'VectorAssembler' || reader.type.startsWith('Onnx');
  if (!isJoinable || !isDeepStrictEqual(params.inputCols, names) || inputs.some(({ type }) => type === 'string'))
    throw new ScorelineError(
      'UNSUPPORTED',
      'The last model does not take a plain row of numbers, so it cannot follow a transformer',
    );
  if (names.length !== matrix.features.length)
    throw new ScorelineError(
      'BAD_USAGE',
      `The last model has ${counted(names.length, 'feature')}, but the step before it gives ${matrix.features.length}`,
    );
  const inputCols =
    reader.type === 'VectorAssembler'
      ? [absentIsMissing ? builder.vectorWithAbsentZeros(matrix, ANY_VALUE) : builder.vector(matrix, ANY_VALUE)]
      : builder.numbers(matrix);
  const stages: FittedStage[] = [{ ...reader, params: { ...params, inputCols } }, ...rest];
  builder.stages.push(...stages);
  builder.float32 ||= model.float32;
  const taken = new Set([...names, ...builder.columns.map(({ name }) => name)].map(nameKey));
  return {
    columns: model.pipeline.columns.filter(({ name }) => !taken.has(nameKey(name))),
    classes: model.signature.outputs.includes('predictedLabel') ? model.signature.classes : undefined,
    details: model.details,
  };
}

function end(last: PyObject | OpenModel, input: Input, builder: Builder): Ending | Promise<Ending> {
  if (typeof last === 'function') return endWithModel(last, input, builder);
  return (isTransformer(last) ? endWithTransformer : endWithPredictor)(last, input, builder);
}

/** The columns that a step reads when it stands alone. If it does not name them, they are f0, f1, …. */
async function columnsOf(step: PyObject | OpenModel, options: ImportOptions): Promise<readonly string[]> {
  const quiet = { ...options, features: undefined, warn: undefined };
  try {
    if (typeof step === 'function') return (await step(quiet)).details.data?.columns ?? [];
    const builder = new Builder(CATALOGUE, quiet);
    await end(step, DATA, builder);
    return builder.columns.map(({ name }) => name);
  } catch {
    // The real conversion meets the same fault, and reports it.
    return [];
  }
}

/**
 * A scaler is often fitted on a few columns of a DataFrame, and its results are written back into it. So where the last step
 * names all that the earlier ones do, each of those changes its own columns. Otherwise each is given what the last one gave.
 */
async function inputOfLast(earlier: readonly PyObject[], last: PyObject | OpenModel, builder: Builder): Promise<Input> {
  const selections = earlier.map((step) => new Estimator(step).featureNames);
  const isNamed = earlier.length > 0 && selections.every((names) => names !== undefined);
  const all = isNamed ? await columnsOf(last, builder.options) : [];
  const places = new Map(all.map((name, place) => [name, place]));
  const changesColumns =
    isNamed &&
    selections.every((names) => names.every((name) => places.has(name))) &&
    selections.some((names) => !isDeepStrictEqual(names, all));
  if (!changesColumns) return transformInTurn(earlier, DATA, builder);

  let matrix = builder.data(() => all);
  for (const [at, step] of earlier.entries()) {
    const indexes = selections[at].map((name) => Number(places.get(name)));
    matrix = changing(matrix, indexes, (picked) => {
      const result = builder.settled(builder.transform(step, picked));
      if (builder.unsupported.length > 0 || isDeepStrictEqual(namesOf(result), selections[at])) return result;
      const columns = selections[at].map(quote).join(', ');
      throw new ScorelineError(
        'BAD_USAGE',
        `${step.type.name} does not give back the columns ${columns}, which the model reads`,
      );
    });
  }
  return matrix;
}

/** A LabelEncoder that was fitted on the target gives the names of the model's codes. */
function decodedClasses(encoder: PyObject, { signature }: Model): string[] {
  const labels = new Estimator(encoder).classLabels();
  const classes = signature.classes?.map((code) => (/^\d+$/.test(code) ? labels[Number(code)] : undefined));
  if (classes?.length === labels.length && classes.every((label) => label !== undefined)) return classes;
  throw new ScorelineError(
    'BAD_USAGE',
    `The LabelEncoder has ${counted(labels.length, 'class', 'classes')}, whose codes are not what the model predicts`,
  );
}

function refuseUnsupported({ unsupported }: Builder): void {
  if (unsupported.length === 0) return;
  throw new ScorelineError(
    'UNSUPPORTED',
    `This model cannot be imported. Not supported: ${[...new Set(unsupported)].join('; ')}. Export it to ONNX and import that, or call your own model server with a RemoteModel stage`,
  );
}

async function joined(
  earlier: readonly PyObject[],
  last: PyObject | OpenModel,
  options: ImportOptions,
): Promise<Model> {
  const builder = new Builder(CATALOGUE, options);
  let ending: Ending = { columns: [] };
  try {
    ending = await end(last, await inputOfLast(earlier, last, builder), builder);
  } catch (error) {
    if (error instanceof Unsupported) builder.unsupported.push(error.message);
    else if (builder.unsupported.length === 0) throw error;
  }
  refuseUnsupported(builder);
  const columns: TypedColumn[] = builder.columns;
  const origin = [...builder.origins, ending.details?.origin ?? []].flat().join(', ');
  return Model.fromStages({
    stages: builder.stages,
    columns: [...columns, ...ending.columns],
    classes: ending.classes,
    details: {
      ...ending.details,
      origin,
      data: { columns: columns.map(({ name }) => name) },
      ...(builder.float32 && { float32: true }),
    },
  });
}

export async function convertChain(steps: readonly (PyObject | OpenModel)[], options: ImportOptions): Promise<Model> {
  const last = steps[steps.length - 1];
  const earlier = steps.slice(0, -1);
  if (earlier.length > 0 && last instanceof PyObject && catalogueKey(last) === 'sklearn.LabelEncoder') {
    const model = await convertChain(earlier, options);
    const { stages, columns } = model.pipeline;
    return model.rebuilt({ stages, columns, classes: decodedClasses(last, model) });
  }
  if (earlier.length === 0 && typeof last === 'function') return last(options);
  if (earlier.every((step) => step instanceof PyObject)) return joined(earlier, last, options);
  throw new ScorelineError(
    'UNSUPPORTED',
    "A chain is either all Spark's, or scikit-learn's transformers and then any model. Give the scaler first, and the model last",
  );
}
