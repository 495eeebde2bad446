import type { Layout } from '../wasm/module.ts';
import type { SlotReader } from './kernel.ts';
import type { LoweredForest } from './lower.ts';
import { RankGrid } from './rank-grid.ts';

/** Rows that go through the trees together. Their ranks stay in the first-level cache. */
export const BLOCK_ROWS = 256;
/** A byte tells 256 ranks apart, and so 255 cuts. A column with more is spread over several pages. */
const PAGE_CUTS = 255;
/** SIMD compares signed bytes. */
export const RANK_BIAS = -128;

/** One byte a row: a column's rank within one page of its cuts, with missing values ranked first or last. */
interface Lane {
  readonly page: number;
  readonly missingRight: boolean;
  readonly address: number;
}

interface RankedColumn {
  readonly grid: RankGrid;
  readonly indexOf: ReadonlyMap<number, number>;
  readonly lanes: Lane[];
}

/**
 * Replaces each value by its rank among the cuts that the forest has on its column. Comparing ranks is then exactly
 * comparing values, for float32 and float64 thresholds alike, and sixteen fit in one instruction.
 */
export class RankLanes {
  readonly #layout: Layout;
  readonly #columns: RankedColumn[];
  readonly #values = new Float64Array(BLOCK_ROWS);
  readonly #ranks = new Int32Array(BLOCK_ROWS);

  constructor({ slots, trees }: LoweredForest, layout: Layout) {
    const cuts = slots.map(() => new Set<number>());
    for (const tree of trees) {
      for (const [split, column] of tree.column.entries())
        for (let at = tree.firstCut[split]; at < tree.firstCut[split + 1]; at++) cuts[column].add(tree.cuts[at]);
    }
    this.#layout = layout;
    this.#columns = cuts.map((own) => {
      const sorted = Float64Array.from(own).sort();
      return { grid: new RankGrid(sorted), indexOf: new Map(Array.from(sorted, (cut, at) => [cut, at])), lanes: [] };
    });
  }

  /** A value is above `cut` when its byte in the lane at `address` is above `rank`. */
  locate(column: number, cut: number, missingRight: boolean): { address: number; rank: number } {
    const { indexOf, lanes } = this.#columns[column];
    const index = indexOf.get(cut) ?? 0;
    const page = Math.floor(index / PAGE_CUTS);
    let lane = lanes.find((known) => known.page === page && known.missingRight === missingRight);
    if (!lane) {
      lane = { page, missingRight, address: this.#layout.reserve(BLOCK_ROWS) };
      lanes.push(lane);
    }
    return { address: lane.address, rank: index % PAGE_CUTS };
  }

  fill(memory: Int8Array, reader: SlotReader, start: number, count: number): void {
    const ranks = this.#ranks;
    for (let column = 0; column < this.#columns.length; column++) {
      const { grid, lanes } = this.#columns[column];
      reader.read(column, start, count, this.#values);
      grid.rankAll(this.#values, count, ranks);
      for (const { page, missingRight, address } of lanes) {
        const first = page * PAGE_CUTS;
        const missing = missingRight ? PAGE_CUTS : 0;
        for (let row = 0; row < count; row++) {
          const rank = ranks[row];
          const local = rank - first;
          const over = (PAGE_CUTS - local) >> 31;
          // Held to 0…255 with masks, since a branch on the data would be mispredicted half the time.
          memory[address + row] = (((local & ~(local >> 31)) | over | ((rank >> 31) & missing)) & 0xff) + RANK_BIAS;
        }
      }
    }
  }
}
