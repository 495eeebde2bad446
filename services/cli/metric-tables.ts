/* How metrics and thresholds are shown. For two classes, the positive class's come first. */
import { type Cell, counted, formatNumber, formatTable, printable, quote } from '../../libs/core/index.ts';
import type { Metrics, OperatingPoint } from '../../libs/ml/index.ts';
import type { VersionView } from '../api/schemas.ts';

type Positive = Pick<NonNullable<VersionView['decision']>, 'positive' | 'positiveClass'>;

export const LEADING_METRICS = ['precision', 'recall', 'positiveAreaUnderPR', 'baseRate'];

/** `isSecond` says that the positive class is the second, which `areaUnderPR` is about. */
export function metricLabel(name: string, isSecond = false): string {
  if (name === 'f1') return 'f1 (weighted)';
  if (name === 'areaUnderPR') return isSecond ? name : 'areaUnderPR (other class)';
  return name === 'positiveAreaUnderPR' && isSecond ? 'areaUnderPR' : name;
}

/** A row for each of `names`, with the two areas under PR as one where they are the same. */
export function metricRows(
  names: readonly string[],
  metrics: Metrics,
  decision?: Positive,
  baseline?: Metrics,
): Cell[][] {
  const isSecond = decision?.positive !== 0;
  return names
    .filter((name) => !(name === 'areaUnderPR' && isSecond && names.includes('positiveAreaUnderPR')))
    .map((name) => [
      metricLabel(name, isSecond),
      name === 'threshold' ? exactly(metrics[name]) : metrics[name],
      name === 'baseRate' ? undefined : baseline?.[name],
    ]);
}

/** A threshold is to be copied, so it is never rounded. */
const exactly = (threshold: number): Cell =>
  Number(formatNumber(threshold)) === threshold ? threshold : String(threshold);

export function describePositive(decision?: Positive, confusion?: readonly (readonly number[])[]): string {
  if (!decision || !confusion) return '';
  const { positive, positiveClass } = decision;
  const total = (counts: readonly number[]): number => counts.reduce((sum, count) => sum + count, 0);
  const [caught, actual] = [confusion[positive][positive], total(confusion[positive])];
  const falseAlarms = total(confusion.map((row) => row[positive])) - caught;
  const found = `It catches ${caught.toLocaleString('en-US')} of ${actual.toLocaleString('en-US')}, with ${counted(falseAlarms, 'false alarm')}`;
  return `${printable(`The positive class is ${quote(positiveClass)}. ${found}.`)}\n`;
}

/** `own` is the threshold in use. */
export function thresholdTable(title: string, points: readonly OperatingPoint[] = [], own?: number): string {
  if (points.length === 0) return '';
  const rows = points.map(({ threshold, flagsPerThousand, precision, recall }) => [
    exactly(threshold),
    Number(flagsPerThousand.toPrecision(3)),
    precision,
    recall,
    threshold === own ? 'in use' : '',
  ]);
  return `${title}\n${formatTable(['threshold', 'flags per thousand', 'precision', 'recall', ''], rows)}`;
}

/** On the rows that the version's threshold was chosen on, or else on those that measured it. */
export function versionThresholds({ validation, evaluation, metrics, decision }: VersionView): string {
  if (!validation)
    return thresholdTable('Other thresholds, on the same rows:', evaluation?.thresholds, metrics.threshold);
  const { goal, rows, positives, thresholds } = validation;
  const aim = goal.maximize
    ? 'the best F1'
    : `a ${goal.precision ? 'precision' : 'recall'} of ${goal.precision ?? goal.recall}`;
  const title = `The threshold was chosen for ${aim}, on ${counted(rows, 'validation row')} with ${counted(positives, 'positive')}:`;
  return thresholdTable(title, thresholds, decision?.threshold);
}
