/* Finds the columns that give the label away. Only their owner knows whether they are filled in after the outcome. */
import { quote, Random } from '../../../core/index.ts';
import { Frame, isNumeric, isText, rowRange, type ScalarColumn } from '../../../frame/index.ts';
import { categoryAt } from '../../stages/features/categories.ts';
import { groupNumbers } from '../split-keys.ts';
import type { Label } from './label.ts';
import type { Gap } from './times.ts';

export interface Suspect {
  readonly name: string;
  readonly column: ScalarColumn;
}

const MIN_ROWS = 30;
/** About this many values are looked at, in all the columns together. */
const SAMPLE_VALUES = 500_000;
const MIN_SAMPLE_ROWS = 2000;
const MIN_CLASS_ROWS = 5;
/** The mean recall of the classes, and the R², from which one column is too good. */
const TOO_GOOD = { classification: 0.97, regression: 0.99 };
const ADVICE =
  'If it is known only after the outcome, it is a leak, and the metrics are too good: take it out of the saved spec';

/** The rows with each value, in the order of the values. Missing ones are a group too. */
function groupsOf(column: ScalarColumn, length: number): { value: number; rows: number[] }[] {
  const values = isText(column) ? groupNumbers(column, length) : column.values;
  const groups = new Map<number, number[]>();
  for (const [row, value] of values.entries()) groups.get(value)?.push(row) ?? groups.set(value, [row]);
  const all = [...groups].map(([value, rows]) => ({ value: isText(column) ? Number.NaN : value, rows }));
  const ordered = all.filter(({ value }) => !Number.isNaN(value)).sort((a, b) => a.value - b.value);
  return [...ordered, ...all.filter(({ value }) => Number.isNaN(value))];
}

/** Gives, for a row's label, a guess from the labels of `rows`. With `isAmong`, the row is one of them and has no say. */
type Guesser = (rows: readonly number[], isAmong: boolean) => (own: number) => number;

function byMean(labels: Float64Array): Guesser {
  return (rows, isAmong) => {
    const sum = rows.reduce((total, row) => total + labels[row], 0);
    return (own) => (isAmong ? (sum - own) / (rows.length - 1) : sum / rows.length);
  };
}

function byMajority(labels: Float64Array): Guesser {
  return (rows, isAmong) => {
    const counts = new Map<number, number>();
    for (const row of rows) counts.set(labels[row], (counts.get(labels[row]) ?? 0) + 1);
    const [[first, most], [second, next] = [Number.NaN, 0]] = [...counts].sort((a, b) => b[1] - a[1]);
    return (own) => (isAmong && own === first && most - 1 <= next ? second : first);
  };
}

/** Each row's label as the other rows with its value have it, or else those with the nearest number. NaN if there are none. */
function guessesFrom(column: ScalarColumn, labels: Float64Array, guesser: Guesser): Float64Array {
  const guesses = new Float64Array(labels.length).fill(Number.NaN);
  const groups = groupsOf(column, labels.length);
  for (const [at, { value, rows }] of groups.entries()) {
    const [nearest] = [groups[at - 1], groups[at + 1]]
      .filter((other) => other && !Number.isNaN(other.value - value))
      .sort((a, b) => Math.abs(a.value - value) - Math.abs(b.value - value));
    const guess = rows.length > 1 ? guesser(rows, true) : nearest && guesser(nearest.rows, false);
    if (guess) for (const row of rows) guesses[row] = guess(labels[row]);
  }
  return guesses;
}

function explainedShare(labels: Float64Array, guesses: Float64Array): number {
  const mean = labels.reduce((sum, label) => sum + label) / labels.length;
  const errors = (guessAt: (row: number) => number): number =>
    labels.reduce((sum, label, row) => sum + (label - guessAt(row)) ** 2, 0);
  return 1 - errors((row) => (Number.isNaN(guesses[row]) ? mean : guesses[row])) / errors(() => mean);
}

/** By class: its rows, and how many of them pass the test. */
function tally(
  labels: Float64Array,
  passes: (row: number) => boolean,
): { rows: number; passed: number; row: number }[] {
  const classes: ReturnType<typeof tally> = [];
  for (const [row, label] of labels.entries()) {
    classes[label] ??= { rows: 0, passed: 0, row };
    classes[label].rows++;
    classes[label].passed += Number(passes(row));
  }
  return classes;
}

function meanRecall(labels: Float64Array, guesses: Float64Array): number {
  const classes = tally(labels, (row) => guesses[row] === labels[row]).filter(({ rows }) => rows >= MIN_CLASS_ROWS);
  return classes.length < 2 ? 0 : classes.reduce((sum, { rows, passed }) => sum + passed / rows, 0) / classes.length;
}

/** A row of the class that the column is filled in for, as a reason for a refund is for frauds, even if only for some. */
function filledInFor(column: ScalarColumn, labels: Float64Array): number | undefined {
  const classes = tally(labels, (row) => (isText(column) ? column.codes[row] >= 0 : !Number.isNaN(column.values[row])));
  const filled = classes.reduce((sum, { passed }) => sum + passed, 0);
  return classes.find(({ rows, passed }) => {
    const share = rows / labels.length;
    const isBeyondChance = share ** passed < 1e-6 && 1 - passed / filled <= Math.min(0.03, (1 - share) / 10);
    return isBeyondChance && passed >= rows / 4;
  })?.row;
}

/** Whether the label is the gap itself, in some unit, as a trip's duration is. A fare that grows with it is not. */
function isGap({ values }: Gap['column'], labels: Float64Array): boolean {
  const known = rowRange(0, labels.length).filter((row) => !Number.isNaN(values[row] + labels[row]));
  const sum = (term: (row: number) => number): number => known.reduce((total, row) => total + term(row), 0);
  const product = sum((row) => values[row] * labels[row]);
  const cosine = product / Math.sqrt(sum((row) => values[row] ** 2) * sum((row) => labels[row] ** 2));
  const unit = Math.abs(product / sum((row) => labels[row] ** 2));
  const isUnit = [0.001, 1, 60, 3600, 86_400].some((size) => Math.abs(unit / size - 1) < 0.05);
  return known.length >= MIN_ROWS && Math.abs(cosine) > 0.999 && isUnit;
}

/** A warning for each column that predicts the label too well alone. A model's only column has no others to outdo. */
export function leakWarnings(
  suspects: readonly Suspect[],
  gaps: readonly Gap[],
  label: Label,
  length: number,
): string[] {
  const { task, column, summary } = label;
  const name = quote(summary.name);
  const warnings = gaps
    .filter((gap) => task === 'regression' && isNumeric(column) && isGap(gap.column, column.values))
    .map(({ from, to }) => `${quote(to)} gives ${name} away, which is the time since ${quote(from)}. ${ADVICE}`);

  const labelled = rowRange(0, length).filter((row) =>
    isText(column) ? column.codes[row] >= 0 : !Number.isNaN(column.values[row]),
  );
  if (labelled.length < MIN_ROWS || suspects.length < 2) return warnings;
  const wanted = Math.max(MIN_SAMPLE_ROWS, Math.floor(SAMPLE_VALUES / suspects.length));
  const rows = labelled.length <= wanted ? labelled : sampleOf(labelled, wanted);
  const sampled = (own: ScalarColumn) => new Frame(length, [['', own]]).take(rows).column('') as ScalarColumn;
  const known = sampled(column);
  const labels = task === 'regression' && isNumeric(known) ? known.values : groupNumbers(known, rows.length);
  const [guesser, score] = task === 'regression' ? [byMean, explainedShare] : [byMajority, meanRecall];

  for (const suspect of suspects) {
    const own = sampled(suspect.column);
    const row = task === 'classification' ? filledInFor(own, labels) : undefined;
    if (row !== undefined)
      warnings.push(
        `${quote(suspect.name)} is filled in only, or nearly only, where ${name} is ${categoryAt(known, row)}. ${ADVICE}`,
      );
    else if (score(labels, guessesFrom(own, labels, guesser(labels))) >= TOO_GOOD[task])
      warnings.push(`${quote(suspect.name)} alone predicts ${name} almost perfectly. ${ADVICE}`);
  }
  return warnings;
}

function sampleOf(rows: Int32Array, count: number): Int32Array {
  return new Random(1)
    .permutation(rows.length)
    .subarray(0, count)
    .map((at) => rows[at]);
}
