/* The keys and the time that a user has named, checked against the data. */
import { enforceLimit, quote, ScorelineError } from '../../../core/index.ts';
import { type Frame, isScalar, isText, nameKey, type ScalarColumn } from '../../../frame/index.ts';
import { summarize } from '../../describe.ts';
import { ML_LIMITS } from '../../limits.ts';
import { quantile, sortedPresent } from '../../math/quantile.ts';
import { NameSet } from '../../pipeline/prune.ts';
import { located } from '../fit.ts';
import { timesOf } from '../split-keys.ts';

export interface HistoryRequest {
  /** The columns that history is kept by, each on its own. */
  readonly keys?: readonly string[];
  readonly time?: string;
}

export interface KeyColumn {
  readonly name: string;
  readonly column: ScalarColumn;
  readonly distinct: number;
}

export interface TimeColumn {
  readonly name: string;
  readonly type: 'timestamp' | 'date' | 'number';
  /** The data holds it as text. */
  readonly isText: boolean;
  /** NaN where it is missing. */
  readonly values: Float64Array;
  /** The time that the data covers, less the outliers at each end. */
  readonly covered: number;
}

function namedColumn(frame: Frame, given: string, role: 'key' | 'time', label: string): KeyColumn {
  const column = located({ title: `The ${role}` }, () => frame.column(given));
  const name = frame.names.find((own) => nameKey(own) === nameKey(given)) ?? given;
  const refuse = (problem: string): never => {
    throw new ScorelineError('BAD_TRAINING_DATA', `The ${role} ${quote(name)} ${problem}`);
  };
  if (nameKey(name) === nameKey(label)) refuse('is the label, which is not known when a record is scored');
  if (!isScalar(column) || column.type === 'json') return refuse('is nested. It must be a single value');
  if (role === 'time' && column.type === 'boolean') refuse('is true or false. It must be a time, a date or a number');
  return { name, column, distinct: summarize(name, column).distinct };
}

function timeColumn({ name, column }: KeyColumn): TimeColumn {
  const { type, values } = located({ title: 'The time' }, () => timesOf(name, column));
  const sorted = sortedPresent(values);
  if (sorted[0] === sorted.at(-1))
    throw new ScorelineError('BAD_TRAINING_DATA', `The time ${quote(name)} never changes, so it cannot order the rows`);
  const covered = quantile(sorted, 0.99) - quantile(sorted, 0.01);
  return {
    name,
    type: type === 'timestamp' || type === 'date' ? type : 'number',
    isText: isText(column),
    values,
    covered,
  };
}

export function resolveTiming(
  frame: Frame,
  label: string,
  request: HistoryRequest,
): { keys: KeyColumn[]; time?: TimeColumn } {
  const keys = new NameSet(request.keys).list.map((name) => namedColumn(frame, name, 'key', label));
  enforceLimit(ML_LIMITS.chosenKeys, keys.length, 'The request');
  const time = request.time === undefined ? undefined : timeColumn(namedColumn(frame, request.time, 'time', label));
  if (time && keys.some(({ name }) => name === time.name))
    throw new ScorelineError('BAD_TRAINING_DATA', `${quote(time.name)} cannot be both a key and the time`);
  return { keys, time };
}
