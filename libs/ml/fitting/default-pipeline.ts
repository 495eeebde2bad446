import { quote, ScorelineError } from '../../core/index.ts';
import { type DecimalMark, type Frame, isNumeric, isText, nameKey } from '../../frame/index.ts';
import { type ColumnSummary, summarize } from '../describe.ts';
import { NameSet } from '../pipeline/prune.ts';
import { columnFeatures, type Pairs } from './columns/features.ts';
import { isIdName } from './columns/ids.ts';
import { type Judged, judge, scalarColumn } from './columns/judge.ts';
import { chooseLabel, type Label, MAX_NUMBERED_CLASSES, type Task } from './columns/label.ts';
import { leakWarnings } from './columns/leaks.ts';
import { canHoldOutLatest, neighboursAreAlike, orderingTime } from './columns/order.ts';
import { serialWarning } from './columns/times.ts';
import { chooseHistory, NO_KEY } from './history/choose.ts';
import { backquoted, type Candidates } from './history/features.ts';
import { type HistoryRequest, resolveTiming } from './history/timing.ts';
import type { TuneSpec } from './param-grid.ts';
import type { SplitSpec, StageSpec } from './spec.ts';
import { termWeights, wordFlags } from './text/features.ts';

export type { HistoryRequest, Task };

export interface ChosenPipeline {
  readonly task: Task;
  readonly stages: StageSpec[];
  readonly tune?: Pick<TuneSpec, 'metric' | 'grid'>;
  /** Absent for a split at random. */
  readonly split?: Pick<SplitSpec, 'orderBy' | 'groupBy'>;
  /** How columns are read, and what was done about keys and time. */
  readonly notes: readonly string[];
  /** Why the metrics may be too good. */
  readonly warnings: readonly string[];
  /** The columns that are not used, each with the reason. */
  readonly leftOut: readonly (readonly [name: string, reason: string])[];
  /** With free text beside other features: a linear model, which may do better than these trees. Only a trial can tell. */
  readonly linear?: Pick<ChosenPipeline, 'stages' | 'notes'>;
}

/** Longer text is no category, and windows would have to remember it. */
const MAX_CATEGORY_LENGTH = 200;
const SMALL_TABLE = 5000;
/** With fewer rows, cross-validation would choose by chance. */
const ROWS_TO_TUNE = 100;
/** The most terms of a linear model, and the most coefficients that they have for all its classes. */
const MAX_TERMS = 200_000;
const MAX_TERM_COEFFICIENTS = 600_000;
/** The L2 penalty on the summed loss. scikit-learn would call these C = 10 and alpha = 1. */
const PENALTY = { classification: 0.1, regression: 1 };

const ALIKE_NEIGHBOURS =
  'Neighbouring rows are much alike, as in a log, but rows are held out at random, so the metrics may be too good. ' +
  'Name a column that orders the rows with --time, or one that groups them with --key';

/** The columns that hold quantities, each with its numbers. */
function quantitiesAmong(judged: readonly Judged[]) {
  return judged.flatMap(({ name, type, distinct, reason, column: written, reading }) => {
    const column = reading?.numbers[0].column ?? written;
    const isQuantity = type === 'double' || (type === 'long' && distinct > MAX_NUMBERED_CLASSES);
    return isNumeric(column) && (reading || (isQuantity && !reason && !isIdName(name))) ? { name, column } : [];
  });
}

/** `numberOf` names the derived column that holds a column's numbers. */
function historyCandidates(frame: Frame, judged: readonly Judged[], numberOf: ReadonlyMap<string, string>): Candidates {
  const categories = judged.filter(({ name, type, distinct, reading, twin, prose, column, id }) => {
    if (reading || twin || prose || distinct > frame.length / 2) return false;
    if (!isText(column)) return type === 'long' && (isIdName(name) || id !== undefined);
    return type === 'string' && column.dictionary.every(({ length }) => length <= MAX_CATEGORY_LENGTH);
  });
  const quantities = quantitiesAmong(judged).map(({ name, column }) => ({
    name: numberOf.get(name) ?? name,
    column,
    signed: column.values.some((value) => value < 0),
  }));
  return { quantities, categories };
}

/** Gives names that no column has, and then has them taken. */
function namer(taken: NameSet): (wanted: string) => string {
  const fresh = (wanted: string): string => {
    const name = taken.has(wanted) ? fresh(`${wanted}_`) : wanted;
    taken.add([name]);
    return name;
  };
  return fresh;
}

/** A linear model needs its numbers present, and of the size of a text's vector. */
function standardized(
  numbers: readonly string[],
  fresh: (wanted: string) => string,
): { stages: StageSpec[]; features: string[] } {
  if (numbers.length === 0) return { stages: [], features: [] };
  const filled = numbers.map((name) => fresh(`${name}_filled`));
  const [assembled, scaled] = [fresh('numbers'), fresh('numbers_scaled')];
  const stages = [
    { type: 'Imputer', inputCols: numbers, outputCols: filled, strategy: 'median' },
    { type: 'VectorAssembler', inputCols: filled, outputCol: assembled },
    { type: 'StandardScaler', inputCol: assembled, outputCol: scaled, withMean: true },
  ];
  return { stages, features: [scaled] };
}

/** The stages that leave a label to learn, and its column. */
function labelStages({ task, summary, derived }: Label, fresh: (wanted: string) => string) {
  const stages: StageSpec[] = [];
  const name = derived ? fresh(derived.name) : summary.name;
  if (derived) stages.push({ type: 'WithColumn', columns: { [name]: derived.sql } });
  if (summary.nulls > 0) stages.push({ type: 'Filter', trainOnly: true, condition: `${backquoted(name)} is not null` });
  const numbered = summary.min === 0 && summary.max === summary.distinct - 1 && summary.type !== 'string';
  if (task === 'regression' || numbered) return { stages, labelCol: name };
  const labelCol = fresh(`${summary.name}_index`);
  // In alphabetical order, so that a version trained on other rows has its classes in the same order.
  stages.push({ type: 'StringIndexer', inputCol: name, outputCol: labelCol, stringOrderType: 'alphabetAsc' });
  return { stages, labelCol };
}

interface Table {
  readonly frame: Frame;
  readonly label: Label;
  /** Of every column but the label. */
  readonly summaries: readonly ColumnSummary[];
  readonly decimal?: DecimalMark;
}

/** Undefined if no column gives a feature. A `lastResort` also takes the columns that are only better than nothing. */
function pipelineFor(table: Table, request: HistoryRequest, lastResort = false): ChosenPipeline | undefined {
  const { frame, summaries, decimal } = table;
  const { task, summary: label } = table.label;
  const timing = resolveTiming(frame, label.name, request);
  const { keys, time } = timing;
  const isRole = (name: string): boolean => name === time?.name || keys.some((key) => key.name === name);

  const taken = new NameSet(frame.names);
  const fresh = namer(taken);
  const judged = summaries.filter(({ name }) => !isRole(name)).map((own) => judge(frame, own, timing, decimal));
  const isUsed = ({ reason, doubt }: Judged): boolean => !reason || (lastResort && doubt !== undefined);
  const used = judged.filter(isUsed);
  const leftOut = judged.flatMap((own) => (own.reason && !isUsed(own) ? [[own.name, own.reason] as const] : []));
  const found = columnFeatures(frame, used, { time, everyPart: lastResort }, fresh);
  const { features, derived, indexed, encoded } = found;
  const history = chooseHistory(timing, historyCandidates(frame, judged, found.numberOf), fresh);
  if (features.length + history.features.length === 0 && !used.some(({ prose }) => prose)) return undefined;

  const suspects = used.map(({ name, column, reading }) => ({
    name,
    column: reading?.numbers.length === 1 ? reading.numbers[0].column : column,
  }));
  const quantities = quantitiesAmong(used).map(({ column }) => column.values);
  const warnings = [
    ...leakWarnings(suspects, found.gaps, table.label, frame.length),
    ...found.warnings,
    ...used.flatMap(serialWarning),
    ...(!history.split && neighboursAreAlike(quantities, table.label) ? [ALIKE_NEIGHBOURS] : []),
  ];

  const pairs = (list: Pairs) => ({
    inputCols: list.map(([input]) => input),
    outputCols: list.map(([, output]) => output),
  });
  const { stages: labelling, labelCol } = labelStages(table.label, fresh);
  const cleaning = [...history.first, ...labelling];
  if (derived.length > 0) cleaning.push({ type: 'WithColumn', columns: Object.fromEntries(derived) });
  const categories: StageSpec[] = [];
  if (indexed.length > 0) categories.push({ type: 'StringIndexer', ...pairs(indexed), handleInvalid: 'keep' });
  if (encoded.length > 0) categories.push({ type: 'OneHotEncoder', ...pairs(encoded), dropLast: false });
  const featuresCol = fresh('features');
  const outputs = task === 'classification' ? ['prediction', 'probability', 'rawPrediction'] : ['prediction'];
  const columns = {
    labelCol,
    featuresCol,
    ...Object.fromEntries(outputs.filter((name) => taken.has(name)).map((name) => [`${name}Col`, fresh(name)])),
  };
  const { split } = history;
  const texts = used.flatMap(({ name, prose }) => (prose ? { name, ...prose } : []));
  const columnNotes = [
    ...table.label.notes,
    ...used.flatMap(({ name, doubt }) => (doubt ? `Using ${name}, though ${doubt}: no other column is left` : [])),
    ...found.notes,
    ...texts.map(({ name }) => `Reading ${name} as free text`),
  ];
  const notes = [...columnNotes, ...history.notes];

  const linearStages = (): StageSpec[] => {
    const own = namer(new NameSet(taken.list));
    const classes = task === 'classification' && label.distinct > 2 ? label.distinct : 1;
    const terms = termWeights(texts, Math.min(MAX_TERMS, MAX_TERM_COEFFICIENTS / classes), own);
    const isAmong = (list: Pairs) => (name: string) => list.some(([, output]) => output === name);
    const ranks = features.filter(isAmong(indexed)).map((name): [string, string] => [name, own(`${name}_vector`)]);
    const numbers = standardized(
      features.filter((name) => !isAmong([...indexed, ...encoded])(name)),
      own,
    );
    const inputCols = [...terms.features, ...numbers.features, ...pairs([...encoded, ...ranks]).outputCols];
    // Spark divides a regressor's penalty by the label's deviation.
    const penalty = (PENALTY[task] * (task === 'regression' ? (label.stddev ?? 1) : 1)) / frame.length;
    return [
      ...cleaning,
      ...categories,
      ...(ranks.length > 0 ? [{ type: 'OneHotEncoder', ...pairs(ranks), dropLast: false }] : []),
      ...numbers.stages,
      ...terms.stages,
      { type: 'VectorAssembler', inputCols, outputCol: featuresCol },
      {
        ...(task === 'classification'
          ? { type: 'LogisticRegression' }
          : { type: 'LinearRegression', solver: 'l-bfgs' }),
        ...columns,
        regParam: Number(penalty.toPrecision(2)),
        standardization: false,
      },
    ];
  };
  const linear = texts.length > 0 ? { stages: linearStages(), notes: columnNotes } : undefined;
  if (linear && features.length + history.features.length === 0)
    return { task, stages: linear.stages, split, notes, warnings, leftOut };

  const words = wordFlags(texts, fresh);
  const inputCols = [...features, ...history.features, ...words.features];
  const small = frame.length < SMALL_TABLE;
  const learner = task === 'classification' ? 'XGBoostClassifier' : 'XGBoostRegressor';
  const stages = [
    ...cleaning,
    ...history.stages,
    ...categories,
    ...words.stages,
    { type: 'VectorAssembler', inputCols, outputCol: featuresCol, handleInvalid: 'keep' },
    {
      type: learner,
      ...columns,
      numRound: 1000,
      numEarlyStoppingRounds: 50,
      trainTestRatio: 0.85,
      eta: small ? 0.05 : 0.1,
      maxDepth: small && split ? 4 : 6,
      subsample: 0.8,
      colsampleBytree: inputCols.length > 4 ? 0.8 : 1,
    },
  ];
  const chosen = { task, stages, notes, warnings, leftOut, linear };
  // In a small table, a fold by time or by group may well lack a rare class.
  if (!small || frame.length < ROWS_TO_TUNE || split) return { ...chosen, split };
  // Deep trees overfit some small tables and not others, and trying both costs little there.
  const metric = task === 'classification' ? 'logLoss' : 'rmse';
  return { ...chosen, tune: { metric, grid: { [`${learner}.maxDepth`]: [3, 6] } } };
}

/** Where the user has named no time, but the rows are in the order of one, it is taken as if they had. */
function pipelineForLog(table: Table): ChosenPipeline | undefined {
  const { frame, summaries, label } = table;
  const time = orderingTime(frame, summaries);
  const column = time === undefined ? undefined : frame.column(time);
  const chosen = column && pipelineFor(table, { time });
  if (!chosen || time === undefined || !isNumeric(column)) return undefined;

  const canSplit = canHoldOutLatest(column.values, label);
  const reworded = (notes: readonly string[]): string[] => [
    ...notes.filter((note) => note !== NO_KEY),
    `Taking ${time} as the time, since the rows are in its order. Only its parts that recur are features`,
  ];
  const linear = chosen.linear && { ...chosen.linear, notes: reworded(chosen.linear.notes) };
  const noted = { ...chosen, linear, notes: reworded(chosen.notes) };
  if (canSplit) return noted;
  const warning =
    `The rows are in the order of ${quote(time)}, but the latest and the earlier ones have too few classes in common to split by it. ` +
    'Rows are held out at random, so the metrics may be too good. Measure the model on later data with scoreline evaluate';
  return { ...noted, split: undefined, warnings: [...chosen.warnings, warning] };
}

/**
 * Boosted trees on every useful column, or a linear model on free text, as a spec that can be saved and edited. `decimal` is the
 * user's setting, for numbers in text.
 */
export function choosePipeline(
  frame: Frame,
  labelName: string,
  asked?: Task,
  request: HistoryRequest & { readonly decimal?: DecimalMark } = {},
): ChosenPipeline {
  const labelColumn = scalarColumn(frame, labelName);
  const name = frame.names.find((own) => nameKey(own) === nameKey(labelName)) ?? labelName;
  const marks = frame.columns.map(([, column]) => (isNumeric(column) ? column.conventions?.decimal : undefined));
  const decimal = request.decimal ?? marks.find(Boolean);
  const table = {
    frame,
    label: chooseLabel(name, labelColumn, asked, decimal),
    summaries: frame.names.filter((own) => own !== name).map((own) => summarize(own, scalarColumn(frame, own))),
    decimal,
  };
  const hasRoles = request.time !== undefined || (request.keys ?? []).length > 0;
  const chosen =
    (hasRoles ? undefined : pipelineForLog(table)) ?? pipelineFor(table, request) ?? pipelineFor(table, request, true);
  if (chosen) return chosen;
  throw new ScorelineError(
    'BAD_TRAINING_DATA',
    `No column can predict ${quote(name)}: the others are ids, constant or empty`,
  );
}
