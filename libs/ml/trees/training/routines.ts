import { type Code, f64x2, i32, times, v128 } from '../wasm/instructions.ts';
import type { Routine } from '../wasm/module.ts';

export const PAIR_BYTES = 16;

export type CellBytes = 1 | 2 | 4;

const LOAD_CELL = { 1: i32.load8, 2: i32.load16, 4: i32.load };

/** Where one group's cells are. */
export interface GroupPlace {
  readonly cellBytes: CellBytes;
  /** Within a row of the matrix. */
  readonly offset: number;
  /** Its first bin in a histogram. */
  readonly firstBin: number;
}

export interface HistogramAddresses {
  readonly matrix: number;
  readonly rowBytes: number;
  readonly statistics: number;
  readonly pairsPerRow: number;
  /** Where each row's class is, when a bin has a pair for each class. */
  readonly classes?: number;
  readonly binBytes: number;
}

const scaled = (value: Code, factor: number): Code => i32.mul(value, i32.of(factor));

/** `(from, to, histogram)`: adds the statistics of the rows listed between two addresses to their bins in some groups. */
export function accumulateRoutine(places: HistogramAddresses, groups: readonly GroupPlace[]): Routine {
  const { matrix, rowBytes, statistics, pairsPerRow, classes, binBytes } = places;
  return {
    params: 3,
    body([from, to, histogram], declare) {
      const [row, cells, target, bin] = times(4, () => declare(i32));
      const pairs = times(pairsPerRow, () => declare(v128));
      const lane = classes === undefined ? i32.of(0) : scaled(i32.load(scaled(row.get, 4), classes), PAIR_BYTES);
      return from.upTo(to.get, 4, [
        row.set(i32.load(from.get)),
        cells.set(scaled(row.get, rowBytes)),
        target.set(i32.add(histogram.get, lane)),
        pairs.map((pair, index) =>
          pair.set(v128.load(scaled(row.get, pairsPerRow * PAIR_BYTES), statistics + index * PAIR_BYTES)),
        ),
        groups.map(({ cellBytes, offset, firstBin }) => [
          bin.set(i32.add(target.get, scaled(LOAD_CELL[cellBytes](cells.get, matrix + offset), binBytes))),
          pairs.map((pair, index) => {
            const at = firstBin * binBytes + index * PAIR_BYTES;
            return v128.store(bin.get, at, f64x2.add(v128.load(bin.get, at), pair.get));
          }),
        ]),
      ]);
    },
  };
}

/** `(whole, part)`: subtracts one histogram from another. */
export function subtractRoutine(histogramBytes: number): Routine {
  return {
    params: 2,
    body([whole, part], declare) {
      const end = declare(i32);
      return [
        end.set(i32.add(whole.get, i32.of(histogramBytes))),
        whole.upTo(end.get, PAIR_BYTES, [
          v128.store(whole.get, 0, f64x2.sub(v128.load(whole.get), v128.load(part.get))),
          part.advance(PAIR_BYTES),
        ]),
      ];
    },
  };
}

/**
 * `(from, to, column, stride)`: partitions the rows listed between two addresses. Left rows, whose cell has a 0 in
 * `sides`, are compacted in place; right rows, with a 4, go to `spill`. Returns where the left rows end. Each row is
 * written to both lists, and only one list advances, because a branch here would be mispredicted half the time.
 */
export function partitionRoutine(cellBytes: CellBytes, sides: number, spill: number): Routine {
  return {
    params: 4,
    returns: true,
    body([from, to, column, stride], declare) {
      const [row, side, left, right] = times(4, () => declare(i32));
      return [
        left.set(from.get),
        from.upTo(to.get, 4, [
          row.set(i32.load(from.get)),
          side.set(i32.load8(LOAD_CELL[cellBytes](i32.add(column.get, i32.mul(row.get, stride.get))), sides)),
          i32.store(left.get, 0, row.get),
          i32.store(right.get, spill, row.get),
          left.set(i32.add(left.get, i32.xor(side.get, i32.of(4)))),
          right.set(i32.add(right.get, side.get)),
        ]),
        left.get,
      ];
    },
  };
}
