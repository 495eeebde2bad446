import { ScorelineError } from '../core/index.ts';
import { readData } from '../formats/index.ts';
import { type Frame, type LoadedTable, nameKey, rowRange, toJson, Verdicts } from '../frame/index.ts';
import {
  columnsToTrain,
  describeSplit,
  enrichForTrainingAsync,
  type FitOptions,
  fitPipeline,
  type Imports,
  isTrainedElsewhere,
  LookupCounts,
  labelsOf,
  labelWarnings,
  learns,
  type Model,
  type ModelDetails,
  type Sessions,
  type Sides,
  splitInPlace,
  takeKeys,
  withEventTimes,
} from '../ml/index.ts';
import { withSessions } from '../runtimes/index.ts';
import type { TrainContext } from './context.ts';
import { readImports } from './imports.ts';
import { fileSource, frameSource, type Inputs, inferInputs, readInputs } from './inputs.ts';
import { hasLabel, measure, withSample } from './measure.ts';
import type { PipelineSpec } from './spec.ts';
import { rowLocator, type Split, splitOf } from './split.ts';
import { openLookups } from './tables.ts';
import { choosesThreshold, decide, onRows, outOfFold, type Validator } from './threshold.ts';
import { tuneOnThreads } from './tune.ts';

const RANDOM_SPLIT =
  'Rows were held out at random, though neighbouring rows share their history, so the metrics may be too good. ' +
  'Set split.orderBy or split.groupBy';

const NO_ROWS = new Int32Array(0);

export interface Trained {
  readonly model: Model;
  readonly tables: ReadonlyMap<string, LoadedTable>;
  /** The data, with the hidden columns of the model's windows and lookups, and which of its rows each side holds. */
  readonly sides: Sides<Frame>;
  readonly rows: Sides<Int32Array>;
  /** How rows were held out, unless at random. */
  readonly splitNote?: string;
}

const noData = (): ScorelineError =>
  new ScorelineError('BAD_SPEC', 'The spec has no data to train on. Add data.path, or give --data');

/** The columns that the stages and the split use, and any of `also` that the files have. */
export async function readTrainingData(
  { data, stages, split }: PipelineSpec,
  context: TrainContext,
  also: readonly string[] = [],
): Promise<Frame> {
  if (!data) throw noData();
  const used = columnsToTrain(stages, split);
  const extra = also.filter((name) => !used?.some((own) => nameKey(own) === nameKey(name)));
  const fields = used && [...used.map((name) => ({ name, input: true })), ...extra.map((name) => ({ name }))];
  return (await readData(data, { ...context, fields })).frame;
}

/** Errors name the place where a stage was written, which for an imported model's stages is its ImportedModel. */
function located(context: TrainContext, written?: readonly number[]): TrainContext {
  const { locateStage } = context;
  return locateStage && written ? { ...context, locateStage: (index) => locateStage(written[index]) } : context;
}

function detailsOf(spec: PipelineSpec, imports: Imports): ModelDetails {
  const models = [...imports.values()];
  const { positive } = models.at(-1)?.details ?? {};
  const { columns, folderCol, fileCol } = spec.data ?? {};
  return {
    spec: JSON.parse(toJson(spec)),
    data: { columns, folderCol, fileCol },
    ...(models.length > 0 && {
      origin: [...new Set(models.flatMap(({ details }) => details.origin ?? []))].join(', ') || undefined,
    }),
    ...(positive !== undefined && !spec.stages.some(learns) && { positive }),
    ...(models.some(({ float32 }) => float32) && { float32: true }),
  };
}

/**
 * A split at random cannot repeat the one that a model had elsewhere, so it would only measure fewer rows. By time or by group,
 * the spec can say which rows are new to the model. A threshold that is to be chosen needs rows of its own.
 */
function splitUnfitted(spec: PipelineSpec, frame: Frame, options: FitOptions): Split {
  const { test, orderBy, groupBy } = spec.split;
  if (test === 0 || orderBy !== undefined || groupBy !== undefined || choosesThreshold(spec))
    return splitOf(spec, frame, options);
  return { rows: { train: NO_ROWS, test: rowRange(0, frame.length) } };
}

async function fitInputs(
  spec: PipelineSpec,
  inputs: Omit<Inputs, 'written'>,
  details: ModelDetails,
  sessions: Sessions,
  context: TrainContext,
): Promise<Trained> {
  const { progress, warn, locateStage } = context;
  const frame = withEventTimes(inputs.stages, inputs.frame);
  const read = frame.length;
  const { stages, tables } = await openLookups({ ...spec, stages: inputs.stages }, frame, context);
  // With nothing to fit, the rows only measure the model, and one that fails is left out.
  const fits = stages.some(learns) || !stages.some(isTrainedElsewhere);
  const options: FitOptions = {
    tables,
    warn,
    locateStage,
    progress: ({ type }, share) => progress?.(`Fitting ${type}`, share),
  };
  const locateRow = rowLocator(spec);
  const { rows, keys, strata } = (fits ? splitOf : splitUnfitted)({ ...spec, stages }, frame, {
    ...options,
    locateRow,
  });
  const counts = new LookupCounts();
  const enriched = await enrichForTrainingAsync(stages, frame, fits ? rows.train : NO_ROWS, {
    ...options,
    typesOnly: !fits,
    locateRow,
    onLookup: counts.add,
    sessions,
  });
  counts.report(context);
  const sides = splitInPlace(enriched.frame, rows);
  const by = keys ?? strata;
  const trainKeys = by && takeKeys(by, rows.train);
  const tuned = spec.tune && (await tuneOnThreads(stages, sides.train, spec.tune, context, trainKeys));

  const fitted = fitPipeline(tuned?.stages ?? stages, fits ? sides.train : sides.train.take(NO_ROWS), {
    ...options,
    typesOnly: !fits,
    locateRow: (row) => locateRow(rows.train[row]),
  });

  const test = { frame: sides.test, verdicts: enriched.verdicts.take(rows.test) };
  const trainVerdicts = fits ? new Verdicts(rows.train.length) : enriched.verdicts.take(rows.train);
  const train = rows.train.length > 0 ? { frame: sides.train, verdicts: trainVerdicts } : test;
  const validator: Validator = (positiveClass) => {
    if (!fits) return onRows(fitted.model, { frame: sides.train, verdicts: trainVerdicts }, sessions)(positiveClass);
    const training = { stages: tuned?.stages ?? stages, frame: sides.train, seed: spec.split.seed };
    const labels = labelsOf(fitted.model, sides.train);
    return outOfFold({ ...training, labels, keys: keys && trainKeys }, options, sessions, context)(positiveClass);
  };
  const evidence = hasLabel(fitted.model, train.frame, !fits) ? { seen: train, validator } : undefined;
  const decided = await decide(fitted.model.with(details), spec, context, evidence);
  const { tested, ...measured } = await measure(decided, { train, test }, sessions, context, !fits);
  const model = (fits ? decided : withSample(decided, train)).with({
    rows: { read, train: fitted.rows, test: tested },
    ...measured,
    tuning: tuned?.tuning,
  });
  if (fits && model.windows && measured.evaluation && !keys) warn?.(RANDOM_SPLIT);
  for (const warning of labelWarnings(model)) warn?.(warning);
  return {
    model,
    tables,
    sides,
    rows,
    splitNote: by && rows.test.length > 0 ? describeSplit(by, rows) : undefined,
  };
}

/** Builds a pipeline that has nothing to fit. */
async function assemble(spec: PipelineSpec, imports: Imports, context: TrainContext): Promise<Trained> {
  const { frame, written, ...inputs } = inferInputs(spec, imports, context);
  const { stages, tables } = await openLookups({ ...spec, ...inputs }, frame, context);
  const { warn, locateStage } = located(context, written);
  const { model } = fitPipeline(stages, frame, { tables, warn, locateStage, typesOnly: true });
  const types = model.signature.inputs
    .filter(({ type }) => type !== 'double')
    .map(({ name, type }) => `${name} as a ${type}`);
  if (types.length > 0 && stages.some(({ imported }) => !imported))
    context.note?.(`With no data to show their types, it reads ${types.join(', ')}, and any other input as a double`);
  return {
    model: await decide(model.with(detailsOf(spec, imports)), spec, context),
    tables,
    sides: { train: frame, test: frame },
    rows: { train: NO_ROWS, test: NO_ROWS },
  };
}

function fitWith(
  spec: PipelineSpec,
  imports: Imports,
  inputs: Partial<Inputs> & { frame: Frame },
  context: TrainContext,
) {
  const { frame, stages = spec.stages, written } = inputs;
  return withSessions((sessions) =>
    fitInputs(spec, { frame, stages }, detailsOf(spec, imports), sessions, located(context, written)),
  );
}

/** Splits, tunes, fits and measures. `data` is reordered in place, and must not be used again. */
export async function fitFrame(spec: PipelineSpec, data: Frame, context: TrainContext = {}): Promise<Trained> {
  const imports = await readImports(spec.stages, context);
  const inputs = imports.size > 0 ? await readInputs(spec, imports, frameSource(data), context) : { frame: data };
  return fitWith(spec, imports, inputs, context);
}

/** As {@link fitFrame}, on the spec's own data. `also` are further columns to read, if the files have them. */
export async function fitSpec(
  spec: PipelineSpec,
  context: TrainContext = {},
  also: readonly string[] = [],
): Promise<Trained> {
  if (needsData(spec) && !spec.data) throw noData();
  const imports = await readImports(spec.stages, context);
  if (!spec.data) return assemble(spec, imports, context);
  const inputs =
    imports.size > 0
      ? await readInputs(spec, imports, await fileSource(spec.data, context), context, also)
      : { frame: await readTrainingData(spec, context, also) };
  return fitWith(spec, imports, inputs, context);
}

export function needsData({ stages }: PipelineSpec): boolean {
  return stages.some(learns);
}
