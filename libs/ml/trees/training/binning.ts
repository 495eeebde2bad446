import { quote, type Random, ScorelineError } from '../../../core/index.ts';
import {
  type DensePart,
  forEachEntry,
  type OneHotPart,
  type SparsePart,
  type VectorColumn,
  widthOf,
} from '../../../frame/index.ts';
import { cutOf } from '../scoring/lower.ts';
import { RankGrid } from '../scoring/rank-grid.ts';
import { type Distribution, distributionOf, midpointThresholds, quantileThresholds } from './thresholds.ts';

/** One slot of the features vector, as a run of its group's cells. */
export interface BinnedFeature {
  /** Or else {@link SPARSE}. */
  readonly group: number;
  readonly firstCell: number;
  /** Bins for values that are present. If `hasMissing`, one more cell follows them. */
  readonly bins: number;
  readonly hasMissing: boolean;
  /** Between neighbouring bins. Absent when the bins are categories. */
  readonly thresholds?: readonly number[];
  /** In a one-hot or sparse part: the bin of the rows that are in none of this slot's cells. */
  readonly zeroBin?: number;
}

/** One part of the features vector. Every row is in exactly one of its cells, however many slots the part has. */
export interface Group {
  readonly cells: number;
  /** Writes the cell of each row from `start` on, until `target` is full. */
  read(start: number, target: Int32Array): void;
}

/** The group of the features of sparse parts, whose cells are in {@link SparseCells}. */
export const SPARSE = -1;

/** The cells of the sparse parts' entries, as compressed rows. An entry in its slot's zero bin is left out. */
export interface SparseCells {
  readonly offsets: Int32Array;
  /** Ascending within a row. */
  readonly cells: Int32Array;
  /** By cell: its slot of the features vector. */
  readonly slotOf: Int32Array;
}

export interface Binning {
  /** By slot. */
  readonly features: readonly BinnedFeature[];
  /** At least one. */
  readonly groups: readonly Group[];
  readonly sparse?: SparseCells;
}

export interface BinningOptions {
  readonly convention: 'spark' | 'xgboost';
  readonly maxBins: number;
  /** The rows to take thresholds from. */
  readonly rows: Int32Array;
  readonly weights?: Float64Array;
  /** A value that is missing, as NaN is. */
  readonly missing?: number;
  readonly random: Random;
}

/** Thresholds come from a sample of this many rows, or of `maxBins` squared if that is more. */
const SAMPLE_ROWS = { spark: 10_000, xgboost: 65_536 };
const BYTE_CELLS = 256;

/** Shared by the slots of sparse parts that no split can use. Most hashed slots are such. */
const UNUSED: BinnedFeature = { group: SPARSE, firstCell: 0, bins: 0, hasMissing: false };
/** A node's totals are read from the first group, so a vector with only sparse parts is given this one. */
const ALL_ROWS: Group = { cells: 1, read: (_, target) => target.fill(0) };

export function binFeatures(vector: VectorColumn, options: BinningOptions): Binning {
  const binner = new Binner(options);
  const groups: Group[] = [];
  for (const part of vector.parts) {
    if (part.kind === 'sparse') binner.sparse(part);
    else groups.push(part.kind === 'dense' ? binner.dense(part, groups.length) : binner.oneHot(part, groups.length));
  }
  return { features: binner.features, groups: groups.length > 0 ? groups : [ALL_ROWS], sparse: binner.cellsOf(vector) };
}

/** The entries of some rows of a sparse part, by slot: slot n has those from `starts[n]` up to `starts[n + 1]`. */
function transposed({ width, offsets, slots, values }: SparsePart, some: Int32Array) {
  const starts = new Int32Array(width + 1);
  for (const row of some) for (let at = offsets[row]; at < offsets[row + 1]; at++) starts[slots[at] + 1]++;
  for (let slot = 0; slot < width; slot++) starts[slot + 1] += starts[slot];
  const bySlot = { starts, rows: new Int32Array(starts[width]), values: new Float64Array(starts[width]) };
  const next = starts.slice();
  for (const row of some) {
    for (let at = offsets[row]; at < offsets[row + 1]; at++) {
      bySlot.rows[next[slots[at]]] = row;
      bySlot.values[next[slots[at]]++] = values[at];
    }
  }
  return bySlot;
}

class Binner {
  readonly features: BinnedFeature[] = [];
  readonly #options: BinningOptions;
  readonly #sample: Int32Array;
  readonly #marker: number;
  /** By cell of the sparse parts: its slot, and the cut above it. */
  readonly #sparseSlots: number[] = [];
  readonly #sparseCuts: number[] = [];

  constructor(options: BinningOptions) {
    const { convention, maxBins, rows, random, missing = Number.NaN } = options;
    const share = Math.max(SAMPLE_ROWS[convention], maxBins ** 2) / rows.length;
    this.#options = options;
    this.#sample = share >= 1 ? rows : rows.filter(() => random.next() < share);
    this.#marker = Math.fround(missing);
  }

  dense(part: DensePart, group: number): Group {
    const { values, categoryCount } = part;
    if (categoryCount !== undefined && this.#options.convention === 'spark')
      return this.#categories(part, categoryCount, group);
    const marker = this.#marker;
    const hasMissing = anyMissing(values, marker);
    const thresholds = this.#thresholds(this.#distribution(values, this.#sample), hasMissing);
    const grid = this.#grid(thresholds);
    const bins = thresholds.length + 1;
    this.features.push({ group, firstCell: 0, bins, hasMissing, thresholds });
    return {
      cells: bins + Number(hasMissing),
      read(start, target) {
        for (let i = 0; i < target.length; i++) {
          const value = values[start + i];
          target[i] = hasMissing && isMissing(value, marker) ? bins : grid.rank(value);
        }
      },
    };
  }

  #categories({ name, values }: DensePart, count: number, group: number): Group {
    if (count > this.#options.maxBins) {
      const advice = `Raise maxBins to ${count} or more, or one-hot encode it`;
      throw new ScorelineError(
        'BAD_SPEC',
        `The feature ${quote(name)} has ${count} categories, but maxBins is ${this.#options.maxBins}. ${advice}`,
      );
    }
    const stray = values.find((value) => !(Number.isInteger(value) && value >= 0 && value < count));
    if (stray !== undefined)
      throw new ScorelineError(
        'BAD_TRAINING_DATA',
        `The feature ${quote(name)} has the categories 0 to ${count - 1}, but holds ${stray}`,
      );
    this.features.push({ group, firstCell: 0, bins: count, hasMissing: false });
    return { cells: count, read: (start, target) => target.set(values.subarray(start, start + target.length)) };
  }

  /** Cell 0 is for rows with no slot set. */
  oneHot(part: OneHotPart, group: number): Group {
    const { slots, values, width } = part;
    const marker = this.#marker;
    const hasMissing = marker === 0 || (values ? anyMissing(values, marker) : marker === 1);
    const thresholdsOf = values ? this.#slotThresholds(part, values, hasMissing) : undefined;
    const indicator = this.#options.convention === 'spark' ? undefined : [1];
    const indicatorGrid = new RankGrid([0.5]);
    const firstCells = new Int32Array(width + 1).fill(1);
    const grids: RankGrid[] = [];
    for (let slot = 0; slot < width; slot++) {
      const thresholds = thresholdsOf ? thresholdsOf(slot) : indicator;
      const bins = thresholds ? thresholds.length + 1 : 2;
      grids.push(thresholds && values ? this.#grid(thresholds) : indicatorGrid);
      const zeroBin = marker === 0 ? bins : grids[slot].rank(0);
      this.features.push({ group, firstCell: firstCells[slot], bins, hasMissing, thresholds, zeroBin });
      firstCells[slot + 1] = firstCells[slot] + bins + Number(hasMissing);
    }
    const cellOf = (slot: number, value: number): number =>
      isMissing(value, marker) ? firstCells[slot + 1] - 1 : firstCells[slot] + grids[slot].rank(value);
    return {
      cells: firstCells[width],
      read(start, target) {
        for (let i = 0, row = start; i < target.length; i++, row++)
          target[i] = slots[row] < 0 ? 0 : cellOf(slots[row], values ? values[row] : 1);
      },
    };
  }

  #slotThresholds(part: OneHotPart, values: Float64Array, hasMissing: boolean): (slot: number) => number[] {
    const rowsOf = Array.from({ length: part.width }, (): number[] => []);
    for (const row of this.#options.rows) if (part.slots[row] >= 0) rowsOf[part.slots[row]].push(row);
    const thresholdsOf = this.#thresholdsAmongZeros(values, hasMissing);
    return (slot) => thresholdsOf(Int32Array.from(rowsOf[slot]));
  }

  sparse(part: SparsePart): void {
    const { rows, convention } = this.#options;
    const marker = this.#marker;
    const hasMissing = marker === 0 || anyMissing(part.values, marker);
    const { starts, ...entries } = transposed(part, rows);
    const byRow = new Float64Array(part.offsets.length);
    const thresholdsOf = this.#thresholdsAmongZeros(byRow, hasMissing);
    for (let slot = 0; slot < part.width; slot++) {
      if (starts[slot] === starts[slot + 1]) {
        this.features.push(UNUSED);
        continue;
      }
      for (let at = starts[slot]; at < starts[slot + 1]; at++) byRow[entries.rows[at]] = entries.values[at];
      const thresholds = thresholdsOf(entries.rows.subarray(starts[slot], starts[slot + 1]));
      const [firstCell, bins] = [this.#sparseSlots.length, thresholds.length + 1];
      for (let bin = 0; bin < bins + Number(hasMissing); bin++) {
        this.#sparseSlots.push(this.features.length);
        this.#sparseCuts.push(bin < bins - 1 ? cutOf(convention, thresholds[bin]) : Number.POSITIVE_INFINITY);
      }
      const zeroBin = this.#sparseBin(firstCell, bins, 0);
      this.features.push({ group: SPARSE, firstCell, bins, hasMissing, thresholds, zeroBin });
    }
  }

  /** Call it once every part is binned. */
  cellsOf({ length, parts }: VectorColumn): SparseCells | undefined {
    if (this.#sparseSlots.length === 0) return undefined;
    const eachCell = (visit: (row: number, cell: number) => void): void => {
      let first = 0;
      for (const part of parts) {
        if (part.kind === 'sparse')
          forEachEntry(part, (row, slot, value) => {
            const { firstCell, bins, zeroBin } = this.features[first + slot];
            if (bins === 0) return;
            const bin = this.#sparseBin(firstCell, bins, value);
            if (bin !== zeroBin) visit(row, firstCell + bin);
          });
        first += widthOf(part);
      }
    };
    const offsets = new Int32Array(length + 1);
    eachCell((row) => offsets[row + 1]++);
    for (let row = 0; row < length; row++) offsets[row + 1] += offsets[row];
    const [cells, next] = [new Int32Array(offsets[length]), offsets.slice()];
    eachCell((row, cell) => {
      cells[next[row]++] = cell;
    });
    return { offsets, cells, slotOf: Int32Array.from(this.#sparseSlots) };
  }

  /** A slot has few bins, and a grid for each slot would cost more than it saves. */
  #sparseBin(firstCell: number, bins: number, value: number): number {
    if (isMissing(value, this.#marker)) return bins;
    let bin = 0;
    while (value > this.#sparseCuts[firstCell + bin]) bin++;
    return bin;
  }

  /**
   * For a slot that has `values` in its own rows, and zero in the others. Most slots of a wide part are rare, and a sample would
   * miss them, so this looks at every row.
   */
  #thresholdsAmongZeros(values: Float64Array, hasMissing: boolean): (own: Int32Array) => number[] {
    const { rows, weights } = this.#options;
    const weigh = (some: Int32Array): number => some.reduce((sum, row) => sum + (weights?.[row] ?? 1), 0);
    const total = weigh(rows);
    return (own) => {
      const zeroWeight = this.#marker === 0 || own.length === rows.length ? 0 : total - weigh(own);
      return this.#thresholds(this.#distribution(values, own, zeroWeight), hasMissing);
    };
  }

  #distribution(values: Float64Array, rows: Int32Array, zeroWeight = 0): Distribution {
    const { convention, weights } = this.#options;
    const sample = new Float64Array(rows.length);
    for (let i = 0; i < rows.length; i++) {
      const value = convention === 'xgboost' ? Math.fround(values[rows[i]]) : values[rows[i]];
      sample[i] = value === this.#marker ? Number.NaN : value;
    }
    return distributionOf(sample, weights && Float64Array.from(rows, (row) => weights[row]), zeroWeight);
  }

  #thresholds(distribution: Distribution, hasMissing: boolean): number[] {
    const { convention, maxBins, rows } = this.#options;
    if (convention === 'spark') return midpointThresholds(distribution, Math.min(maxBins, rows.length));
    // One bin fewer keeps a cell in a byte, which halves the memory.
    return quantileThresholds(distribution, hasMissing && maxBins === BYTE_CELLS ? maxBins - 1 : maxBins);
  }

  /** Training ranks values by the very cuts that scoring will use, so the two cannot send a row different ways. */
  #grid(thresholds: readonly number[]): RankGrid {
    return new RankGrid(thresholds.map((threshold) => cutOf(this.#options.convention, threshold)));
  }
}

function isMissing(value: number, marker: number): boolean {
  return Number.isNaN(value) || Math.fround(value) === marker;
}

function anyMissing(values: Float64Array, marker: number): boolean {
  for (let row = 0; row < values.length; row++) if (isMissing(values[row], marker)) return true;
  return false;
}
