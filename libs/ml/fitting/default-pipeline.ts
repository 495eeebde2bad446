import { quote, ScorelineError } from '../../core/index.ts';
import {
  type Column,
  type Frame,
  isAmount,
  isScalar,
  isText,
  nameKey,
  parseDouble,
  type ScalarColumn,
} from '../../frame/index.ts';
import { type ColumnSummary, correlate, summarize } from '../describe.ts';
import { NameSet } from '../pipeline/prune.ts';
import { chooseHistory } from './history/choose.ts';
import { backquoted, type Candidates } from './history/features.ts';
import { KeyRecords } from './history/key-records.ts';
import { type HistoryRequest, type KeyColumn, resolveTiming, type TimeColumn } from './history/timing.ts';
import type { TuneSpec } from './param-grid.ts';
import type { SplitSpec, StageSpec } from './spec.ts';
import { termWeights, wordFlags } from './text/features.ts';
import { type Prose, proseIn } from './text/prose.ts';

export type { HistoryRequest };
export type Task = 'classification' | 'regression';

export interface ChosenPipeline {
  readonly task: Task;
  readonly stages: StageSpec[];
  readonly tune?: Pick<TuneSpec, 'metric' | 'grid'>;
  /** Absent for a split at random. */
  readonly split?: Pick<SplitSpec, 'orderBy' | 'groupBy'>;
  /** What was done about keys and time. */
  readonly notes: readonly string[];
  /** The columns that are not used, each with the reason. */
  readonly leftOut: readonly (readonly [name: string, reason: string])[];
  /** With free text beside other features: a linear model, which may do better than these trees. Only a trial can tell. */
  readonly linear?: Pick<ChosenPipeline, 'stages' | 'notes'>;
}

/** A label of whole numbers with more values than this is a quantity. */
const MAX_NUMBERED_CLASSES = 10;
/** With more categories than this, their rank by frequency tells a tree more than a slot for each. */
const MAX_ONE_HOT = 100;
/** With fewer rows, any column may have no repeats by chance. */
const ROWS_TO_JUDGE = 20;
const ID_NAME = /(?:^|[^a-z])(?:id|uuid|key|index|no|number)$|^unnamed: 0$/i;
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

/** Text that is a quantity: nearly all of it is numbers, with or without a currency or percent sign. */
function holdsAmounts(column: Column, { type, distinct }: ColumnSummary): boolean {
  if (type !== 'string' || !isText(column) || distinct <= MAX_NUMBERED_CLASSES) return false;
  const texts = new Set(column.dictionary);
  return [...texts].filter((text) => isAmount(text)).length >= 0.95 * texts.size;
}

const isIdName = (name: string): boolean => ID_NAME.test(name.replace(/(?<=[a-z])(?=[A-Z])/g, '_'));

function reasonToLeaveOut({ name, type, nulls, distinct, min, max }: ColumnSummary, rows: number): string | undefined {
  const present = rows - nulls;
  if (type === 'json') return 'nested';
  if (distinct === 0) return 'empty';
  if (distinct === 1 && nulls === 0) return 'constant';
  if (present < ROWS_TO_JUDGE) return undefined;
  if (type === 'string') return distinct > Math.max(present / 2, ROWS_TO_JUDGE - 1) ? 'an id, or a name' : undefined;
  if (type !== 'long' || distinct < 0.9 * present) return undefined;
  const countsUp = distinct === present && Number(max) - Number(min) < 1.1 * present;
  return countsUp || isIdName(name) ? 'an id' : undefined;
}

function taskFor({ name, type, distinct }: ColumnSummary, column: ScalarColumn, asked: Task | undefined): Task {
  const refuse = (problem: string): never => {
    throw new ScorelineError('BAD_TRAINING_DATA', `The label ${quote(name)} ${problem}`);
  };
  if (distinct < 2) refuse(`has ${distinct === 0 ? 'no values' : 'one value only'}, so there is nothing to learn`);
  if (type === 'date' || type === 'timestamp' || type === 'json')
    refuse(`is of type ${type}. It must be a number or a category`);
  if (isText(column)) {
    const words = column.dictionary.filter((text) => parseDouble(text) === undefined);
    if (
      asked === 'regression' ||
      (!asked && distinct > ROWS_TO_JUDGE && words.length > 0 && words.length < distinct / 10)
    )
      refuse(
        `is text, since it holds ${quote(words[0] ?? column.dictionary[0])}. Mend that, or give --schema ${name}:double --mode dropMalformed`,
      );
    return 'classification';
  }
  const whole = column.values.every((value) => Number.isNaN(value) || Number.isInteger(value));
  return asked ?? (distinct === 2 || (whole && distinct <= MAX_NUMBERED_CLASSES) ? 'classification' : 'regression');
}

function scalarColumn(frame: Frame, name: string): ScalarColumn {
  const column = frame.column(name);
  if (isScalar(column)) return column;
  throw new ScorelineError('WRONG_TYPE', `Column ${quote(name)} is of type ${column.type}, not a single value`);
}

/** A number that rises with the time is the time again, and every later record would be out of its range. */
function followsTime(frame: Frame, { name, distinct }: ColumnSummary, time: TimeColumn | undefined): boolean {
  if (!time || distinct < ROWS_TO_JUDGE || !['long', 'double'].includes(frame.column(name).type)) return false;
  const pair = frame.select([name]).with([[time.name, { type: 'double', values: time.values }]]);
  return (correlate(pair, 'pearson').matrix[0][1] ?? 0) > 0.999;
}

/** An id that goes one to one with a key, as a customer does with their only card, is that key under another name. */
function keyRepeatedBy(
  frame: Frame,
  { name, type, distinct }: ColumnSummary,
  keys: readonly KeyColumn[],
): KeyColumn | undefined {
  if (distinct < ROWS_TO_JUDGE || !(type === 'string' || (type === 'long' && isIdName(name)))) return undefined;
  return keys.find(
    (key) =>
      distinct >= 0.9 * key.distinct &&
      new KeyRecords(key.column, frame.length).changeRate(scalarColumn(frame, name)) === 0,
  );
}

/** A `twin` repeats a key or the time. */
type Judged = ColumnSummary & {
  readonly amounts: boolean;
  readonly reason?: string;
  readonly twin?: boolean;
  readonly prose?: Prose;
};

/** `numberOf` names the column that holds the numbers of a text of amounts. */
function historyCandidates(frame: Frame, judged: readonly Judged[], numberOf: ReadonlyMap<string, string>): Candidates {
  const all = judged.map((summary) => ({ ...summary, column: scalarColumn(frame, summary.name) }));
  const isQuantity = ({ name, type, distinct, amounts, reason }: Judged): boolean =>
    amounts ||
    (!reason && !isIdName(name) && (type === 'double' || (type === 'long' && distinct > MAX_NUMBERED_CLASSES)));
  const categories = all.filter(({ name, type, distinct, amounts, twin, prose, column }) => {
    if (amounts || twin || prose || distinct > frame.length / 2) return false;
    if (!isText(column)) return type === 'long' && isIdName(name);
    return type === 'string' && column.dictionary.every(({ length }) => length <= MAX_CATEGORY_LENGTH);
  });
  const quantities = all.filter(isQuantity).map(({ name, min, column }) => ({
    name: numberOf.get(name) ?? name,
    column,
    signed: isText(column) ? column.dictionary.some((text) => text.includes('-')) : Number(min) < 0,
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

/** Boosted trees on every useful column, or a linear model on free text, as a spec that can be saved and edited. */
export function choosePipeline(
  frame: Frame,
  labelName: string,
  asked?: Task,
  request: HistoryRequest = {},
): ChosenPipeline {
  const labelColumn = scalarColumn(frame, labelName);
  const summaries = frame.names.map((name) => summarize(name, scalarColumn(frame, name)));
  const [label] = summaries.splice(
    summaries.findIndex(({ name }) => nameKey(name) === nameKey(labelName)),
    1,
  );
  const task = taskFor(label, labelColumn, asked);

  const timing = resolveTiming(frame, label.name, request);
  const { keys, time } = timing;
  const isRole = (name: string): boolean => name === time?.name || keys.some((key) => key.name === name);

  const taken = new NameSet(frame.names);
  const fresh = namer(taken);
  const judged = summaries
    .filter(({ name }) => !isRole(name))
    .map((summary): Judged => {
      const key = keyRepeatedBy(frame, summary, keys);
      if (key || followsTime(frame, summary, time))
        return {
          ...summary,
          amounts: false,
          reason: key ? `it stands for the key ${key.name}` : 'it follows the time',
          twin: true,
        };
      const column = frame.column(summary.name);
      const amounts = holdsAmounts(column, summary) && !isIdName(summary.name);
      const prose = column.type === 'string' && !amounts ? proseIn(column, summary) : undefined;
      return {
        ...summary,
        amounts,
        prose,
        reason: amounts || prose ? undefined : reasonToLeaveOut(summary, frame.length),
      };
    });
  const isAlone = keys.length === 0 && judged.every(({ reason }) => reason);
  const counters = judged.filter(({ name, reason }) => isAlone && reason === 'an id' && !isIdName(name));
  const used = judged.filter((own) => !own.reason || counters.includes(own));
  const leftOut = judged.flatMap((own) => (own.reason && !used.includes(own) ? [[own.name, own.reason] as const] : []));
  if (used.length === 0 && keys.length === 0)
    throw new ScorelineError(
      'BAD_TRAINING_DATA',
      `No column can predict ${quote(label.name)}: the others are ids, constant or empty`,
    );

  const derived: [name: string, expression: string][] = [];
  const numberOf = new Map<string, string>();
  const indexed: [input: string, output: string][] = [];
  const encoded: [input: string, output: string][] = [];
  const add = (list: [string, string][], input: string, output: string): string =>
    list[list.push([input, fresh(output)]) - 1][1];
  const features = used.flatMap(({ name, type, distinct, amounts, prose }) => {
    if (prose) return [];
    if (amounts) {
      const output = fresh(`${name}_number`);
      numberOf.set(name, output);
      derived.push([output, `cast(translate(${backquoted(name)}, '$€£¥%, ', '') as double)`]);
      return output;
    }
    if (type === 'date' || type === 'timestamp') {
      const parts = ['year', 'month', 'dayofweek', ...(type === 'timestamp' ? ['hour'] : [])];
      const added = parts.map((part): [string, string] => [fresh(`${name}_${part}`), `${part}(${backquoted(name)})`]);
      derived.push(...added);
      return added.map(([output]) => output);
    }
    if (type !== 'string') return name;
    const index = add(indexed, name, `${name}_index`);
    return distinct > MAX_ONE_HOT ? index : add(encoded, index, `${name}_vector`);
  });

  const pairs = (list: [string, string][]) => ({
    inputCols: list.map(([input]) => input),
    outputCols: list.map(([, output]) => output),
  });
  const history = chooseHistory(timing, historyCandidates(frame, judged, numberOf), fresh);
  const cleaning = [...history.first];
  if (label.nulls > 0)
    cleaning.push({ type: 'Filter', trainOnly: true, condition: `${backquoted(label.name)} is not null` });
  const numbered = label.min === 0 && label.max === label.distinct - 1 && label.type !== 'string';
  const labelCol = task === 'classification' && !numbered ? fresh(`${label.name}_index`) : label.name;
  // In alphabetical order, so that a version trained on other rows has its classes in the same order.
  if (labelCol !== label.name)
    cleaning.push({ type: 'StringIndexer', inputCol: label.name, outputCol: labelCol, stringOrderType: 'alphabetAsc' });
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
  const textNotes = texts.map(({ name }) => `Reading ${name} as free text`);

  const linearStages = (): StageSpec[] => {
    const own = namer(new NameSet(taken.list));
    const classes = task === 'classification' && label.distinct > 2 ? label.distinct : 1;
    const terms = termWeights(texts, Math.min(MAX_TERMS, MAX_TERM_COEFFICIENTS / classes), own);
    const isAmong = (list: [string, string][]) => (name: string) => list.some(([, output]) => output === name);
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
  const linear = texts.length > 0 ? { stages: linearStages(), notes: textNotes } : undefined;
  if (linear && features.length + history.features.length === 0)
    return { task, stages: linear.stages, split, notes: [...textNotes, ...history.notes], leftOut };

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
  const counterNotes = counters.map(
    ({ name }) => `Using ${name}, though it counts up like an id: no other column is left`,
  );
  const chosen = { task, stages, notes: [...counterNotes, ...textNotes, ...history.notes], leftOut, linear };
  // In a small table, a fold by time or by group may well lack a rare class.
  if (!small || frame.length < ROWS_TO_TUNE || split) return { ...chosen, split };
  // Deep trees overfit some small tables and not others, and trying both costs little there.
  const metric = task === 'classification' ? 'logLoss' : 'rmse';
  return { ...chosen, tune: { metric, grid: { [`${learner}.maxDepth`]: [3, 6] } } };
}
