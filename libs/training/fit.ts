import { counted, ScorelineError } from '../core/index.ts';
import { readData } from '../formats/index.ts';
import { type Frame, type LoadedTable, nameKey, toJson } from '../frame/index.ts';
import {
  baselineOf,
  columnsToTrain,
  describeSplit,
  enrichForTraining,
  evaluate,
  type FitOptions,
  fitPipeline,
  LookupCounts,
  labelWarnings,
  type Model,
  type Sides,
  splitInPlace,
  takeKeys,
  withEventTimes,
} from '../ml/index.ts';
import { profileModel } from '../monitor/index.ts';
import type { TrainContext } from './context.ts';
import type { PipelineSpec } from './spec.ts';
import { rowLocator, splitOf } from './split.ts';
import { openLookups } from './tables.ts';
import { tuneOnThreads } from './tune.ts';

const RANDOM_SPLIT =
  'Rows were held out at random, though neighbouring rows share their history, so the metrics may be too good. ' +
  'Set split.orderBy or split.groupBy';

export interface Trained {
  readonly model: Model;
  readonly tables: ReadonlyMap<string, LoadedTable>;
  /** The data, with the hidden columns of the model's windows and lookups, and which of its rows each side holds. */
  readonly sides: Sides<Frame>;
  readonly rows: Sides<Int32Array>;
  /** How rows were held out, unless at random. */
  readonly splitNote?: string;
}

/** The columns that the stages and the split use, and any of `also` that the files have. */
export async function readTrainingData(
  { data, stages, split }: PipelineSpec,
  context: TrainContext,
  also: readonly string[] = [],
): Promise<Frame> {
  if (!data) throw new ScorelineError('BAD_SPEC', 'The spec has no data to train on. Add data.path, or give --data');
  const used = columnsToTrain(stages, split);
  const extra = also.filter((name) => !used?.some((own) => nameKey(own) === nameKey(name)));
  const fields = used && [...used.map((name) => ({ name, input: true })), ...extra.map((name) => ({ name }))];
  return (await readData(data, { ...context, fields })).frame;
}

/** Splits, tunes, fits and measures. `data` is reordered in place, and must not be used again. */
export async function fitFrame(spec: PipelineSpec, data: Frame, context: TrainContext = {}): Promise<Trained> {
  const { progress, warn, locateStage } = context;
  const frame = withEventTimes(spec.stages, data);
  const read = frame.length;
  const { stages, tables } = await openLookups(spec, frame, context);
  const options: FitOptions = {
    tables,
    warn,
    locateStage,
    progress: ({ type }, share) => progress?.(`Fitting ${type}`, share),
  };
  const locateRow = rowLocator(spec);
  const { rows, keys } = splitOf({ ...spec, stages }, frame, { ...options, locateRow });
  const counts = new LookupCounts();
  const enriched = enrichForTraining(stages, frame, rows.train, { ...options, locateRow, onLookup: counts.add });
  counts.report(context);
  const sides = splitInPlace(enriched.frame, rows);
  const { train, test } = sides;
  const tuned =
    spec.tune && (await tuneOnThreads(stages, train, spec.tune, context, keys && takeKeys(keys, rows.train)));

  const fitted = fitPipeline(tuned?.stages ?? stages, train, {
    ...options,
    locateRow: (row) => locateRow(rows.train[row]),
  });

  progress?.('Measuring', 0);
  const { evaluation, failures } = evaluate(fitted.model, test, { verdicts: enriched.verdicts.take(rows.test) });
  if (failures.length > 0)
    warn?.(`The metrics leave out ${counted(failures.length, 'held-out row')} that failed: ${failures[0][1].message}`);
  const { columns, folderCol, fileCol } = spec.data ?? {};
  const measured = Object.keys(evaluation.metrics).length > 0;
  const model = fitted.model.with({
    spec: JSON.parse(toJson(spec)),
    data: { columns, folderCol, fileCol },
    rows: { read, train: fitted.rows, test: evaluation.rows + failures.length },
    evaluation: measured ? evaluation : undefined,
    baseline: measured ? baselineOf(fitted.model, train, test) : undefined,
    tuning: tuned?.tuning,
    profile: profileModel(fitted.model, train),
  });
  if (model.windows && measured && !keys) warn?.(RANDOM_SPLIT);
  for (const warning of labelWarnings(model)) warn?.(warning);
  return { model, tables, sides, rows, splitNote: keys && test.length > 0 ? describeSplit(keys, rows) : undefined };
}

export async function fitSpec(spec: PipelineSpec, context: TrainContext = {}): Promise<Trained> {
  return fitFrame(spec, await readTrainingData(spec, context), context);
}
