/* What a key with long frames keeps besides its events, so that a record costs the same however long the frames are. */
import { NUMBER_BYTES } from '../../frame/index.ts';
import { clearSummary, SUMMARY_SIZE, type Summarizer } from './summary.ts';
import { ABSENT } from './values.ts';

/** One column of a key's events: event `n` is at `data[start + n * step]`. */
export interface Cells {
  data: Float64Array;
  start: number;
  step: number;
}

/** Counts the memory of one timeline's indexes. */
export interface Meter {
  bytes: number;
}

export const BLOCK_BITS = 4;
export const BLOCK = 2 ** BLOCK_BITS;
const OBJECT_BYTES = 256;
export const MAP_ENTRY_BYTES = 48;

/** Summaries of one column: of each 16 events, of each 16 of those blocks, and so on. Each is made when first needed. */
class Blocks {
  readonly #summarizer: Summarizer;
  readonly #meter: Meter;
  readonly #levels: { summaries: Float64Array; valid: number }[] = [];

  constructor(summarizer: Summarizer, meter: Meter) {
    this.#summarizer = summarizer;
    this.#meter = meter;
  }

  /** An event was put in at `position`, and those after it have moved. */
  invalidate(position: number): void {
    for (const [depth, level] of this.#levels.entries())
      level.valid = Math.min(level.valid, position >> (BLOCK_BITS * (depth + 1)));
  }

  /** Adds the blocks from `first` up to `last`. */
  addTo(into: Float64Array, cells: Cells, first: number, last: number, depth = 0): void {
    const summaries = this.#summariesUpTo(cells, depth, last);
    const [above, aboveEnd] = [(first + BLOCK - 1) >> BLOCK_BITS, last >> BLOCK_BITS];
    let block = first;
    if (above < aboveEnd) {
      for (; block < above * BLOCK; block++) this.#summarizer.addSummary(into, 0, summaries, block * SUMMARY_SIZE);
      this.addTo(into, cells, above, aboveEnd, depth + 1);
      block = aboveEnd * BLOCK;
    }
    for (; block < last; block++) this.#summarizer.addSummary(into, 0, summaries, block * SUMMARY_SIZE);
  }

  /** The level below must be valid as far as these blocks reach. */
  #summariesUpTo({ data, start, step }: Cells, depth: number, blocks: number): Float64Array {
    this.#levels[depth] ??= { summaries: new Float64Array(0), valid: 0 };
    const level = this.#levels[depth];
    if (level.summaries.length < blocks * SUMMARY_SIZE) {
      const grown = new Float64Array(Math.ceil(1.25 * blocks) * SUMMARY_SIZE);
      grown.set(level.summaries);
      this.#meter.bytes += (grown.length - level.summaries.length) * NUMBER_BYTES;
      level.summaries = grown;
    }
    for (const { summaries } = level; level.valid < blocks; level.valid++) {
      const [at, from] = [level.valid * SUMMARY_SIZE, level.valid * BLOCK];
      clearSummary(summaries, at);
      if (depth === 0)
        this.#summarizer.addValues(summaries, at, data, start + from * step, start + (from + BLOCK) * step, step);
      for (let part = from; depth > 0 && part < from + BLOCK; part++)
        this.#summarizer.addSummary(summaries, at, this.#levels[depth - 1].summaries, part * SUMMARY_SIZE);
    }
    return level.summaries;
  }
}

/** How often each value occurs in a frame. It follows the frame, by counting what enters and leaves. */
class Tally {
  readonly #counts = new Map<number, number>();
  readonly #meter: Meter;
  readonly column: number;
  #known: ReadonlySet<number> | undefined;
  #low = 0;
  #high = 0;

  constructor(column: number, meter: Meter) {
    this.column = column;
    this.#meter = meter;
  }

  /** The values in `known` are left out. */
  distinctIn({ data, start, step }: Cells, low: number, high: number, known: ReadonlySet<number> | undefined): number {
    if (known !== this.#known || Math.abs(low - this.#low) + Math.abs(high - this.#high) > high - low) {
      this.#meter.bytes -= this.#counts.size * MAP_ENTRY_BYTES;
      this.#counts.clear();
      this.#known = known;
      this.#low = this.#high = low;
    }
    while (this.#low > low) this.#count(data[start + --this.#low * step], 1);
    while (this.#high < high) this.#count(data[start + this.#high++ * step], 1);
    while (this.#low < low) this.#count(data[start + this.#low++ * step], -1);
    while (this.#high > high) this.#count(data[start + --this.#high * step], -1);
    return this.#counts.size;
  }

  /** An event was put in at `position`, and those after it have moved. */
  insert(position: number, value: number): void {
    if (position >= this.#high) return;
    this.#high++;
    if (position <= this.#low) this.#low++;
    else this.#count(value, 1);
  }

  #count(value: number, change: number): void {
    if (value === ABSENT || this.#known?.has(value)) return;
    const before = this.#counts.get(value) ?? 0;
    if (before + change === 0) this.#counts.delete(value);
    else this.#counts.set(value, before + change);
    if (before === 0 || before + change === 0) this.#meter.bytes += change * MAP_ENTRY_BYTES;
  }
}

/** All of it can be made again from the key's events, so it is dropped when they are trimmed, and is never saved. */
export class LongFrames implements Meter {
  readonly #total: Meter;
  readonly #blocks: Blocks[] = [];
  readonly #tallies: Tally[] = [];
  #bytes = 0;

  constructor(total: Meter) {
    this.#total = total;
    this.bytes = 2 * OBJECT_BYTES;
  }

  get bytes(): number {
    return this.#bytes;
  }

  set bytes(bytes: number) {
    this.#total.bytes += bytes - this.#bytes;
    this.#bytes = bytes;
  }

  blocks(column: number, summarizer: Summarizer): Blocks {
    this.#blocks[column] ??= new Blocks(summarizer, this);
    return this.#blocks[column];
  }

  tally(call: number, column: number): Tally {
    this.#tallies[call] ??= new Tally(column, this);
    return this.#tallies[call];
  }

  /** A late event, whose values begin at `data[at]`, was put in at `position`. */
  insert(position: number, data: Float64Array, at: number): void {
    for (const blocks of this.#blocks) blocks?.invalidate(position);
    for (const tally of this.#tallies) tally?.insert(position, data[at + tally.column]);
  }
}
