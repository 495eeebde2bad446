/* `scoreline import --data`: names an imported model's features and label from some data, and measures it there. */
import { counted, quote, ScorelineError } from '../core/index.ts';
import { collect, type DataSet } from '../formats/index.ts';
import { countNulls, nameKey } from '../frame/index.ts';
import { withLabels } from '../importers/index.ts';
import type { Model } from '../ml/index.ts';
import type { TrainContext } from './context.ts';
import { findLabel, isIdName, isLabelName, readOtherColumns } from './label.ts';
import { labelColumns, measureOnAll } from './measure.ts';
import type { DecisionSpec } from './threshold.ts';

const inputNames = ({ signature }: Model): string[] => signature.inputs.map(({ name }) => name);

/**
 * For a model with no feature names: the data's columns in order, if they are as many as its features once the label is set
 * aside. Undefined if the model needs no names from the data.
 */
export async function featuresFrom(
  model: Model,
  data: DataSet,
  given: string | undefined,
): Promise<string[] | undefined> {
  const inputs = inputNames(model);
  const isUnnamed = inputs.every((name, index) => name === `f${index}`);
  // The keys of JSON records have no order to go by.
  const { names } = data;
  if (!isUnnamed || !names || names.some((name) => nameKey(name) === 'f0' || name === '_c0')) return undefined;

  const labelLike = names.filter(isLabelName);
  let label = given ?? (labelLike.length === 1 ? labelLike[0] : undefined);
  if (label === undefined && names.length > inputs.length && model.signature.task === 'classification')
    label = findLabel(model, await collect(data));
  const features = names.filter((name) => label === undefined || nameKey(name) !== nameKey(label));
  const id = features.find(isIdName);
  if (features.length === inputs.length && id === undefined) return features;
  const found =
    features.length === inputs.length
      ? `${quote(id ?? '')} seems to be an id`
      : `${data.options.path} has ${counted(features.length, 'column')}${label === undefined ? '' : ' besides the label'}`;
  const advice = features.length === inputs.length + 1 && label === undefined ? ', or the label with --label' : '';
  throw new ScorelineError(
    'BAD_USAGE',
    `The model has ${counted(inputs.length, 'feature')} with no names, and ${found}. Name the features in order with --features${advice}`,
  );
}

/** The model with its label found, unless it was `named`, and with the metrics and the drift baseline of every row. */
export async function measureImport(
  imported: Model,
  data: DataSet,
  named: boolean,
  context: TrainContext,
  decision: DecisionSpec = {},
): Promise<Model> {
  let model = imported;
  let labels = labelColumns(model);
  if (!named && model.pipeline.predictor?.labelCol !== undefined) {
    const others = await readOtherColumns(data, inputNames(model));
    if (labels.length === 0 || !labels.every((name) => others.find(name))) {
      const label = findLabel(model, others);
      labels = label === undefined ? [] : [label];
      if (label !== undefined) {
        context.note?.(`Taking ${label} as the label`);
        model = withLabels(model, { label });
      }
    }
  }
  // A label is left as the file has it unless it is text, so that one of the wrong kind gets advice, and not a read error.
  const isText = (name: string): boolean =>
    model.pipeline.columns.some((own) => own.name === name && own.type === 'string');
  const fields = labels.map((name) => ({ name, type: isText(name) ? ('string' as const) : undefined, input: true }));
  const frame = await collect(data, { fields: [...model.plan().reads, ...fields] });
  const { path } = data.options;
  if (frame.length === 0) throw new ScorelineError('BAD_FILE', `${path} has no rows`);
  const absent = data.names
    ? undefined
    : inputNames(model).find((name) => countNulls(frame.column(name)) === frame.length);
  if (absent !== undefined)
    throw new ScorelineError('MISSING_COLUMN', `No record of ${path} has ${quote(absent)}, which the model reads`);
  return measureOnAll(model, frame, context, decision);
}
