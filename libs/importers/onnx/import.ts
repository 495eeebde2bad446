import { quote, ScorelineError, suggest } from '../../core/index.ts';
import { columnFromValues, Frame, nameKey, SCORE_NAMES, Verdicts } from '../../frame/index.ts';
import { type FittedStage, Model, ONNX_COLUMN_TYPES, type TypedColumn } from '../../ml/index.ts';
import { type OnnxModel, readModel, refuseUnsupportedParts, Session, sizeOf } from '../../onnx/index.ts';
import { type ImportOptions, refuseUnsupported } from '../options.ts';
import { type ColumnUse, columnUses } from './columns.ts';
import { variablesOf } from './graph.ts';
import { columnNames, type InputLayout, inputLayouts, isSupported } from './inputs.ts';
import { type Meaning, meaningOf } from './meaning.ts';
import { type Prepared, prepare } from './prepare.ts';
import { type Trial, type TriedOutput, tryOut } from './trial.ts';

const RESERVED_NAMES = [...SCORE_NAMES, 'label', 'rawPrediction', 'reconstruction'];
const MAX_NOTE_LENGTH = 200;
const MAX_NOTES = 32;

interface Fit extends Trial {
  readonly layout: InputLayout;
  readonly uses: readonly ColumnUse[];
}

/** The outputs that can be read, less those that are the same for every row, such as a list of the classes. */
function outputsOf({ model: { graph } }: Prepared, wanted: string | undefined) {
  const variables = variablesOf(graph);
  const ports = graph.outputs.filter(({ name }) => variables.has(name));
  if (ports.length === 0) throw new ScorelineError('UNSUPPORTED', "None of the model's outputs depends on its inputs");
  const names = ports.map(({ name }) => name);
  if (wanted !== undefined && !names.includes(wanted))
    throw new ScorelineError('BAD_USAGE', `The model has no output ${quote(wanted)}. ${suggest(wanted, names)}`);
  const unreadable = ports.filter(({ name, type }) => !isSupported(type) && (wanted ?? name) === name);
  refuseUnsupported(
    'ONNX',
    unreadable.map(({ name, type }) => `the output ${quote(name)}, which is a ${type}`),
  );
  return ports.flatMap(({ name, type }) => (isSupported(type) ? [{ name, type }] : []));
}

/** Finds how to feed the model so that a row's results depend on that row alone. */
async function findLayout(prepared: Prepared, wanted: string | undefined, options: ImportOptions): Promise<Fit> {
  const { bytes, model } = prepared;
  const layouts = inputLayouts(model.graph.inputs, options);
  const ports = outputsOf(prepared, wanted);
  const main = wanted ?? ports[0].name;
  const [first] = layouts;
  // With more axes, rows that affect each other are likely to be the steps of a sequence, which one row at a time would hide.
  if (first.batch === 'any' && first.inputs.every(({ shape }) => shape.length <= 1))
    layouts.push({ ...first, batch: 1 });
  // It takes its scale from the whole batch, which moves each row's results by too little for a trial to be sure to notice.
  if (first.batch === 'any' && model.allNodes.some(({ operator }) => operator === 'DynamicQuantizeLinear'))
    layouts.splice(0, layouts.length, { ...first, batch: 1 });

  const session = new Session(bytes);
  try {
    for (const layout of layouts) {
      const uses = columnUses(model, layout);
      const trial = await tryOut(session, layout, ports, uses);
      const failed = ports.filter(({ name }) => !trial.outputs.some((output) => output.name === name));
      if (failed.some(({ name }) => name === main)) continue;
      if (first.batch === 'any' && layout.batch === 1)
        options.warn?.('The model gives a row other results in a batch than alone, so rows are scored one at a time');
      for (const { name } of failed)
        options.warn?.(`The output ${quote(name)} cannot be divided into rows, and is left out`);
      return { ...trial, layout, uses };
    }
  } finally {
    session.close();
  }
  throw new ScorelineError(
    'UNSUPPORTED',
    `The model's output ${quote(main)} for one row depends on the other rows of the batch. Export it in evaluation mode, with the batch as its first axis, or with a batch of 1`,
  );
}

/** The outputs that the prediction does not stand for can be kept as columns, under their own names where those are free. */
function outputColumns(outputs: readonly TriedOutput[], { reading, raw }: Meaning, inputs: readonly string[]) {
  const used = reading ? [reading.output, ...(reading.kind === 'label' ? reading.probabilities : [])] : [];
  const taken = new Set([...inputs, ...RESERVED_NAMES].map(nameKey));
  return outputs.flatMap(({ name: own, type }, output) => {
    if (output === raw?.output) return [raw];
    if (used.includes(output) || type === 'string') return [];
    let name = own;
    while (taken.has(nameKey(name))) name = `output_${name}`;
    taken.add(nameKey(name));
    return [{ name, output }];
  });
}

function detailsOf({ producer, producerVersion, metadata }: OnnxModel) {
  const maker = [producer, producerVersion].map((text) => /^[\w.+-]{1,40}/.exec(text)?.[0]);
  // CatBoost gives a page of build notes as its version.
  const [name, version] = [maker[0], /^\d/.test(producerVersion) ? ` ${maker[1]}` : ''];
  const notes = [...metadata].filter((entry) => entry.join('').length <= MAX_NOTE_LENGTH).slice(0, MAX_NOTES);
  return {
    origin: name ? `ONNX from ${name}${version}` : 'ONNX',
    ...(notes.length > 0 && { metadata: Object.fromEntries(notes) }),
  };
}

export async function convertOnnx(bytes: Uint8Array, options: ImportOptions): Promise<Model> {
  const original = readModel(bytes);
  refuseUnsupportedParts(original);
  for (const name of ['categories', 'types'] as const)
    if (Object.keys(options[name] ?? {}).length > 0)
      options.warn?.(`An ONNX model has its own types, so --${name} is not used`);
  const prepared = prepare(bytes, original);
  const wanted = options.outputName && (prepared.renamed.get(options.outputName) ?? options.outputName);
  const { layout, uses, rows, outputs } = await findLayout(prepared, wanted || undefined, options);
  const inputCols = columnNames(layout, options);
  const chosen = wanted ? outputs.findIndex(({ name }) => name === wanted) : undefined;
  const meaning = meaningOf({ prepared, inputs: layout.inputs, outputs }, chosen, options);
  const { reading, classes, unsupervised } = meaning;

  const state = {
    model: Buffer.from(prepared.bytes).toString('base64'),
    layout: {
      ...layout,
      outputs: outputs.map(({ name, type, width }) => ({ name, type, width })),
      takesMissing: uses.flatMap(({ takesMissing }, place) => (takesMissing || options.allowMissing ? [place] : [])),
    },
    columns: outputColumns(outputs, meaning, inputCols).filter(
      ({ output }) => reading || (chosen ?? output) === output,
    ),
  };
  const labelCol = unsupervised ? undefined : 'label';
  const stage: FittedStage = reading
    ? { type: 'OnnxModel', params: { inputCols, ...(labelCol && { labelCol }) }, state: { ...state, reading } }
    : { type: 'OnnxTransformer', params: { inputCols }, state };

  const types = layout.inputs.flatMap(({ type, shape }) => new Array(sizeOf(shape)).fill(ONNX_COLUMN_TYPES[type]));
  const inputs = inputCols.map((name, place): TypedColumn => ({ name, type: types[place] }));
  const cellsAt = (place: number): unknown[] => rows.map((row) => row[place]);
  const verdicts = new Verdicts(rows.length);
  const sample = new Frame(
    rows.length,
    inputs.map((input, place) => [input.name, columnFromValues(input, cellsAt(place), verdicts)]),
  );
  const needsLabel = reading && labelCol && !inputCols.some((name) => nameKey(name) === labelCol);
  return Model.fromStages({
    stages: [stage],
    columns: needsLabel ? [...inputs, { name: labelCol, type: 'double' }] : inputs,
    classes,
    sample,
    details: { ...detailsOf(original), data: { columns: inputCols } },
  });
}
