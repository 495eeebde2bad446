import type { ErrorCode, Failure } from '../core/index.ts';
import type { Budget } from './budget.ts';

const LIVE = 0;
const DROPPED = 1;
const FAILED = 2;

/**
 * What has become of each row of a batch. Decoders and stages mark rows here instead of removing them, so row numbers
 * stay aligned with the source's records, and one bad row fails alone. A row's first verdict stands; its values are
 * then arbitrary, and later steps must neither trust them nor throw on them.
 */
export class Verdicts {
  readonly length: number;
  /** The text and memory that the rows may still use. Set only while `inSlices` computes them. */
  budget: Budget | undefined;
  /**
   * By input, a 1 for each row whose record lacks it, which is not the same as null. Only inputs that some record lacks are
   * here. Copies share these arrays, so they must not change once the batch is decoded.
   */
  readonly absent = new Map<string, Uint8Array>();
  readonly #states: Uint8Array;
  readonly #failures = new Map<number, Failure>();
  #dropped = 0;

  constructor(length: number) {
    this.length = length;
    this.#states = new Uint8Array(length);
  }

  get dropped(): number {
    return this.#dropped;
  }

  get failed(): number {
    return this.#failures.size;
  }

  get live(): number {
    return this.length - this.#dropped - this.#failures.size;
  }

  isLive(row: number): boolean {
    return this.#states[row] === LIVE;
  }

  /** Leaves the row out because the spec asks for that. */
  drop(row: number): void {
    if (!this.isLive(row)) return;
    this.#states[row] = DROPPED;
    this.#dropped++;
  }

  fail(row: number, code: ErrorCode, message: string): void {
    if (!this.isLive(row)) return;
    this.#states[row] = FAILED;
    this.#failures.set(row, { code, message });
  }

  /** Copies in the verdicts of `part`, a batch made of some of these rows. `rowOf` maps its row numbers to this batch's. */
  adopt(part: Verdicts, rowOf: (partRow: number) => number): void {
    for (const [row, { code, message }] of part.#failures) this.fail(rowOf(row), code, message);
    for (let row = 0; part.#dropped > 0 && row < part.length; row++)
      if (part.#states[row] === DROPPED) this.drop(rowOf(row));
  }

  /** Copies in which inputs `other`'s rows lack. Its row 0 is row `offset` here, and rows outside this batch are left out. */
  adoptAbsent(other: Verdicts, offset: number): void {
    for (const [name, theirs] of other.absent) {
      const overlap = theirs.subarray(Math.max(0, -offset), this.length - offset);
      if (!overlap.includes(1)) continue;
      const own = this.absent.get(name) ?? new Uint8Array(this.length);
      own.set(overlap, Math.max(0, offset));
      this.absent.set(name, own);
    }
  }

  copy(): Verdicts {
    const copy = new Verdicts(this.length);
    copy.adopt(this, (row) => row);
    for (const [name, absent] of this.absent) copy.absent.set(name, absent);
    return copy;
  }

  /** A copy, under the same budget, in which only the rows that are `wanted` are still live. */
  only(wanted: (row: number) => boolean): Verdicts {
    const part = new Verdicts(this.length);
    part.budget = this.budget;
    for (let row = 0; row < this.length; row++) if (!this.isLive(row) || !wanted(row)) part.drop(row);
    return part;
  }

  /** A copy of the verdicts on `rows`, renumbered from 0. */
  take(rows: Int32Array): Verdicts {
    const part = new Verdicts(rows.length);
    for (let row = 0; this.live < this.length && row < rows.length; row++) {
      if (this.isLive(rows[row])) continue;
      const failure = this.#failures.get(rows[row]);
      if (failure) part.fail(row, failure.code, failure.message);
      else part.drop(row);
    }
    for (const [name, absent] of this.absent) {
      const taken = new Uint8Array(rows.length);
      for (let row = 0; row < rows.length; row++) taken[row] = absent[rows[row]];
      if (taken.includes(1)) part.absent.set(name, taken);
    }
    return part;
  }

  failure(row: number): Failure | undefined {
    return this.#failures.get(row);
  }

  /** The failed rows, in order. */
  failures(): [row: number, failure: Failure][] {
    return [...this.#failures].sort(([a], [b]) => a - b);
  }

  liveRows(): Int32Array {
    const rows = new Int32Array(this.live);
    for (let row = 0, count = 0; row < this.length; row++) if (this.#states[row] === LIVE) rows[count++] = row;
    return rows;
  }
}
