/* What is to be predicted: a class or a number, and from which column. */
import { counted, quote, ScorelineError } from '../../../core/index.ts';
import { type DecimalMark, isText, parseDouble, type ScalarColumn } from '../../../frame/index.ts';
import { type ColumnSummary, summarize } from '../../describe.ts';
import { type Derived, readNumbers } from './numbers.ts';

export type Task = 'classification' | 'regression';

export interface Label {
  readonly task: Task;
  /** Of the values that are learned, under the name of the data's column. */
  readonly summary: ColumnSummary;
  readonly column: ScalarColumn;
  /** Absent if the data's column is learned as it is. */
  readonly derived?: Derived;
  readonly notes: readonly string[];
}

/** A column of whole numbers with more values than this is a quantity. */
export const MAX_NUMBERED_CLASSES = 10;
/** Text with more values than this, nearly all numbers, is a damaged column of numbers. */
const MAX_NUMBERS_IN_TEXT = 20;

function refuse(name: string, problem: string): never {
  throw new ScorelineError('BAD_TRAINING_DATA', `The label ${quote(name)} ${problem}`);
}

function taskFor({ name, type, distinct }: ColumnSummary, column: ScalarColumn, asked: Task | undefined): Task {
  if (distinct < 2)
    refuse(name, `has ${distinct === 0 ? 'no values' : 'one value only'}, so there is nothing to learn`);
  if (type === 'date' || type === 'timestamp' || type === 'json')
    refuse(name, `is of type ${type}. It must be a number or a category`);
  if (isText(column)) {
    const words = column.dictionary.filter((text) => parseDouble(text) === undefined);
    const isDamaged = distinct > MAX_NUMBERS_IN_TEXT && words.length > 0 && words.length < distinct / 10;
    if (asked === 'regression' || (!asked && isDamaged))
      refuse(
        name,
        `is text, since it holds ${quote(words[0] ?? column.dictionary[0])}. Mend that, or give --schema ${name}:double --mode dropMalformed`,
      );
    return 'classification';
  }
  const whole = column.values.every((value) => Number.isNaN(value) || Number.isInteger(value));
  return asked ?? (distinct === 2 || (whole && distinct <= MAX_NUMBERED_CLASSES) ? 'classification' : 'regression');
}

export function chooseLabel(name: string, column: ScalarColumn, asked?: Task, decimal?: DecimalMark): Label {
  const asItIs = (): Label => {
    const summary = summarize(name, column);
    return { task: taskFor(summary, column, asked), summary, column, notes: [] };
  };
  const reading = isText(column) && asked === 'classification' ? undefined : readNumbers(name, column, decimal);
  if (!reading || (isText(column) && reading.kind === 'plain')) return asItIs();

  const [derived, ...others] = reading.numbers;
  if (others.length > 0) {
    if (!asked && summarize(name, column).distinct <= MAX_NUMBERS_IN_TEXT) return asItIs();
    refuse(name, 'is in several units, which cannot be converted. Write it in one, or give --task classification');
  }
  const summary = summarize(name, derived.column);
  // A few values such as "36 months" are classes, and keep their names.
  if (isText(column) && (summary.distinct < 2 || taskFor(summary, derived.column, asked) === 'classification'))
    return asItIs();
  const unlabelled = summary.nulls > 0 ? [`Leaving out ${counted(summary.nulls, 'row')} with no ${name}`] : [];
  const task = taskFor(summary, derived.column, asked);
  return { task, summary, column: derived.column, derived, notes: [...reading.notes, ...unlabelled] };
}
