/* Splits and folds that go by a column: by time, by group, or evenly over classes. A row with no key is never held out. */
import { counted, quote, Random, ScorelineError } from '../../core/index.ts';
import { formatDate, formatTimestamp, rowRange } from '../../frame/index.ts';
import { sumOf } from '../math/moments.ts';
import { sortedPresent } from '../math/quantile.ts';
import type { SplitSpec } from './spec.ts';
import { partition, type Sides } from './split.ts';
import type { SplitKeys } from './split-keys.ts';

function sidesWhere({ values }: SplitKeys, isHeld: (value: number) => boolean): Sides<Int32Array> {
  const rows = rowRange(0, values.length);
  return { train: rows.filter((row) => !isHeld(values[row])), test: rows.filter((row) => isHeld(values[row])) };
}

/**
 * The time at which each later part begins, when the rows are cut as near as can be to these shares of them. Undefined if
 * there are too few different times for every part to have one.
 */
function cutTimes({ values }: SplitKeys, shares: readonly number[]): number[] | undefined {
  const times = sortedPresent(values);
  const changes = rowRange(0, times.length).filter((at) => at > 0 && times[at] !== times[at - 1]);
  if (changes.length < shares.length) return undefined;
  let chosen = -1;
  return shares.map((share, cut) => {
    const distance = (change: number): number => Math.abs(changes[change] - share * times.length);
    chosen++;
    while (chosen < changes.length - shares.length + cut && distance(chosen + 1) < distance(chosen)) chosen++;
    return times[changes[chosen]];
  });
}

/** Each group with its number of rows, in a seeded order. */
function shuffledGroups({ values }: SplitKeys, seed: number): [group: number, size: number][] {
  const sizes = new Map<number, number>();
  for (const group of values) if (!Number.isNaN(group)) sizes.set(group, (sizes.get(group) ?? 0) + 1);
  const groups = [...sizes];
  return Array.from(new Random(seed).permutation(groups.length), (at) => groups[at]);
}

function onlyOneValue({ by, column }: SplitKeys): ScorelineError {
  const problem = `${quote(column)} is the same in every row, so no rows can be held out by it`;
  return new ScorelineError('BAD_TRAINING_DATA', `split.${by}: ${problem}. Split by another column`);
}

function heldGroups(keys: SplitKeys, { test, seed }: SplitSpec): Set<number> {
  const groups = shuffledGroups(keys, seed);
  if (groups.length < 2) throw onlyOneValue(keys);
  const held = new Set<number>();
  let wanted = test * sumOf(Float64Array.from(groups, ([, size]) => size));
  for (const [group, size] of groups) {
    // A group is taken if that brings the side nearer to its share.
    if (size >= 2 * wanted || held.size === groups.length - 1) continue;
    held.add(group);
    wanted -= size;
  }
  if (held.size === 0) held.add(groups.reduce((least, next) => (next[1] < least[1] ? next : least))[0]);
  return held;
}

/** The rows of each class in a seeded order, with the rarest class first. */
function shuffledClasses({ values }: SplitKeys, seed: number): number[][] {
  const classes = new Map<number, number[]>();
  for (const row of new Random(seed).permutation(values.length)) {
    if (Number.isNaN(values[row])) continue;
    if (!classes.get(values[row])?.push(row)) classes.set(values[row], [row]);
  }
  return [...classes.values()].sort((a, b) => a.length - b.length);
}

/** Every class keeps a row to train on. What one class's share is rounded by, the next makes up for. */
function heldOfEachClass(keys: SplitKeys, { test, seed }: SplitSpec): Int32Array {
  const classes = shuffledClasses(keys, seed).filter(({ length }) => length > 1);
  if (classes.length === 0) {
    const problem = `no two rows have the same ${quote(keys.column)}, so it has no classes to hold out a share of`;
    throw new ScorelineError('BAD_TRAINING_DATA', `split.stratify: ${problem}. Name a column of classes`);
  }
  let [seen, held] = [0, 0];
  return Int32Array.from(
    classes.flatMap((rows) => {
      seen += rows.length;
      const count = Math.min(rows.length - 1, Math.max(1, Math.round(seen * test)) - held);
      held += count;
      return rows.slice(0, count);
    }),
  );
}

/** The latest rows, whole groups, or some of each class, as near to the share `test` as they allow. */
export function splitByKeys(keys: SplitKeys, split: SplitSpec): Sides<Int32Array> {
  if (split.test === 0) return sidesWhere(keys, () => false);
  if (keys.by === 'stratify') return partition(keys.values.length, heldOfEachClass(keys, split));
  if (keys.by === 'groupBy') {
    const held = heldGroups(keys, split);
    return sidesWhere(keys, (group) => held.has(group));
  }
  const [cut] = cutTimes(keys, [1 - split.test]) ?? [];
  if (cut === undefined) throw onlyOneValue(keys);
  return sidesWhere(keys, (time) => time >= cut);
}

function tooFewValues({ column, values }: SplitKeys, folds: number, needed: number): ScorelineError {
  const found = counted(new Set(sortedPresent(values)).size, 'value');
  const problem = `${folds} folds need ${needed} different values of ${quote(column)}, and the training rows have ${found}`;
  return new ScorelineError('BAD_TRAINING_DATA', `tune.folds: ${problem}. Use fewer folds, or more data`);
}

/**
 * One fold, from 0. Each group, or each row of a class, is measured in exactly one fold. By time, the rows are cut into one
 * part more than there are folds, and a fold measures on the part after those that it fits on.
 */
export function foldByKeys(keys: SplitKeys, folds: number, seed: number, fold: number): Sides<Int32Array> {
  if (keys.by === 'stratify') {
    const dealt = shuffledClasses(keys, seed).flat();
    return partition(keys.values.length, Int32Array.from(dealt.filter((_, at) => at % folds === fold)));
  }
  if (keys.by === 'groupBy') {
    const groups = shuffledGroups(keys, seed);
    if (groups.length < folds) throw tooFewValues(keys, folds, folds);
    const sizes = new Array<number>(folds).fill(0);
    const held = new Set<number>();
    for (const [group, size] of groups) {
      const smallest = sizes.indexOf(Math.min(...sizes));
      sizes[smallest] += size;
      if (smallest === fold) held.add(group);
    }
    return sidesWhere(keys, (group) => held.has(group));
  }
  const shares = Array.from({ length: folds }, (_, index) => (index + 1) / (folds + 1));
  const cuts = cutTimes(keys, shares);
  if (!cuts) throw tooFewValues(keys, folds, folds + 1);
  const { train, test } = sidesWhere(keys, (time) => time >= cuts[fold]);
  return { train, test: fold === folds - 1 ? test : test.filter((row) => keys.values[row] < cuts[fold + 1]) };
}

export function takeKeys(keys: SplitKeys, rows: Int32Array): SplitKeys {
  return { ...keys, values: Float64Array.from(rows, (row) => keys.values[row]) };
}

/** A sentence on which rows were held out. There must be some. */
export function describeSplit(keys: SplitKeys, { test }: Sides<Int32Array>): string {
  const { by, column, type, values } = keys;
  if (by === 'stratify') return `Stratified: the same share of each value of ${column} is held out.`;
  const held = sortedPresent(takeKeys(keys, test).values);
  if (by === 'groupBy') {
    const [some, all] = [held, sortedPresent(values)].map((groups) => new Set(groups).size);
    return `Split by group: every row of ${some.toLocaleString('en-US')} of the ${counted(all, 'value')} of ${column} is held out.`;
  }
  const format = type === 'timestamp' ? formatTimestamp : type === 'date' ? formatDate : String;
  return `Split by time: the latest rows are held out, where ${column} >= ${format(held[0])}.`;
}
