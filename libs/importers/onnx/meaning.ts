// What a graph's outputs mean. ONNX does not say, so this goes by what is certain, and says where it had to choose.
import { counted, quote, ScorelineError } from '../../core/index.ts';
import type { OnnxReading } from '../../ml/index.ts';
import { isFloat, sizeOf } from '../../onnx/index.ts';
import type { ImportOptions, OutputKind } from '../options.ts';
import { classesIn, constantsIn, sourceOf } from './graph.ts';
import type { InputLayout } from './inputs.ts';
import type { Prepared } from './prepare.ts';
import type { TriedOutput } from './trial.ts';

export interface Meaning {
  /** Absent if the model predicts nothing. */
  readonly reading?: OnnxReading;
  /** The graph's own. `--classes` is only a hint here, since it is applied to every kind of model afterwards. */
  readonly classes?: readonly string[];
  /** The model learned with no label, so it is measured against none. */
  readonly unsupervised?: boolean;
  /** The output that gets a column with a standard name. */
  readonly raw?: { readonly output: number; readonly name: string };
}

export interface Evidence {
  readonly prepared: Prepared;
  readonly inputs: InputLayout['inputs'];
  readonly outputs: readonly TriedOutput[];
}

const LAYERS = new Set(['Gemm', 'MatMul', 'Conv', 'ConvTranspose', 'LSTM', 'GRU', 'RNN']);
const REGRESSORS = /^(?:Linear|SVM|TreeEnsemble)Regressor$/;
const CLASSICAL_EXPORTERS = /^(?:skl2onnx|OnnxMLTools|CatBoost)$/i;
const COMPARISONS = /^(?:Greater|Less)(?:OrEqual)?$/;
/** scikit-learn's labels for an inlier and an outlier. An anomaly is class 1, as it is for IsolationForest. */
const OUTLIER_LABELS = ['1', '-1'];
const ROUNDING = 1e-4;

const indexes = (length: number): string[] => Array.from({ length }, (_, index) => String(index));
const badUsage = (message: string): ScorelineError => new ScorelineError('BAD_USAGE', message);

/** Whether these outputs, side by side, share 1 out among the classes on every row of the trial. */
function isDistribution(parts: readonly TriedOutput[], convert = (value: number): number => value): boolean {
  const rows = parts[0].samples
    .map((_, row) => parts.flatMap(({ samples }) => samples[row].map((cell) => convert(Number(cell)))))
    .filter((row) => !row.some(Number.isNaN));
  const sumsToOne = (row: number[]): boolean =>
    row.length > 1 && row.every((value) => value >= -ROUNDING) && Math.abs(row.reduce((a, b) => a + b) - 1) <= ROUNDING;
  return rows.length > 0 && rows.every(sumsToOne);
}

/** What a label output may hold, in the order of the classes. The first list that fits the trial is taken. */
function labelsOf(label: TriedOutput, { prepared, outputs }: Evidence, options: ImportOptions) {
  const { graph, producer } = prepared.model;
  const source = sourceOf(graph, label.name);
  const operator = source?.operator ?? '';
  const scores = outputs.filter(({ type }) => isFloat(type));
  const lists: (readonly string[] | false | undefined)[] = [
    prepared.indexes.has(label.name) && indexes(2),
    ...scores.map(({ name }) => prepared.classes.get(name)),
    source && classesIn(source),
    source && ['ArrayFeatureExtractor', 'Gather'].includes(operator) && graph.constantsOf(source.inputs[0]).map(String),
    source && constantsIn(source, 'values_strings', 'values_int64s').map(String),
    /^Arg(?:Max|Min)$/.test(operator) && indexes(scores.find(({ width }) => width > 1)?.width ?? 0),
    (label.type === 'bool' || COMPARISONS.test(operator)) && indexes(2),
    producer === 'skl2onnx' && scores.some(({ name, width }) => name === 'scores' && width === 1) && OUTLIER_LABELS,
    options.classes,
    indexes(options.classes?.length ?? 0),
  ];
  const fits = (labels: readonly string[]): boolean =>
    new Set(labels).size === labels.length && label.samples.every(([cell]) => labels.includes(String(cell)));
  return lists.find((labels): labels is readonly string[] => Array.isArray(labels) && fits(labels));
}

/** The outputs that hold the probabilities of a model with a label. An export may call any scores "probabilities". */
function probabilitiesOf(classCount: number, { outputs, prepared }: Evidence): TriedOutput[] {
  const scores = outputs.filter(({ type }) => isFloat(type));
  const singles = scores.filter(({ width }) => width === 1);
  const shares = [...scores.map((one) => [one]), singles].find(
    (group) => group.reduce((sum, { width }) => sum + width, 0) === classCount && isDistribution(group),
  );
  const isPositive = ({ name }: TriedOutput): boolean =>
    name === prepared.anomalyScore || sourceOf(prepared.model.graph, name)?.operator === 'Sigmoid';
  const positives = singles.filter(isPositive);
  return shares ?? (classCount === 2 && positives.length === 1 ? positives : []);
}

/** A model with a label of its own has its own rule for choosing it, which need not be the likeliest class. */
function labelled(output: number, evidence: Evidence, options: ImportOptions): Meaning | undefined {
  const { outputs, prepared } = evidence;
  const labels = labelsOf(outputs[output], evidence, options);
  if (!labels) return undefined;
  const classes = prepared.classes.get(outputs[output].name) ?? labels;
  const anomalies = labels === OUTLIER_LABELS;
  const probabilities = probabilitiesOf(labels.length, evidence).map((one) => outputs.indexOf(one));
  const reading = { kind: 'label' as const, output, labels: [...labels], probabilities, anomalies };
  const meaning = { reading, classes, unsupervised: anomalies };
  const scores = outputs.findIndex(({ type }) => isFloat(type));
  if (scores < 0 || (probabilities.length > 0 && !anomalies)) return meaning;
  if (probabilities.length === 0)
    options.warn?.(
      `The output ${quote(outputs[scores].name)} does not hold probabilities, so the model gives none. Keep the column rawPrediction for its scores`,
    );
  return { ...meaning, raw: { output: scores, name: 'rawPrediction' } };
}

const inputWidth = ({ inputs }: Evidence): number => inputs.reduce((sum, { shape }) => sum + sizeOf(shape), 0);

const fitsInput = ({ width }: TriedOutput, evidence: Evidence): boolean =>
  width === inputWidth(evidence) && evidence.inputs.every(({ type }) => type !== 'string');

function inferKind(output: TriedOutput, evidence: Evidence, { classes, warn }: ImportOptions): OutputKind {
  const { name, width } = output;
  const { graph, producer, allNodes } = evidence.prepared.model;
  const operator = sourceOf(graph, name)?.operator ?? '';
  const chosen = (kind: OutputKind, reading: string, others: string): OutputKind => {
    const has = `The model does not say what its output ${quote(name)} means`;
    warn?.(`${has}. It is read as ${reading} (--output-kind ${kind}). ${others}`);
    return kind;
  };

  if (width === 1 ? operator === 'Sigmoid' : isDistribution([output])) return 'probability';
  if (isDistribution([output], Math.exp) || /logit/i.test(name)) return 'logits';
  if (width === 1 && (REGRESSORS.test(operator) || CLASSICAL_EXPORTERS.test(producer))) return 'value';
  if (classes && operator !== 'Sigmoid' && isFloat(output.type))
    return chosen('logits', "a classifier's logits", 'If it is a probability, give --output-kind probability');
  if (width === 1)
    return chosen('value', "a regression's value", "For a classifier's logit, give --output-kind logits");
  const others = "For a classifier's logits, give --output-kind logits";
  if (fitsInput(output, evidence) && allNodes.filter((node) => LAYERS.has(node.operator)).length > 1)
    return chosen(
      'reconstruction',
      "an autoencoder's, since it is as wide as the input, and the prediction is its mean squared error",
      others,
    );
  return chosen('columns', `a column of ${width} numbers, with no prediction`, others);
}

function unlabelled(output: number, evidence: Evidence, options: ImportOptions): Meaning {
  const own = evidence.outputs[output];
  const { name, width, type } = own;
  if (type === 'string')
    throw badUsage(`The model's output ${quote(name)} is text. If it is a label, list its values with --classes`);
  const kind = options.outputKind ?? inferKind(own, evidence, options);
  const misfit = (needed: string): ScorelineError =>
    badUsage(`--output-kind ${kind} needs ${needed}, but the output ${quote(name)} has ${width} for a row`);

  if (kind === 'probability' || kind === 'logits') {
    const isShare = (cell: number | string): boolean => !(Number(cell) < -ROUNDING || Number(cell) > 1 + ROUNDING);
    if (kind === 'probability' && !own.samples.flat().every(isShare))
      throw badUsage(
        `The output ${quote(name)} has values outside 0 to 1. If they are logits, give --output-kind logits`,
      );
    const classes = evidence.prepared.classes.get(name);
    return {
      reading: { kind, output },
      classes,
      raw: kind === 'logits' ? { output, name: 'rawPrediction' } : undefined,
    };
  }
  if (kind === 'columns') return {};
  if (kind === 'value') {
    if (width !== 1) throw misfit('one value');
    return { reading: { kind, output } };
  }
  if (!fitsInput(own, evidence)) throw misfit(`a value for each of ${counted(inputWidth(evidence), 'numeric input')}`);
  return { reading: { kind, output }, unsupervised: true, raw: { output, name: 'reconstruction' } };
}

/** `chosen` is the place of the output that the user named. */
export function meaningOf(evidence: Evidence, chosen: number | undefined, options: ImportOptions): Meaning {
  const { outputs } = evidence;
  const isLabel = ({ type, width }: TriedOutput): boolean => !isFloat(type) && width === 1;
  const label = chosen ?? outputs.findIndex(isLabel);
  if (!options.outputKind && label >= 0 && isLabel(outputs[label])) {
    const meaning = labelled(label, evidence, options);
    if (meaning) return meaning;
  }
  const output =
    chosen ??
    Math.max(
      0,
      outputs.findIndex(({ type }) => isFloat(type)),
    );
  const meaning = unlabelled(output, evidence, options);
  if (chosen === undefined && meaning.reading && outputs.length > 1)
    options.warn?.(
      `The model has ${outputs.length} outputs, and the prediction comes from ${quote(outputs[output].name)}. Choose with --output-name`,
    );
  return meaning;
}
