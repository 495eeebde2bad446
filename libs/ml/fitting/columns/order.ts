/* Whether the rows are a log. A split at random would then measure each row against its own neighbours. */
import { Frame, isNumeric, rowRange } from '../../../frame/index.ts';
import { type ColumnSummary, correlate } from '../../describe.ts';
import { quantile, sortedPresent } from '../../math/quantile.ts';
import { groupNumbers } from '../split-keys.ts';
import { inWords } from './ids.ts';
import type { Label } from './label.ts';

const MIN_ROWS = 50;
/** Fewer changes of the time may all go one way by chance. */
const MIN_CHANGES = 4;
/** A log of several devices, one after another, goes back at each. */
const MAX_BACKWARD_SHARE = 0.05;
const TIME_NAME =
  /^(?:time|step|t)$|(?:^|[^a-z])(?:timestamp|ts|epoch|unix_?time|event_?time|date|datetime|at)(?:_[mun]?s)?$/i;
const TEST_SHARE = 0.2;
const ROWS_TO_CORRELATE = 20_000;
/** The correlation of a value with the one before, above which rows are near copies of their neighbours. */
const ALIKE = 0.8;

const correlationOf = (a: Float64Array, b: Float64Array): number => {
  const columns = [a, b].map((values, at) => [String(at), { type: 'double', values }] as const);
  return correlate(new Frame(a.length, columns), 'pearson').matrix[0][1] ?? 0;
};

/** Newest first counts too, and so do records that arrived a little out of order. */
function isInOrder(values: Float64Array): boolean {
  const present = values.filter(Number.isFinite);
  if (present.length < Math.max(MIN_ROWS, 0.99 * values.length)) return false;
  let [rises, falls] = [0, 0];
  for (let at = 1; at < present.length; at++) {
    rises += Number(present[at] > present[at - 1]);
    falls += Number(present[at] < present[at - 1]);
  }
  if (rises + falls < MIN_CHANGES) return false;
  if (Math.min(rises, falls) <= MAX_BACKWARD_SHARE * (rises + falls)) return true;
  return Math.abs(correlationOf(present, Float64Array.from(rowRange(0, present.length)))) > 0.99;
}

/** The time that the rows are in the order of. Of several, the finest. */
export function orderingTime(frame: Frame, summaries: readonly ColumnSummary[]): string | undefined {
  const isTime = ({ type }: ColumnSummary): boolean => type === 'date' || type === 'timestamp';
  return summaries
    .filter((own) => isTime(own) || (own.type !== 'boolean' && TIME_NAME.test(inWords(own.name))))
    .sort((a, b) => Number(isTime(b)) - Number(isTime(a)) || b.distinct - a.distinct)
    .find(({ name }) => {
      const column = frame.column(name);
      return isNumeric(column) && isInOrder(column.values);
    })?.name;
}

/** Whether the latest rows have several classes, and mostly those that the earlier rows teach. */
export function canHoldOutLatest(times: Float64Array, { task, column }: Label): boolean {
  if (task === 'regression') return true;
  const cut = quantile(sortedPresent(times), 1 - TEST_SHARE);
  const classes = groupNumbers(column, times.length);
  const earlier = new Set(classes.filter((own, row) => times[row] < cut && !Number.isNaN(own)));
  const latest = classes.filter((own, row) => times[row] >= cut && !Number.isNaN(own));
  const taught = latest.filter((own) => earlier.has(own));
  return new Set(taught).size > 1 && taught.length >= 0.9 * latest.length;
}

const followsItself = (values: Float64Array): boolean =>
  correlationOf(values.subarray(1), values.subarray(0, -1)) > ALIKE;

/** Whether most of these quantities move in small steps from row to row, and not because the rows are sorted by the label. */
export function neighboursAreAlike(quantities: readonly Float64Array[], { task, column }: Label): boolean {
  const length = Math.min(quantities[0]?.length ?? 0, ROWS_TO_CORRELATE);
  if (length < 2 * MIN_ROWS || (task === 'regression' && isNumeric(column) && isInOrder(column.values))) return false;
  const classes = task === 'classification' ? groupNumbers(column, length) : new Float64Array(length);
  const withinClass = (values: Float64Array): Float64Array => {
    const [sums, counts] = [new Float64Array(length), new Float64Array(length)];
    for (const [row, own] of classes.entries()) {
      if (Number.isNaN(own + values[row])) continue;
      sums[own] += values[row];
      counts[own]++;
    }
    return classes.map((own, row) => values[row] - sums[own] / counts[own]);
  };
  // A table may be sorted by any one column.
  const moving = quantities.filter((values) => !isInOrder(values));
  const alike = moving.filter((values) => followsItself(withinClass(values)));
  return alike.length > moving.length / 2;
}
