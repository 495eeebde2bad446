import { isNull, numberColumn, type ScalarColumn, type Verdicts } from '../../frame/index.ts';
import { TypeMismatch } from '../errors.ts';
import { asNumber } from '../functions/arithmetic.ts';
import type { AGGREGATE_NAMES } from '../functions/index.ts';
import { truthsOf } from '../functions/logic.ts';
import { roundTo, type Whole } from '../numbers.ts';
import { maskOf, NULL, numbersOf, readerOf, type Series } from '../series.ts';
import { isDecimal, isWhole } from '../types.ts';
import { type Cell, CellList, cellReader, orderCells, type SavedCells } from './cells.ts';

export type AggregateName = (typeof AGGREGATE_NAMES)[number];

/** One aggregate function's running state, for every group. */
export interface Accumulator {
  /** Casts the operand for `add`. This step may throw, and `add` may not, so a batch is added whole or not at all. */
  prepare(operand: Series, verdicts: Verdicts): Series;
  /** `groups` has each row's group, or -1 for a row that is left out. */
  add(operand: Series, groups: Int32Array): void;
  result(groups: readonly number[]): ScalarColumn;
  readonly lists: readonly CellList[];
}

/** Counts the rows that pass a test, which `testOf` makes once for each batch. */
function counter(
  counts: CellList,
  prepare: Accumulator['prepare'],
  testOf: (operand: Series) => (row: number) => boolean,
): Accumulator {
  const cells = counts.cells as (number | null)[];
  return {
    lists: [counts],
    prepare,
    add(operand, groups) {
      const mask = maskOf(operand);
      const passes = testOf(operand);
      for (let row = 0; row < groups.length; row++) {
        const group = groups[row];
        if (group >= 0) cells[group] = (cells[group] ?? 0) + Number(passes(row & mask));
      }
    },
    result: (groups) =>
      numberColumn(
        groups.map((group) => cells[group] ?? 0),
        'long',
      ),
  };
}

const count = (counts: CellList): Accumulator =>
  counter(
    counts,
    (operand) => operand,
    ({ column }) =>
      (row) =>
        !isNull(column, row),
  );

const countIf = (counts: CellList): Accumulator =>
  counter(counts, truthsOf, (operand) => {
    const { values } = numbersOf(operand);
    return (row) => values[row] === 1;
  });

/** Whole numbers add exactly. A total that outgrows 64 bits goes on as a double, where Spark's would wrap round. */
function addWholes(total: Whole, value: Whole): Whole {
  const near = Number(total) + Number(value);
  const plain = typeof total === 'number' && typeof value === 'number';
  if ((plain && Number.isSafeInteger(near)) || (typeof total === 'number' && !Number.isSafeInteger(total))) return near;
  const exact = BigInt(total) + BigInt(value);
  return Number.isSafeInteger(Number(exact)) || BigInt.asIntN(64, exact) !== exact ? Number(exact) : exact;
}

function sum(totals: CellList): Accumulator {
  const cells = totals.cells as (Whole | null)[];
  return {
    lists: [totals],
    prepare: (operand, verdicts) => (operand.type === 'null' ? operand : asNumber(operand, verdicts)),
    add(operand, groups) {
      totals.noteType(operand);
      const { type } = operand;
      const read = readerOf(operand) as (row: number) => Whole | null;
      const whole = isWhole(type);
      for (let row = 0; row < groups.length; row++) {
        const group = groups[row];
        if (group < 0) continue;
        const value = read(row);
        if (value === null) cells[group] ??= null;
        else if (whole) cells[group] = addWholes(cells[group] ?? 0, value);
        else if (isDecimal(type)) cells[group] = roundTo(Number(cells[group] ?? 0) + Number(value), type.scale);
        else cells[group] = Number(cells[group] ?? 0) + Number(value);
      }
    },
    result: (groups) => totals.column(groups),
  };
}

function average(totals: CellList, counts: CellList): Accumulator {
  const parts = [sum(totals), count(counts)];
  const mean = (group: number): number | null =>
    counts.cells[group] ? Number(totals.cells[group]) / Number(counts.cells[group]) : null;
  return {
    lists: [totals, counts],
    prepare: parts[0].prepare,
    add(operand, groups) {
      for (const part of parts) part.add(operand, groups);
    },
    result: (groups) => numberColumn(groups.map(mean)),
  };
}

function extreme(best: CellList, sign: 1 | -1): Accumulator {
  return {
    lists: [best],
    prepare(operand) {
      readerOf(operand); // refuses a vector
      return operand;
    },
    add(operand, groups) {
      best.noteType(operand);
      const read = cellReader(operand);
      const better = new Map<number, Cell>();
      for (let row = 0; row < groups.length; row++) {
        const group = groups[row];
        if (group < 0) continue;
        const [cell, known] = [read(row), better.get(group) ?? best.cells[group] ?? null];
        if (known === null || (cell !== null && orderCells(cell, known) === sign)) better.set(group, cell);
      }
      for (const [group, cell] of better) best.set(group, cell);
    },
    result: (groups) => best.column(groups),
  };
}

export function createAccumulator(name: AggregateName, saved: readonly SavedCells[] = []): Accumulator {
  const list = new CellList(saved[0]);
  if (name === 'count') return count(list);
  if (name === 'count_if') return countIf(list);
  if (name === 'min' || name === 'max') return extreme(list, name === 'max' ? 1 : -1);
  if (!saved[0]) list.noteType({ type: 'double' });
  return name === 'sum' ? sum(list) : average(list, new CellList(saved[1]));
}

/** In records with no schema, a value of the wrong type counts as null. */
export function prepareLeniently(accumulator: Accumulator, operand: Series, verdicts: Verdicts): Series {
  try {
    return accumulator.prepare(operand, verdicts);
  } catch (error) {
    if (error instanceof TypeMismatch) return accumulator.prepare(NULL, verdicts);
    throw error;
  }
}
