import { f64, f64x2, i8x16, i16x8, i32, i32x4, times, v128 } from '../wasm/instructions.ts';
import type { Layout, Routine, WasmMemory } from '../wasm/module.ts';
import type { SlotReader } from './kernel.ts';
import type { LoweredForest } from './lower.ts';
import { RankGrid, ROUNDER } from './rank-grid.ts';

/** Rows that go through the trees together. Their ranks stay in the first-level cache. */
export const BLOCK_ROWS = 256;
/** A byte tells 256 ranks apart, and so 255 cuts. A column with more is spread over several pages. */
const PAGE_CUTS = 255;
/** SIMD compares signed bytes. */
export const RANK_BIAS = -128;
/** The rank of a missing value. Without its sign bit it is the greatest rank, and with it the least. */
const MISSING = -1;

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
  /** Where the grid is: its `origin`, `scale` and `lastCell` and then its cuts, and its starts. */
  readonly numbers: number;
  readonly starts: number;
}

/** One column of a block, on its way from values to ranks. */
type Scratch = Readonly<Record<'values' | 'cells' | 'ranks', number>>;

const CUTS_OFFSET = 3 * 8;

/** `(count, numbers, starts)`: what `RankGrid.rank` does, for a grid of so many steps. NaN falls in cell 0. */
function rankRoutine(steps: number, { values, cells, ranks }: Scratch): Routine {
  return {
    params: 3,
    body([count, numbers, starts], declare) {
      const [at, end, rank] = times(3, () => declare(i32));
      const [pair, origin, scale, lastCell, one, rounder, least, most] = times(8, () => declare(v128));
      const value = declare(f64);
      const place = f64x2.mul(f64x2.sub(pair.get, origin.get), scale.get);
      const cell = f64x2.add(f64x2.min(f64x2.max(place, one.get), lastCell.get), rounder.get);
      const halve = (shift: number) => {
        const cut = f64.load(i32.add(numbers.get, i32.shl(rank.get, i32.of(3))), CUTS_OFFSET + 8 * (2 ** shift - 1));
        return rank.set(i32.add(rank.get, i32.shl(f64.gt(value.get, cut), i32.of(shift))));
      };
      return [
        [origin, scale, lastCell].map((local, index) => local.set(v128.load64Splat(numbers.get, 8 * index))),
        [one.set(f64x2.all(1)), rounder.set(f64x2.all(ROUNDER))],
        [least.set(f64x2.all(-Number.MAX_VALUE)), most.set(f64x2.all(Number.MAX_VALUE))],
        end.set(i32.shl(count.get, i32.of(3))),
        at.upTo(end.get, 16, [
          pair.set(f64x2.min(f64x2.max(v128.load(at.get, values), least.get), most.get)),
          v128.store(at.get, values, pair.get),
          v128.store(at.get, cells, v128.and(cell, f64x2.eq(pair.get, pair.get))),
        ]),
        at.set(i32.of(0)),
        at.upTo(end.get, 8, [
          value.set(f64.load(at.get, values)),
          rank.set(i32.load(i32.add(starts.get, i32.shl(i32.load(at.get, cells), i32.of(2))))),
          times(steps, (step) => halve(steps - 1 - step)),
          i32.store(i32.shr(at.get, i32.of(1)), ranks, rank.get),
        ]),
      ];
    },
  };
}

/** `(from, to, mask, offset)`: fills a lane with `(rank & mask) + offset`. Narrowing holds each to a signed byte. */
function laneRoutine({ ranks }: Scratch): Routine {
  return {
    params: 4,
    body([from, to, mask, offset], declare) {
      const [at, masks, offsets] = [declare(i32), declare(v128), declare(v128)];
      const [a, b, c, d] = times(4, (part) =>
        i32x4.add(v128.and(v128.load(at.get, ranks + 16 * part), masks.get), offsets.get),
      );
      return [
        masks.set(i32x4.splat(mask.get)),
        offsets.set(i32x4.splat(offset.get)),
        from.upTo(to.get, 16, [
          v128.store(from.get, 0, i8x16.narrow(i16x8.narrow(a, b), i16x8.narrow(c, d))),
          at.advance(64),
        ]),
      ];
    },
  };
}

/** Fills every lane with `count` rows, from row `start`. */
export type FillLanes = (reader: SlotReader, start: number, count: number) => void;

/**
 * Replaces each value by its rank among the cuts that the forest has on its column. Comparing ranks is then exactly
 * comparing values, for float32 and float64 thresholds alike, and sixteen fit in one instruction.
 */
export class RankLanes {
  readonly #layout: Layout;
  readonly #scratch: Scratch;
  readonly #columns: RankedColumn[];

  constructor({ slots, trees }: LoweredForest, layout: Layout) {
    const cuts = slots.map(() => new Set<number>());
    for (const tree of trees) {
      for (const [split, column] of tree.column.entries())
        for (let at = tree.firstCut[split]; at < tree.firstCut[split + 1]; at++) cuts[column].add(tree.cuts[at]);
    }
    const [values, cells, ranks] = [8, 8, 4].map((bytes) => layout.reserve(bytes * BLOCK_ROWS));
    this.#layout = layout;
    this.#scratch = { values, cells, ranks };
    this.#columns = cuts.map((own) => {
      const sorted = Float64Array.from(own).sort();
      const grid = new RankGrid(sorted);
      return {
        grid,
        indexOf: new Map(Array.from(sorted, (cut, at) => [cut, at])),
        lanes: [],
        numbers: layout.reserve(CUTS_OFFSET + grid.cuts.byteLength),
        starts: layout.reserve(grid.starts.byteLength),
      };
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

  /** Call it once every cut has been located. */
  install(memory: WasmMemory): FillLanes {
    const columns = this.#columns;
    for (const { grid, numbers, starts } of columns) {
      const held = [grid.origin, grid.scale, grid.lastCell, ...grid.cuts];
      new Float64Array(memory.buffer, numbers).set(held);
      new Int32Array(memory.buffer, starts).set(grid.starts.with(0, MISSING));
    }
    const mostSteps = columns.reduce((most, { grid }) => Math.max(most, grid.steps), 0);
    const [fillLane, ...rankers] = memory.compile([
      laneRoutine(this.#scratch),
      ...times(mostSteps, (index) => rankRoutine(index + 1, this.#scratch)),
    ]);
    const values = new Float64Array(memory.buffer, this.#scratch.values, BLOCK_ROWS);
    return (reader, start, count) => {
      for (let column = 0; column < columns.length; column++) {
        const { grid, lanes, numbers, starts } = columns[column];
        reader.read(column, start, count, values);
        rankers[grid.steps - 1](count, numbers, starts);
        for (const { page, missingRight, address } of lanes)
          fillLane(address, address + count, missingRight ? 0x7fffffff : -1, RANK_BIAS - page * PAGE_CUTS);
      }
    };
  }
}
