import { counted, quote, ScorelineError } from '../../core/index.ts';
import {
  type Frame,
  isNumeric,
  isScalar,
  isText,
  nameKey,
  rowRange,
  type ScalarColumn,
  Verdicts,
} from '../../frame/index.ts';
import { evenSample } from '../artifact/self-check.ts';
import { isHidden, type Pass } from '../enrichment.ts';
import { type TrainingTables, trainingLookups, widenLookups } from '../lookups.ts';
import { Model } from '../model.ts';
import { categoriesByColumn } from '../pipeline/categories.ts';
import { freeTextColumns } from '../pipeline/lists.ts';
import { atOnce, isSupplied, runPass, wholeDataContext } from '../pipeline/passes.ts';
import { stageTitle, type TypedColumn } from '../pipeline/pipeline.ts';
import { columnsToFit, NameSet, prune, typeSensitiveColumns } from '../pipeline/prune.ts';
import type { FittedStage, Predictor } from '../stage.ts';
import { isCleaning, stageOf } from '../stages/index.ts';
import { BadRow } from '../stages/shared/index.ts';
import { fileConventions, learnConventions } from './conventions.ts';
import { isTrainedElsewhere, learns, resolveStage, type StageSpec, wiringOf } from './spec.ts';

export interface FitOptions extends TrainingTables {
  /** `share` runs from 0 to 1 within each stage. */
  progress?(stage: { index: number; type: string }, share: number): void;
  warn?(message: string): void;
  /** Where a stage was written, for errors: `heart.yaml:7:5`. */
  locateStage?(index: number): string;
  /** Where a row of the frame came from, for errors: `heart.csv:12`. */
  locateRow?(row: number): string;
  /** Leaves an online stage in its initial state, to learn from a stream. */
  readonly untrained?: boolean;
  /** No stage learns, and the data has no rows: it only shows the columns' types. */
  readonly typesOnly?: boolean;
  /** Only the stages are wanted, so the last one is fitted and not run. */
  readonly skipLastTransform?: boolean;
}

export interface FittedStages {
  readonly stages: FittedStage[];
  /** The rows that every filter let through, as the stages left them. A last predictor's own columns are left out. */
  readonly frame: Frame;
  /** Which rows of the data those are. */
  readonly rows: Int32Array;
}

/** The columns of the data that these stages read, or undefined if they need them all. */
export function trainingColumns(specs: readonly StageSpec[]): string[] | undefined {
  const wirings = specs.map(wiringOf);
  return wirings.some(({ readsAll }) => readsAll) ? undefined : columnsToFit(wirings);
}

const ADVICE: Readonly<Record<string, string>> = {
  NULL_VALUE: 'Fill it with Imputer or FillNull, drop such rows with DropNull, or set handleInvalid',
};

export function throwFirstFailure(verdicts: Verdicts): void {
  const [first] = verdicts.failures();
  if (!first) return;
  const [row, { code, message }] = first;
  const others =
    verdicts.failed > 1 ? `, and ${counted(verdicts.failed - 1, 'other row fails', 'other rows fail')} too` : '';
  throw new BadRow(row, `${message}${others}${ADVICE[code] ? `. ${ADVICE[code]}` : ''}`);
}

/** A predicted class is an index into the label's categories, which IndexToString can then turn into text. */
function withClasses(frame: Frame, { task, labelCol, predictionCol }: Predictor, given?: readonly string[]): Frame {
  const label = task === 'classification' && labelCol !== undefined ? frame.find(labelCol) : undefined;
  const categories = given ?? (label && isNumeric(label) ? label.categories : undefined);
  const prediction = frame.find(predictionCol);
  if (!categories || !prediction || !isNumeric(prediction)) return frame;
  return frame.with([[predictionCol, { ...prediction, categories }]]);
}

/** A record's value is converted to the type that an imported model reads, but an earlier stage's is not. */
function checkInputs(frame: Frame, inputs: readonly TypedColumn[]): void {
  for (const { name, type } of inputs) {
    const column = frame.column(name);
    if (isScalar(column) && isText(column) === (type === 'string')) continue;
    const problem = `The model reads ${quote(name)} as a ${type}, but the stages before it give a ${column.type}`;
    throw new ScorelineError('WRONG_TYPE', `${problem}. Cast it with WithColumn`);
  }
}

interface Places {
  readonly stage?: string;
  readonly title?: string;
  readonly locateRow?: (row: number) => string | undefined;
}

/** Adds to any error of the work where the stage was written, its title, and the row at fault. */
export function located<T>({ stage, title, locateRow }: Places, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof ScorelineError)) throw error;
    const row = error instanceof BadRow ? (locateRow?.(error.row) ?? `row ${error.row + 1}`) : undefined;
    const places = [stage, title, row].filter((place) => place !== undefined);
    throw new ScorelineError(error.code, [...places, error.message].join(': '), { cause: error });
  }
}

/** The frame with a stage's hidden columns. Those that the data did not come with are computed from these rows alone. */
function withHidden(
  frame: Frame,
  hidden: Frame,
  passes: readonly Pass[],
  verdicts: Verdicts,
  options: FitOptions,
): Frame {
  const context = { ...wholeDataContext(passes), ...trainingLookups(options), dryRun: frame.length === 0 };
  return passes.reduce(
    (own, pass) => (isSupplied(pass, own) ? own : own.with(atOnce(runPass(pass, own, verdicts, context)))),
    frame.with(hidden.columns),
  );
}

const withoutHidden = (frame: Frame): Frame => frame.without(frame.names.filter(isHidden));

/** Fits each stage on the output of the stages before it. A row that fails here ends the training. */
export function fitStages(specs: readonly StageSpec[], data: Frame, options: FitOptions = {}): FittedStages {
  const stages: FittedStage[] = [];
  // Hidden columns are kept apart, since some stages look at every column.
  let hidden = data.select(data.names.filter(isHidden));
  let frame = withoutHidden(data);
  let rows = rowRange(0, data.length);
  const locateRow = (row: number): string => options.locateRow?.(rows[row]) ?? `row ${rows[row] + 1}`;
  const lastLearner = specs.findLastIndex(learns);
  let typesOnly = options.typesOnly || (options.untrained && data.length === 0);
  for (const [index, spec] of specs.entries()) {
    const { type, id, imported } = spec;
    const title = stageTitle(index, spec);
    // With nothing left to learn, a model from elsewhere need not score the training rows.
    if (index > lastLearner && isTrainedElsewhere(spec)) {
      [frame, hidden] = [frame.slice(0, 0), hidden.slice(0, 0)];
      typesOnly = true;
    }
    located({ stage: options.locateStage?.(index) }, () => checkInputs(frame, imported?.inputs ?? []));
    located({ stage: options.locateStage?.(index), title, locateRow }, () => {
      const { stage, params } = resolveStage(spec);
      const stateOf = imported
        ? () => imported.state
        : options.untrained && stage.online
          ? stage.online.start
          : stage.fit;
      if (!stateOf) throw new ScorelineError('UNSUPPORTED', 'It can be imported with a trained model, but not trained');
      if (frame.length === 0 && !typesOnly) {
        const cause = data.length === 0 ? 'The data has no rows' : 'The stages before it have dropped every row';
        throw new ScorelineError('BAD_TRAINING_DATA', cause);
      }
      const progress = (share: number): void => options.progress?.({ index, type }, share);
      if (!imported) progress(0);
      const warn = (message: string): void => options.warn?.(`${title}: ${message}`);
      const state = stateOf(frame, params, { progress, warn, tables: options.tables, supplied: hidden });
      stages.push({ type, id, params, state });
      const predictor = stage.predictor?.(params, state);
      if ((predictor || options.skipLastTransform) && index === specs.length - 1) return;
      if (imported?.outputs.length === 0 && !wiringOf(spec).filtersOn) return;

      const verdicts = new Verdicts(frame.length);
      const outputs = imported && new NameSet(imported.outputs);
      const passes = stage.wiring(params, state).enriched && stage.enrich?.(params, state).passes;
      const input = passes ? withHidden(frame, hidden, passes, verdicts, options) : frame;
      frame = withoutHidden(stage.load(params, state, (name) => outputs?.has(name) ?? true)(input, verdicts));
      throwFirstFailure(verdicts);
      if (predictor) frame = withClasses(frame, predictor, imported?.classes ?? predictor.classes);
      if (verdicts.dropped === 0) return;
      const live = verdicts.liveRows();
      [frame, hidden] = [frame.take(live), hidden.take(live)];
      rows = live.map((row) => rows[row]);
    });
  }
  return { stages, frame, rows };
}

/** The types in which a model will read its columns: the training data's, except that a long feature becomes a double. */
function columnTypes(stages: readonly FittedStage[], data: Frame, specs: readonly StageSpec[]): TypedColumn[] {
  const wirings = stages.map(({ type, params, state }) => stageOf(type).wiring(params, state));
  const used = new NameSet(columnsToFit(wirings));
  const typeSensitive = typeSensitiveColumns(wirings);
  // Only features are widened: a column that cleaning merely passes on may be a 64-bit id.
  const last = wirings.at(-1)?.derives.map(({ output }) => output) ?? [];
  const features = new NameSet(stages.every(({ type }) => isCleaning(type)) ? [] : prune(wirings, last, 'score').feeds);
  const typeOf = (name: string, column: ScalarColumn): TypedColumn['type'] => {
    if (column.type === 'json') return 'string';
    return column.type === 'long' && !column.exact && features.has(name) && !typeSensitive.has(name)
      ? 'double'
      : column.type;
  };
  const [categories, freeTexts] = [categoriesByColumn(wirings), freeTextColumns(wirings)];
  const isOwn = data.length > 0 && !specs.some(({ imported }) => imported);
  const found = data.columns.flatMap(([name, column]): TypedColumn[] => {
    if (!used.has(name) || !isScalar(column)) return [];
    const use = { categories: categories.get(nameKey(name)), isFreeText: freeTexts.has(name) };
    const conventions = isOwn ? learnConventions(column, use) : fileConventions(column);
    return [{ name, type: typeOf(name, column), ...(conventions && { conventions }) }];
  });
  const imported = specs.flatMap((spec) => spec.imported?.columns ?? []);
  return [...found, ...imported.filter(({ name }) => used.has(name) && !data.find(name))];
}

/** Trains a model on every row given. `rows` counts those that passed the filters. */
export function fitPipeline(
  specs: readonly StageSpec[],
  data: Frame,
  options: FitOptions = {},
): { model: Model; rows: number } {
  const { stages, rows } = fitStages(specs, data, options);
  const sample = data.take(evenSample(rows));
  const columns = columnTypes(stages, data, specs);
  const classes = specs.findLast(({ type }) => stageOf(type).predictor)?.imported?.classes;
  return {
    model: Model.fromStages({ stages: widenLookups(stages), columns, classes, sample }),
    rows: rows.length,
  };
}
