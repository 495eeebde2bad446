/* What is learned about a model once it is built: its metrics, and the distributions that drift is measured against. */
import { counted, type Failure, quote, ScorelineError } from '../core/index.ts';
import { type Frame, isScalar, nameKey, Verdicts } from '../frame/index.ts';
import {
  baselineOf,
  baselineWarning,
  Evaluator,
  evaluateAsync,
  evenSample,
  fileConventions,
  isHidden,
  labelsOf,
  Model,
  type ModelDetails,
  missedWarning,
  namedClasses,
  type Sessions,
  type Sides,
  splitByKeys,
  tooFewWarning,
  traceLabel,
} from '../ml/index.ts';
import { profileModelAsync, type TrainingProfile } from '../monitor/index.ts';
import { withSessions } from '../runtimes/index.ts';
import type { TrainContext } from './context.ts';
import { liveOf, type Rows, takeRows } from './rows.ts';
import { choosesThreshold, type DecisionSpec, decide, onRows } from './threshold.ts';

const NO_LABEL =
  'No metrics were measured, since no column is clearly the label. Name it with label (--label), and its values with classes (--classes) if they are not the names of the classes';

/** The columns that measuring reads and scoring does not. */
export function labelColumns(model: Model): string[] {
  const inputs = new Set(model.signature.inputs.map(({ name }) => name));
  return new Evaluator(model).reads.map(({ name }) => name).filter((name) => !inputs.has(name) && !isHidden(name));
}

/** Whether the model names a label, and the rows have it. `isImported` is for a model that was trained elsewhere. */
export function hasLabel(model: Model, frame: Frame, isImported: boolean): boolean {
  return model.pipeline.predictor?.labelCol !== undefined && !lacksLabel(model, frame, isImported);
}

function lacksLabel(model: Model, frame: Frame, isImported: boolean): boolean {
  const labels = labelColumns(model);
  // A model from elsewhere takes the column called label as its own, even if that is one of its features.
  const origin = isImported ? traceLabel(model.pipeline) : undefined;
  const isFeature =
    origin && !origin.computedBy && !model.windows && !labels.some((name) => nameKey(name) === nameKey(origin.column));
  return isFeature || labels.some((name) => !frame.find(name));
}

/** Metrics of the few rows that happen to fit would mislead. A missing value is no sign of a mismatch, as labels may be rare. */
function refuseMismatch(model: Model, failures: readonly Failure[], rows: number): void {
  const unfit = failures.length === rows ? failures : failures.filter(({ code }) => code !== 'NULL_VALUE');
  if (unfit.length <= rows / 2) return;
  const isLabel = labelColumns(model).some((name) => unfit[0].message.startsWith(quote(name)));
  const advice =
    isLabel && model.signature.classes ? '. Name the classes as the data does, with classes (--classes)' : '';
  throw new ScorelineError(
    'BAD_TRAINING_DATA',
    `The data does not fit the model: ${counted(unfit.length, 'row')} of ${rows.toLocaleString('en-US')} failed. The first: ${unfit[0].message}${advice}`,
  );
}

/** Undefined where the data lacks the label, or the model would be called for nothing. */
async function evaluateIfPossible(
  model: Model,
  test: Rows,
  sessions: Sessions,
  context: TrainContext,
  strict: boolean,
) {
  const { predictor } = model.pipeline;
  if (lacksLabel(model, test.frame, strict)) {
    context.warn?.(predictor?.task === 'regression' ? NO_LABEL.replace(/, and its.*/, '') : NO_LABEL);
    return undefined;
  }
  const measures = predictor?.labelCol !== undefined || predictor?.detectsAnomalies || predictor?.task === 'clustering';
  if (model.infers && !measures) return undefined;
  context.progress?.('Measuring', 0);
  return evaluateAsync(model, test.frame, sessions, { verdicts: test.verdicts });
}

export interface Measured extends Pick<ModelDetails, 'evaluation' | 'baseline'> {
  readonly profile: TrainingProfile;
  /** The rows that were measured, or that failed. */
  readonly tested: number;
}

/** Measures on `test`, and profiles `train`. `strict` refuses data on which most rows fail. */
export async function measure(
  model: Model,
  { train, test }: Sides<Rows>,
  sessions: Sessions,
  context: TrainContext,
  strict = false,
): Promise<Measured> {
  const evaluated = await evaluateIfPossible(model, test, sessions, context, strict);
  const { evaluation = { rows: 0, metrics: {} }, failures = [] } = evaluated ?? {};
  const tested = evaluation.rows + failures.length;
  const errors = failures.map(([, failure]) => failure);
  if (strict) refuseMismatch(model, errors, tested);
  if (errors.length > 0) {
    const rows = counted(errors.length, train === test ? 'row' : 'held-out row');
    context.warn?.(`The metrics leave out ${rows} that failed: ${errors[0].message}`);
  }
  const classes = model.signature.classes ?? [];
  if (strict && (evaluation.confusion?.length ?? 0) > classes.length)
    context.warn?.(
      `Some labels are not among the classes ${classes.join(', ')}, and count as mistakes. If the data numbers them otherwise, give its numbers in classes (--classes)`,
    );

  const seen = liveOf(train);
  const profiled = await profileModelAsync(model, seen, sessions);
  if (strict && !evaluated) {
    const unscored = [...train.verdicts.failures().map(([, failure]) => failure), ...profiled.failures];
    refuseMismatch(model, unscored, profiled.sampled + train.verdicts.failed);
    if (unscored.length > 0)
      context.warn?.(
        `The drift baseline leaves out ${counted(unscored.length, 'row')} that failed: ${unscored[0].message}`,
      );
  }
  const { profile } = profiled;
  if (Object.keys(evaluation.metrics).length === 0) return { profile, tested };
  const baseline = baselineOf(model, seen, liveOf(test));
  for (const warning of [
    tooFewWarning(evaluation, classes, train === test ? 'row' : 'held-out row'),
    baselineWarning(evaluation, baseline) ?? missedWarning(evaluation, classes, model.decision),
  ])
    if (warning) context.warn?.(warning);
  return { profile, tested, evaluation, baseline };
}

/** The same model, checking itself on some of these rows in place of made-up ones, and remembering how their file wrote them. */
export function withSample(model: Model, { frame, verdicts }: Rows): Model {
  const { stages } = model.pipeline;
  const columns = model.pipeline.columns.map((own) => {
    const column = frame.find(own.name);
    const conventions = own.conventions ?? (column && isScalar(column) ? fileConventions(column) : undefined);
    return { ...own, ...(conventions && { conventions }) };
  });
  const sample = frame.take(evenSample(verdicts.liveRows()));
  return Model.fromStages({ stages, columns, classes: namedClasses(model), sample, details: model.details });
}

/** Half of each class to choose a threshold on, and half to measure it on. */
function halves(model: Model, rows: Rows): Sides<Rows> {
  const values = labelsOf(model, rows.frame);
  // Rows whose label does not fit are a class of their own, so that measuring meets them and says so.
  const strata = values.map((label) => (label === 0 || label === 1 ? label : -1));
  const { train, test } = splitByKeys(
    { by: 'stratify', column: 'label', values: strata, type: 'long' },
    { test: 0.5, seed: 0 },
  );
  return { train: takeRows(rows, train), test: takeRows(rows, test) };
}

/** A model from elsewhere, with what a whole data set shows of it. */
export async function measureOnAll(
  imported: Model,
  data: Frame,
  context: TrainContext,
  spec: DecisionSpec = {},
): Promise<Model> {
  const verdicts = new Verdicts(data.length);
  const rows = { frame: await imported.plan().enrich(data, verdicts, imported.pipeline.wholeDataContext()), verdicts };
  const isLabelled = hasLabel(imported, rows.frame, true);
  const sides = isLabelled && choosesThreshold(spec) ? halves(imported, rows) : { train: rows, test: rows };
  const { model, tested, profile, ...measured } = await withSessions(async (sessions) => {
    const evidence = isLabelled ? { seen: rows, validator: onRows(imported, sides.train, sessions) } : undefined;
    const decided = await decide(imported, spec, context, evidence);
    return { model: decided, ...(await measure(decided, sides, sessions, context, true)) };
  });
  const counts = { read: data.length, train: 0, test: measured.evaluation ? tested : 0 };
  // An exported version keeps the metrics that it came with, unless there are new ones.
  const keepsOwn = !measured.evaluation && model.details.rows;
  return withSample(model, rows).with(
    keepsOwn ? { profile } : { baseline: undefined, ...measured, rows: counts, profile },
  );
}
