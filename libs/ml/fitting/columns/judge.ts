/* What each column is good for: a feature as it is, numbers or words to be read from it, or nothing. */

import { quote, ScorelineError } from '../../../core/index.ts';
import { type DecimalMark, type Frame, isScalar, type ScalarColumn } from '../../../frame/index.ts';
import { type ColumnSummary, correlate, summarize } from '../../describe.ts';
import { KeyRecords } from '../history/key-records.ts';
import type { KeyColumn, TimeColumn } from '../history/timing.ts';
import { type Prose, proseIn } from '../text/prose.ts';
import { isIdName, recurringId } from './ids.ts';
import { MAX_NUMBERED_CLASSES } from './label.ts';
import { type Reading, readNumbers } from './numbers.ts';

export interface Judged extends ColumnSummary {
  readonly column: ScalarColumn;
  /** Why it is left out. */
  readonly reason?: string;
  /** It is left out, but is better than nothing. This says what it looks like. */
  readonly doubt?: string;
  /** It repeats a key or the time. */
  readonly twin?: boolean;
  readonly id?: ReturnType<typeof recurringId>;
  readonly reading?: Reading;
  readonly prose?: Prose;
}

/** With fewer rows, any column may have no repeats by chance. */
const ROWS_TO_JUDGE = 20;

export function scalarColumn(frame: Frame, name: string): ScalarColumn {
  const column = frame.column(name);
  if (isScalar(column)) return column;
  throw new ScorelineError('WRONG_TYPE', `Column ${quote(name)} is of type ${column.type}, not a single value`);
}

function whyLeftOut(
  { name, type, nulls, distinct, min, max }: ColumnSummary,
  rows: number,
): Pick<Judged, 'reason' | 'doubt'> {
  const present = rows - nulls;
  if (type === 'json') return { reason: 'nested' };
  if (distinct === 0) return { reason: 'empty' };
  if (distinct === 1 && nulls === 0) return { reason: 'constant' };
  if (present < ROWS_TO_JUDGE) return {};
  if (type === 'string')
    return distinct > Math.max(present / 2, ROWS_TO_JUDGE - 1) ? { reason: 'an id, or a name' } : {};
  if (type !== 'long' || distinct < 0.9 * present) return {};
  if (isIdName(name)) return { reason: 'an id' };
  const countsUp = distinct === present && Number(max) - Number(min) < 1.1 * present;
  return countsUp ? { reason: 'an id', doubt: 'it counts up like an id' } : {};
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

export function judge(
  frame: Frame,
  summary: ColumnSummary,
  { keys, time }: { keys: readonly KeyColumn[]; time?: TimeColumn },
  decimal: DecimalMark | undefined,
): Judged {
  const { name, type, distinct } = summary;
  const column = scalarColumn(frame, name);
  const own = { ...summary, column };
  const key = keyRepeatedBy(frame, summary, keys);
  if (key) return { ...own, reason: `it stands for the key ${key.name}`, twin: true };
  if (followsTime(frame, summary, time))
    return { ...own, reason: 'it follows the time', doubt: 'it follows the time', twin: true };

  const id = frame.length < ROWS_TO_JUDGE ? undefined : recurringId(summary, column);
  const mayHoldNumbers = type !== 'string' || (distinct > MAX_NUMBERED_CLASSES && !isIdName(name) && id !== 'holder');
  const reading = mayHoldNumbers ? readNumbers(name, column, decimal) : undefined;
  if (reading) {
    const isEmpty = reading.numbers.every((number) => summarize(name, number.column).distinct === 0);
    return isEmpty ? { ...own, reason: 'it has no finite value' } : { ...own, reading };
  }
  const prose = column.type === 'string' ? proseIn(column, summary) : undefined;
  if (prose) return { ...own, prose };
  const leftOut = whyLeftOut(summary, frame.length);
  if (leftOut.reason || id !== 'holder') return { ...own, ...leftOut, id };
  const reason = `an id, whose values a model would learn by heart. For features from each one's history, give --key ${name}`;
  return { ...own, id, reason, doubt: 'it is an id' };
}
