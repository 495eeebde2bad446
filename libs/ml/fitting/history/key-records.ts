import { isText, rowRange, type ScalarColumn, textAt } from '../../../frame/index.ts';
import { quantile, sortedPresent } from '../../math/quantile.ts';
import { groupNumbers } from '../split-keys.ts';

/** How the records of each value of a key follow one another. Rows with no key or no time are left out. */
export class KeyRecords {
  /** The number of records that a typical record's key has. */
  readonly typicalCount: number;
  /** The times from each record to the next of its key, sorted, less those of 0. */
  readonly gaps: Float64Array;
  /** The rows that have an earlier record of their key, and by row that record. */
  readonly #later: Int32Array;
  readonly #previous: Int32Array;

  constructor(key: ScalarColumn, length: number, times: Float64Array = new Float64Array(length)) {
    const groups = groupNumbers(key, length);
    const ordered = rowRange(0, length)
      .filter((row) => !Number.isNaN(groups[row]) && Number.isFinite(times[row]))
      .sort((a, b) => times[a] - times[b] || a - b);
    const [last, previous] = [new Int32Array(length).fill(-1), new Int32Array(length).fill(-1)];
    const counts = new Float64Array(length);
    for (const row of ordered) {
      previous[row] = last[groups[row]];
      last[groups[row]] = row;
      counts[groups[row]]++;
    }
    this.#previous = previous;
    this.#later = ordered.filter((row) => previous[row] >= 0);
    this.typicalCount = quantile(sortedPresent(Float64Array.from(ordered, (row) => counts[groups[row]])), 0.5);
    this.gaps = Float64Array.from(this.#later, (row) => times[row] - times[previous[row]])
      .filter((gap) => gap > 0)
      .sort();
  }

  get repeats(): boolean {
    return this.#later.length > 0;
  }

  /** The share of records whose value differs from that of their key's record before. */
  changeRate(column: ScalarColumn): number {
    const valueAt = (row: number): unknown => (isText(column) ? textAt(column, row) : column.values[row]);
    const changed = this.#later.filter((row) => !Object.is(valueAt(row), valueAt(this.#previous[row])));
    return changed.length / this.#later.length;
  }
}
