import type { VectorColumn } from '../../../frame/index.ts';
import { type Code, f32, f64, i8x16, i32, times, v128 } from '../wasm/instructions.ts';
import { type Compiled, Layout, type Local, type Routine, WasmMemory } from '../wasm/module.ts';
import { type Kernel, SlotReader } from './kernel.ts';
import type { LoweredForest, LoweredTree } from './lower.ts';
import { BLOCK_ROWS, type FillLanes, RankLanes } from './rank-lanes.ts';
import { goesRight, LOOKUP_COST } from './split-test.ts';

const LANES = 16;
/** A leaf's number must fit in a byte. */
const MAX_LEAVES = 256;
/** Trees whose leaves are added while a row's sum stays in a register. */
const TREES_PER_ROUTINE = 4;
/** Every cut costs a sixteenth of a comparison a row. Beyond this many for each level, walking the tree is quicker. */
const CUTS_PER_LEVEL = 60;
/** A guess, since one lookup covers 255 of the whole forest's cuts on a column. */
const CUTS_PER_LOOKUP = 64;
/** A kernel with more cuts would take seconds to compile. */
const MAX_CUTS = 300_000;

function comparisonsIn({ column, firstCut }: LoweredTree): number {
  return column.reduce((sum, _, split) => {
    const cuts = firstCut[split + 1] - firstCut[split];
    return sum + Math.min(cuts, LOOKUP_COST * Math.ceil(cuts / CUTS_PER_LOOKUP));
  }, 0);
}

/** The kernel tests every split of a tree, so it suits trees that are small and full. */
export function suitsSimd({ trees }: LoweredForest): boolean {
  const cuts = trees.reduce((sum, tree) => sum + comparisonsIn(tree), 0);
  const levels = trees.reduce((sum, tree) => sum + Math.log2(tree.left.length + 1), 0);
  const small = trees.every((tree) => tree.left.length < MAX_LEAVES && tree.cuts.length < MAX_LEAVES * LANES);
  return small && !trees.some((tree) => tree.linear) && cuts > 0 && cuts <= Math.min(MAX_CUTS, CUTS_PER_LEVEL * levels);
}

/** Addresses in the module's memory. */
interface Addresses {
  readonly lanes: RankLanes;
  /** For each byte, sixteen copies of it. Loading one is quicker than building a constant. */
  readonly splats: number;
  /** For each tree of a routine, the leaf that each row has reached. */
  readonly reached: number;
  /** By output. */
  readonly sums: readonly number[];
}

interface PlacedTree {
  readonly tree: LoweredTree;
  /** Gives the leaf that each of sixteen rows reaches, counting from the left. */
  descend(row: Local): Code;
  /** The tree's own number of each leaf, from left to right. */
  readonly order: readonly number[];
  readonly leaves: number;
}

/**
 * Leaves are numbered from left to right, so all those on a split's right are above all those on its left. The choice
 * between the two sides is then `max(left, right & goesRight)`, with no branch and no blend.
 */
function placeTree(tree: LoweredTree, { lanes, splats }: Addresses, layout: Layout): PlacedTree {
  const order: number[] = [];
  const splat = (byte: number): Code => v128.load(i32.of(0), splats + (byte & 0xff) * LANES);

  const choose = (node: number): ((row: Local) => Code) => {
    if (node < 0) {
      const number = order.push(~node) - 1;
      return () => splat(number);
    }
    const tests = tree.cuts
      .slice(tree.firstCut[node], tree.firstCut[node + 1])
      .map((cut) => lanes.locate(tree.column[node], cut, tree.missingRight[node] === 1));
    const mask = (row: Local): Code => goesRight(tests, row, splat);
    const [left, right] = [choose(tree.left[node]), choose(tree.right[node])];
    // A mask is -1, so between neighbouring leaves subtracting it is the whole choice.
    if (tree.left[node] < 0 && tree.right[node] < 0) return (row) => i8x16.sub(left(row), mask(row));
    return (row) => i8x16.maxUnsigned(left(row), v128.and(right(row), mask(row)));
  };

  const descend = choose(tree.left.length > 0 ? 0 : ~0);
  return { tree, descend, order, leaves: layout.reserve(8 * tree.leaves.length) };
}

/** Takes a block of rows through a few trees, and adds their leaves in the trees' order, which fixes the rounding. */
function routineOf(group: readonly PlacedTree[], { reached, sums }: Addresses, float32: boolean): Routine {
  const [float, shift] = float32 ? [f32, i32.of(2)] : [f64, i32.of(3)];
  const bytes = float32 ? 4 : 8;
  const terms = group.flatMap(({ tree, leaves, order }, index) =>
    times(tree.leafWidth, (value) => ({
      output: tree.output + value,
      leafOf: reached + index * BLOCK_ROWS,
      table: leaves + value * order.length * bytes,
    })),
  );
  return {
    params: 1,
    body([count], declare) {
      const [row, at] = [declare(i32), declare(i32)];
      const descents = group.map(({ descend }, index) =>
        v128.store(row.get, reached + index * BLOCK_ROWS, descend(row)),
      );
      const additions = [...new Set(terms.map(({ output }) => output))].map((output) => {
        const total = terms
          .filter((term) => term.output === output)
          .map(({ leafOf, table }) => float.load(i32.shl(i32.load8(row.get, leafOf), shift), table))
          .reduce(float.add, float.load(at.get, sums[output]));
        return float.store(at.get, sums[output], total);
      });
      return [
        row.upTo(count.get, LANES, descents),
        row.set(i32.of(0)),
        row.upTo(count.get, 1, [additions, at.advance(bytes)]),
      ];
    },
  };
}

/** WebAssembly that is generated for one forest, and takes sixteen rows through a tree at once. */
export class SimdKernel implements Kernel {
  readonly #forest: LoweredForest;
  readonly #fillLanes: FillLanes;
  readonly #sums: (Float32Array | Float64Array)[];
  readonly #routines: Compiled[];

  constructor(forest: LoweredForest) {
    const layout = new Layout();
    const addresses: Addresses = {
      lanes: new RankLanes(forest, layout),
      splats: layout.reserve(256 * LANES),
      reached: layout.reserve(TREES_PER_ROUTINE * BLOCK_ROWS),
      sums: forest.base.map(() => layout.reserve(8 * BLOCK_ROWS)),
    };
    const placed = forest.trees.map((tree) => placeTree(tree, addresses, layout));
    const memory = new WasmMemory(layout);
    const floats = (address: number, length: number): Float32Array | Float64Array =>
      new (forest.float32 ? Float32Array : Float64Array)(memory.buffer, address, length);

    this.#forest = forest;
    this.#fillLanes = addresses.lanes.install(memory);
    this.#sums = addresses.sums.map((address) => floats(address, BLOCK_ROWS));
    new Uint8Array(memory.buffer, addresses.splats).set(times(256 * LANES, (at) => Math.floor(at / LANES)));
    for (const { tree, order, leaves } of placed) {
      const tables = times(tree.leafWidth, (value) => order.map((leaf) => tree.leaves[leaf * tree.leafWidth + value]));
      floats(leaves, tree.leaves.length).set(tables.flat());
    }
    this.#routines = memory.compile(
      times(Math.ceil(placed.length / TREES_PER_ROUTINE), (index) =>
        routineOf(placed.slice(index * TREES_PER_ROUTINE, (index + 1) * TREES_PER_ROUTINE), addresses, forest.float32),
      ),
    );
  }

  sums(features: VectorColumn): Float64Array[] {
    const { base } = this.#forest;
    const sums = base.map(() => new Float64Array(features.length));
    const reader = new SlotReader(this.#forest, features);
    for (let start = 0; start < features.length; start += BLOCK_ROWS) {
      const count = Math.min(BLOCK_ROWS, features.length - start);
      this.#fillLanes(reader, start, count);
      for (const [output, block] of this.#sums.entries()) block.fill(base[output]);
      for (const routine of this.#routines) routine(count);
      for (const [output, block] of this.#sums.entries()) sums[output].set(block.subarray(0, count), start);
    }
    return sums;
  }
}
