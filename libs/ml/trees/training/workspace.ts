import { enforceLimit } from '../../../core/index.ts';
import { TREE_LIMITS } from '../limits.ts';
import { times } from '../wasm/instructions.ts';
import { type Compiled, Layout, WasmMemory } from '../wasm/module.ts';
import { type BinnedFeature, type Binning, type Group, SPARSE } from './binning.ts';
import {
  accumulateRoutine,
  type CellBytes,
  type GroupPlace,
  PAIR_BYTES,
  partitionRoutine,
  subtractRoutine,
} from './routines.ts';
import { SparseHistogram } from './sparse-histogram.ts';
import type { Span, StatisticsShape } from './statistics.ts';

const CELL_SIZES: readonly CellBytes[] = [4, 2, 1];
const CELL_ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array };
/** One pass over the rows fills this many groups' bins, which then fit the processor's cache. */
const GROUPS_PER_PASS = 32;
/** A second copy of the cells, by column, makes partitioning faster. Past this size the memory matters more. */
const MAX_COPY_BYTES = 2 ** 27;
const FILL_ROWS = 4096;

/** The binned rows and the histograms of one training run, in WebAssembly memory, with the loops that work on them. */
export class Workspace {
  readonly features: readonly BinnedFeature[];
  /** Each row's statistics, which the learner writes before it grows a tree. */
  readonly statistics: Float64Array;
  /** Row numbers. The rows of a node are a run of it. */
  readonly order: Int32Array;
  readonly histograms: readonly Float64Array[];
  /** Beside each of those: the bins of the features whose group is {@link SPARSE}, if there are any. */
  readonly sparse: readonly SparseHistogram[] | undefined;
  /** Doubles in a bin. */
  readonly binWidth: number;
  readonly #groups: readonly Group[];
  readonly #places: GroupPlace[];
  readonly #columns: { readonly address: number; readonly stride: number }[];
  readonly #sides: Uint8Array;
  readonly #spill: Int32Array;
  readonly #accumulators: Compiled[];
  readonly #partitioners: Compiled[];
  readonly #subtract: Compiled;

  constructor({ features, groups, sparse }: Binning, rows: number, shape: StatisticsShape, histogramCount: number) {
    const { pairsPerRow, classes } = shape;
    const { places, rowBytes, bins } = placeGroups(groups);
    const binBytes = (classes?.count ?? pairsPerRow) * PAIR_BYTES;
    const mostCells = groups.reduce((most, group) => Math.max(most, group.cells), 0);
    const layout = new Layout();
    const histograms = times(histogramCount, () => layout.reserve(bins * binBytes));
    const sides = layout.reserve(mostCells);
    const order = layout.reserve(4 * rows);
    const spill = layout.reserve(4 * rows + 4);
    const statistics = layout.reserve(rows * pairsPerRow * PAIR_BYTES);
    const rowClasses = classes && layout.reserve(4 * rows);
    const matrix = layout.reserve(rows * rowBytes);
    this.#columns = places.map(({ cellBytes, offset }) =>
      rows * rowBytes <= MAX_COPY_BYTES
        ? { address: layout.reserve(rows * cellBytes), stride: cellBytes }
        : { address: matrix + offset, stride: rowBytes },
    );
    enforceLimit(
      TREE_LIMITS.trainingBytes,
      layout.bytes + (sparse?.slotOf.length ?? 0) * binBytes * histogramCount,
      'Use fewer rows or bins, or train elsewhere and import the model. This data',
    );

    const memory = new WasmMemory(layout);
    const { buffer } = memory;
    this.features = features;
    this.binWidth = binBytes / 8;
    this.sparse = sparse && times(histogramCount, () => new SparseHistogram(sparse, features, shape, this.binWidth));
    this.statistics = new Float64Array(buffer, statistics, 2 * pairsPerRow * rows);
    this.order = new Int32Array(buffer, order, rows);
    this.histograms = histograms.map((address) => new Float64Array(buffer, address, bins * this.binWidth));
    this.#groups = groups;
    this.#places = places;
    this.#sides = new Uint8Array(buffer, sides, mostCells);
    this.#spill = new Int32Array(buffer, spill, rows);
    if (classes) new Int32Array(buffer, rowClasses, rows).set(classes.ofRow);
    this.#fill(buffer, matrix, rowBytes);

    const common = { matrix, rowBytes, statistics, pairsPerRow, classes: rowClasses, binBytes };
    this.#accumulators = memory.compile(
      times(Math.ceil(places.length / GROUPS_PER_PASS), (pass) =>
        accumulateRoutine(common, places.slice(pass * GROUPS_PER_PASS, (pass + 1) * GROUPS_PER_PASS)),
      ),
    );
    [this.#subtract, ...this.#partitioners] = memory.compile([
      subtractRoutine(bins * binBytes),
      ...CELL_SIZES.map((cellBytes) => partitionRoutine(cellBytes, sides, spill)),
    ]);
  }

  #fill(buffer: ArrayBuffer, matrix: number, rowBytes: number): void {
    const rows = this.order.length;
    const block = new Int32Array(FILL_ROWS);
    for (let start = 0; start < rows; start += FILL_ROWS) {
      const cells = block.subarray(0, Math.min(FILL_ROWS, rows - start));
      for (const [group, { cellBytes, offset }] of this.#places.entries()) {
        this.#groups[group].read(start, cells);
        const step = rowBytes / cellBytes;
        const inMatrix = new CELL_ARRAYS[cellBytes](buffer, matrix + start * rowBytes, cells.length * step);
        for (let i = 0, at = offset / cellBytes; i < cells.length; i++, at += step) inMatrix[at] = cells[i];
        const { address, stride } = this.#columns[group];
        if (address !== matrix + offset)
          new CELL_ARRAYS[cellBytes](buffer, address + start * stride, cells.length).set(cells);
      }
    }
  }

  /** Where a feature's first bin starts in a histogram. */
  startOf({ group, firstCell }: BinnedFeature): number {
    return ((group === SPARSE ? 0 : this.#places[group].firstBin) + firstCell) * this.binWidth;
  }

  /** Makes histogram number `index` that of some rows. */
  accumulate(index: number, { from, to }: Span): void {
    this.sparse?.[index].accumulate(this.order.subarray(from, to), this.statistics);
    const histogram = this.histograms[index];
    const list = this.order.byteOffset;
    histogram.fill(0);
    for (const accumulate of this.#accumulators) accumulate(list + 4 * from, list + 4 * to, histogram.byteOffset);
  }

  subtract(whole: number, part: number): void {
    this.sparse?.[whole].subtract(this.sparse[part]);
    this.#subtract(this.histograms[whole].byteOffset, this.histograms[part].byteOffset);
  }

  /** The statistics of all the rows in a histogram. */
  total(histogram: Float64Array): Float64Array {
    const total = new Float64Array(this.binWidth);
    for (let at = 0; at < this.#groups[0].cells * total.length; at++) total[at % total.length] += histogram[at];
    return total;
  }

  /** Divides each span in two, keeping the rows in order. `goesLeft` has an entry for each bin, then one for missing. */
  partition(feature: BinnedFeature, goesLeft: Uint8Array, spans: readonly Span[]): [Span, Span][] {
    const sparse = this.sparse?.[0];
    const divide =
      sparse && feature.group === SPARSE
        ? (span: Span): number => sparse.partition(feature, goesLeft, this.order, span, this.#spill)
        : this.#divider(feature, goesLeft);
    return spans.map(({ from, to }) => {
      const middle = divide({ from, to });
      this.order.set(this.#spill.subarray(0, to - middle), middle);
      return [
        { from, to: middle },
        { from: middle, to },
      ];
    });
  }

  /** Moves a span's left rows to its start, and gives where they end. The others go to the spill. */
  #divider(feature: BinnedFeature, goesLeft: Uint8Array): (span: Span) => number {
    const { group, firstCell, bins, hasMissing, zeroBin } = feature;
    const sideOf = (bin: number): number => (goesLeft[bin] ? 0 : 4);
    if (zeroBin !== undefined) this.#sides.fill(sideOf(zeroBin), 0, this.#groups[group].cells);
    for (let bin = 0; bin < bins + Number(hasMissing); bin++) this.#sides[firstCell + bin] = sideOf(bin);

    const partition = this.#partitioners[CELL_SIZES.indexOf(this.#places[group].cellBytes)];
    const { address, stride } = this.#columns[group];
    const list = this.order.byteOffset;
    return ({ from, to }) => ((partition(list + 4 * from, list + 4 * to, address, stride) >>> 0) - list) / 4;
  }
}

/** The widest cells go first in a row, so that every cell is aligned. */
function placeGroups(groups: readonly Group[]): { places: GroupPlace[]; rowBytes: number; bins: number } {
  let bins = 0;
  const places = groups.map(({ cells }) => {
    const cellBytes: CellBytes = cells <= 2 ** 8 ? 1 : cells <= 2 ** 16 ? 2 : 4;
    bins += cells;
    return { cellBytes, offset: 0, firstBin: bins - cells };
  });
  const widestFirst = places.toSorted((a, b) => b.cellBytes - a.cellBytes);
  let rowBytes = 0;
  for (const place of widestFirst) {
    place.offset = rowBytes;
    rowBytes += place.cellBytes;
  }
  const [{ cellBytes: widest }] = widestFirst;
  return { places, rowBytes: Math.ceil(rowBytes / widest) * widest, bins };
}
