import { describeLimit, type Limit } from '../../core/index.ts';
import { isText, type Verdicts } from '../../frame/index.ts';
import { SQL_LIMITS } from '../limits.ts';
import { maskOf, numbersOf, type Series } from '../series.ts';
import { type Cell, CellList, cellReader, cellToText, type SavedCells } from './cells.ts';

const LEFT_OUT = -1;

function keyOf(cells: readonly Cell[]): string {
  return cells.length === 1 ? cellToText(cells[0]) : JSON.stringify(cells.map(cellToText));
}

/** For each row, a number that two rows share only if their values are equal. It spares making a key for every row. */
function codesOf(series: Series, length: number): { codes: ArrayLike<number>; count: number } {
  const { column } = series;
  const mask = maskOf(series);
  const codes = new Int32Array(length);
  if (isText(column)) {
    for (let row = 0; row < length; row++) codes[row] = column.codes[row & mask] + 1;
    return { codes, count: column.dictionary.length + 1 };
  }
  const seen = new Map<number | bigint | null, number>();
  const { values, nulls, exact } = numbersOf(series);
  for (let row = 0; row < length; row++) {
    const value = nulls?.[row & mask] ? null : (exact?.get(row & mask) ?? values[row & mask]);
    const code = seen.get(value) ?? seen.size;
    if (code === seen.size) seen.set(value, code);
    codes[row] = code;
  }
  return { codes, count: seen.size };
}

/** As {@link codesOf}, for all the keys together. */
function combinedCodes(keys: readonly Series[], length: number): Float64Array {
  const combined = new Float64Array(length);
  for (const [index, key] of keys.entries()) {
    // Renumbering keeps the product below 2^53, however many keys there are.
    const sofar =
      index < 2
        ? combined
        : codesOf({ type: 'double', column: { type: 'double', values: combined }, constant: false }, length).codes;
    const { codes, count } = codesOf(key, length);
    for (let row = 0; row < length; row++) combined[row] = sofar[row] * count + codes[row];
  }
  return combined;
}

/** The distinct keys seen so far. Groups are numbered in the order in which they first came. */
export class Groups {
  readonly keys: readonly CellList[];
  readonly #numbers = new Map<string, number>();

  constructor(keyCount: number, saved?: readonly SavedCells[]) {
    this.keys = Array.from({ length: keyCount }, (_, index) => new CellList(saved?.[index]));
    // With no keys there is one group, even before the first row.
    const size = this.keys[0]?.cells.length ?? 1;
    for (let group = 0; group < size; group++)
      this.#numbers.set(keyOf(this.keys.map(({ cells }) => cells[group])), group);
  }

  get size(): number {
    return this.#numbers.size;
  }

  /** Each live row's group, or -1. A row whose key is over a limit fails, so it becomes a dead letter and is not lost. */
  assign(keys: readonly Series[], verdicts: Verdicts): Int32Array {
    const readers = keys.map(cellReader);
    for (const [index, key] of keys.entries()) this.keys[index].noteType(key);
    const codes = combinedCodes(keys, verdicts.length);
    const groupOfCode = new Map<number, number>();
    const groups = new Int32Array(verdicts.length).fill(LEFT_OUT);
    for (let row = 0; row < groups.length; row++) {
      if (!verdicts.isLive(row)) continue;
      const known = groupOfCode.get(codes[row]);
      groups[row] =
        known ??
        this.#find(
          readers.map((read) => read(row)),
          row,
          verdicts,
        );
      if (known === undefined && groups[row] !== LEFT_OUT) groupOfCode.set(codes[row], groups[row]);
    }
    return groups;
  }

  #find(cells: readonly Cell[], row: number, verdicts: Verdicts): number {
    const key = keyOf(cells);
    const known = this.#numbers.get(key);
    if (known !== undefined) return known;
    const limit = this.#limitBrokenBy(key);
    if (limit) {
      verdicts.fail(
        row,
        'LIMIT_EXCEEDED',
        `The record's group is over the limit of ${describeLimit(limit)}. Group by something coarser`,
      );
      return LEFT_OUT;
    }
    for (const [index, cell] of cells.entries()) this.keys[index].set(this.size, cell);
    this.#numbers.set(structuredClone(key), this.size);
    return this.size - 1;
  }

  #limitBrokenBy(key: string): Limit | undefined {
    const { groups, groupKey, totalsText } = SQL_LIMITS;
    if (key.length > groupKey.max) return groupKey;
    if (this.size >= groups.max) return groups;
    const held = this.keys.reduce((sum, { characters }) => sum + characters, 0);
    return held + key.length > totalsText.max ? totalsText : undefined;
  }
}
