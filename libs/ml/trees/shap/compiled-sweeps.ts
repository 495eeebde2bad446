/* The sweeps of sweeps.ts in WebAssembly, with no branch on a row's values, and for up to eight points at once. */
import { type Code, doWhile, f64, f64x2, i32, times, v128, when } from '../wasm/instructions.ts';
import { type Compiled, type Declare, Layout, type Local, type Routine, WasmMemory } from '../wasm/module.ts';
import type { CoveredTree } from './prepare.ts';
import { gaussLegendre } from './quadrature.ts';
import type { Sweeps } from './sweeps.ts';

/** A vector holds two points. More vectors than this no longer fit in the processor's registers. */
const MAX_VECTORS = 4;
const VECTOR = 16;

/** A split's record: three doubles, and then addresses. `value` and `sum` are from the start of the row. */
const SPLIT = {
  cut: 0,
  rightShare: 8,
  earlierShare: 16,
  value: 24,
  sum: 28,
  earlier: 32,
  /** Where the children's reach goes, and where their means come from: left, and then right. */
  reachTo: 36,
  meanFrom: 44,
  /** The cuts after the first. */
  cutsFrom: 52,
  cutsTo: 56,
  bytes: 64,
};

/** A split's working space. Its mean takes the place of its reach. `follows` is a vector of 0 or 1 for each edge. */
const workOf = (vectors: number) => ({
  known: vectors * VECTOR,
  follows: 2 * vectors * VECTOR,
  bytes: (2 * vectors + 2) * VECTOR,
});

/** One sweep's share of a rule: each vector's t, then 1 - t, then weight / t². */
const ruleBytes = (vectors: number): number => 3 * vectors * VECTOR;

interface Addresses {
  readonly block: number;
  readonly sums: number;
  readonly work: number;
  /** A vector of zeros, and then one of ones. */
  readonly bits: number;
}

/** The sweeps that a tree takes for each row, and the vectors in each. */
function shapeOf({ points }: CoveredTree): { sweeps: number; vectors: number } {
  const sweeps = Math.max(1, Math.ceil(points / (2 * MAX_VECTORS)));
  return { sweeps, vectors: Math.max(1, Math.ceil(points / (2 * sweeps))) };
}

const { add, sub, mul, div } = f64x2;

/** Sets `side` to 1 if the row goes right. */
function decide(split: Local, row: Local, side: Local, declare: Declare): Code {
  const [low, high, middle, above] = times(4, () => declare(i32));
  const value = declare(f64);
  const search = [
    middle.set(i32.add(low.get, i32.and(i32.shr(i32.sub(high.get, low.get), i32.of(1)), i32.of(~7)))),
    above.set(f64.gt(value.get, f64.load(middle.get))),
    low.set(i32.select(i32.add(middle.get, i32.of(8)), low.get, above.get)),
    high.set(i32.select(high.get, middle.get, above.get)),
  ];
  const passed = i32.shr(i32.sub(low.get, i32.load(split.get, SPLIT.cutsFrom)), i32.of(3));
  const more = i32.below(low.get, high.get);
  return [
    value.set(f64.load(i32.add(row.get, i32.load(split.get, SPLIT.value)))),
    side.set(f64.gt(value.get, f64.load(split.get, SPLIT.cut))),
    low.set(i32.load(split.get, SPLIT.cutsFrom)),
    high.set(i32.load(split.get, SPLIT.cutsTo)),
    when(more, [doWhile(search, more), side.set(i32.and(i32.xor(side.get, passed), i32.of(1)))]),
  ];
}

/** Takes the ends of a tree's splits, the address of its first leaf's value, the bytes to the next, the rule, and the rows. */
function sweeping(vectors: number, columns: number, at: Addresses): Routine {
  const shape = workOf(vectors);
  return {
    params: 6,
    body([first, end, leaf, leafBytes, rule, rows], declare) {
      const [split, work, row, block, sums, side, leftAt, rightAt, sumAt] = times(9, () => declare(i32));
      const [share, z, live, left, right, s, reach, blind, step, added, total] = times(11, () => declare(v128));
      const field = (offset: number): Code => i32.load(split.get, offset);
      const ofRule = (part: number, vector: number): Code => v128.load(rule.get, (part * vectors + vector) * VECTOR);
      const each = (body: (offset: number, vector: number) => Code): Code =>
        times(vectors, (vector) => body(vector * VECTOR, vector));
      const shares = [
        share.set(v128.load64Splat(split.get, SPLIT.rightShare)),
        z.set(v128.load64Splat(split.get, SPLIT.earlierShare)),
      ];

      const down = [
        decide(split, block, side, declare),
        shares,
        live.set(v128.load(field(SPLIT.earlier))),
        right.set(v128.and(live.get, v128.load(i32.shl(side.get, i32.of(4)), at.bits))),
        v128.store(work.get, shape.follows, v128.xor(live.get, right.get)),
        v128.store(work.get, shape.follows + VECTOR, right.get),
        step.set(sub(right.get, share.get)),
        leftAt.set(field(SPLIT.reachTo)),
        rightAt.set(field(SPLIT.reachTo + 4)),
        each((offset, vector) => [
          s.set(mul(live.get, div(ofRule(0, vector), add(ofRule(0, vector), mul(ofRule(1, vector), z.get))))),
          v128.store(work.get, shape.known + offset, s.get),
          reach.set(v128.load(work.get, offset)),
          // The left child gets the rest: the two factors add up to 1.
          added.set(mul(reach.get, add(share.get, mul(s.get, step.get)))),
          v128.store(leftAt.get, offset, sub(reach.get, added.get)),
          v128.store(rightAt.get, offset, added.get),
        ]),
        work.advance(shape.bytes),
      ];
      const up = [
        split.advance(-SPLIT.bytes),
        work.advance(-shape.bytes),
        shares,
        right.set(sub(v128.load(work.get, shape.follows + VECTOR), share.get)),
        leftAt.set(field(SPLIT.meanFrom)),
        rightAt.set(field(SPLIT.meanFrom + 4)),
        each((offset, vector) => {
          const term = mul(mul(v128.load(work.get, offset), s.get), added.get);
          return [
            left.set(v128.load(leftAt.get, offset)),
            step.set(sub(v128.load(rightAt.get, offset), left.get)),
            blind.set(add(left.get, mul(step.get, share.get))),
            s.set(v128.load(work.get, shape.known + offset)),
            added.set(mul(mul(s.get, right.get), step.get)),
            total.set(vector === 0 ? term : add(total.get, term)),
            v128.store(work.get, offset, add(blind.get, added.get)),
          ];
        }),
        total.set(mul(total.get, z.get)),
        sumAt.set(i32.add(sums.get, field(SPLIT.sum))),
        f64.store(
          sumAt.get,
          0,
          f64.add(f64.load(sumAt.get), f64.add(f64x2.lane(total.get, 0), f64x2.lane(total.get, 1))),
        ),
      ];
      // The leaves' means follow the splits' working space. There is one leaf more than there are splits.
      const fillLeaves = [
        work.set(
          i32.add(
            i32.of(at.work),
            i32.mul(i32.shr(i32.sub(end.get, first.get), i32.of(Math.log2(SPLIT.bytes))), i32.of(shape.bytes)),
          ),
        ),
        split.set(first.get),
        split.upTo(i32.add(end.get, i32.of(1)), SPLIT.bytes, [
          each((offset) => v128.store(work.get, offset, v128.load64Splat(leaf.get))),
          work.advance(vectors * VECTOR),
          leaf.set(i32.add(leaf.get, leafBytes.get)),
        ]),
      ];
      return [
        fillLeaves,
        block.set(i32.of(at.block)),
        sums.set(i32.of(at.sums)),
        row.upTo(rows.get, 1, [
          split.set(first.get),
          work.set(i32.of(at.work)),
          each((offset, vector) => v128.store(work.get, offset, ofRule(2, vector))),
          split.upTo(end.get, SPLIT.bytes, down),
          doWhile(up, i32.below(first.get, split.get)),
          block.advance(16 * columns),
          sums.advance(8 * columns),
        ]),
      ];
    },
  };
}

interface Placed {
  readonly tree: CoveredTree;
  readonly sweeps: number;
  readonly vectors: number;
  readonly splits: number;
  readonly cuts: number;
  readonly leaves: number;
  readonly rule: number;
}

function writeRule(doubles: Float64Array, { sweeps, vectors, rule }: Placed): void {
  const width = 2 * vectors;
  const { points, weights } = gaussLegendre(sweeps * width);
  for (const [index, t] of points.entries()) {
    const at = (rule + Math.floor(index / width) * ruleBytes(vectors)) / 8 + (index % width);
    [doubles[at], doubles[at + width], doubles[at + 2 * width]] = [t, 1 - t, weights[index] / (t * t)];
  }
}

/** `unread` takes the reach of leaves, which nothing needs. */
function writeTree(doubles: Float64Array, placed: Placed, at: Addresses, unread: number): void {
  const { lowered, child, rightShare, earlier, earlierShare } = placed.tree;
  const { column, missingRight, firstCut, cuts } = lowered;
  const words = new Uint32Array(doubles.buffer);
  const shape = workOf(placed.vectors);
  const count = column.length;
  doubles.set(cuts, placed.cuts / 8);
  doubles.set(lowered.leaves, placed.leaves / 8);
  for (let split = 0, record = placed.splits; split < count; split++, record += SPLIT.bytes) {
    doubles[(record + SPLIT.cut) / 8] = cuts[firstCut[split]];
    doubles[(record + SPLIT.rightShare) / 8] = rightShare[split];
    doubles[(record + SPLIT.earlierShare) / 8] = earlierShare[split];
    words[(record + SPLIT.value) / 4] = 8 * (2 * column[split] + missingRight[split]);
    words[(record + SPLIT.sum) / 4] = 8 * column[split];
    words[(record + SPLIT.cutsFrom) / 4] = placed.cuts + 8 * (firstCut[split] + 1);
    words[(record + SPLIT.cutsTo) / 4] = placed.cuts + 8 * firstCut[split + 1];
    const edge = earlier[split];
    words[(record + SPLIT.earlier) / 4] =
      edge < 0 ? at.bits + VECTOR : at.work + (edge >> 1) * shape.bytes + shape.follows + (edge & 1) * VECTOR;
    for (let side = 0; side < 2; side++) {
      const node = child[2 * split + side];
      const own = at.work + Math.min(node, count) * shape.bytes + Math.max(0, node - count) * placed.vectors * VECTOR;
      words[(record + SPLIT.reachTo) / 4 + side] = node < count ? own : unread;
      words[(record + SPLIT.meanFrom) / 4 + side] = own;
    }
  }
}

export class CompiledSweeps implements Sweeps {
  readonly block: Float64Array;
  readonly sums: Float64Array;
  readonly #placed: readonly Placed[];
  /** By the number of vectors, less one. */
  readonly #routines: readonly Compiled[];

  constructor(trees: readonly CoveredTree[], rows: number, columns: number) {
    const layout = new Layout();
    const rules = new Map<number, Placed>();
    let workBytes = 0;
    this.#placed = trees.map((tree) => {
      const { sweeps, vectors } = shapeOf(tree);
      const { column, cuts, leaves } = tree.lowered;
      workBytes = Math.max(workBytes, (column.length + 1) * (workOf(vectors).bytes + vectors * VECTOR));
      const placed = {
        tree,
        sweeps,
        vectors,
        splits: layout.reserve(SPLIT.bytes * column.length),
        cuts: layout.reserve(8 * cuts.length),
        leaves: layout.reserve(8 * leaves.length),
        rule: rules.get(sweeps * vectors)?.rule ?? layout.reserve(sweeps * ruleBytes(vectors)),
      };
      rules.set(sweeps * vectors, placed);
      return placed;
    });
    const [block, sums, work, bits, unread] = [
      16 * rows * columns,
      8 * rows * columns,
      workBytes,
      2 * VECTOR,
      MAX_VECTORS * VECTOR,
    ].map((bytes) => layout.reserve(bytes));
    const at = { block, sums, work, bits };
    const memory = new WasmMemory(layout);
    this.#routines = memory.compile(times(MAX_VECTORS, (less) => sweeping(less + 1, columns, at)));
    const doubles = new Float64Array(memory.buffer);
    doubles.set([0, 0, 1, 1], bits / 8);
    for (const placed of rules.values()) writeRule(doubles, placed);
    for (const placed of this.#placed) writeTree(doubles, placed, at, unread);
    this.block = new Float64Array(memory.buffer, block, 2 * rows * columns);
    this.sums = new Float64Array(memory.buffer, sums, rows * columns);
  }

  add(index: number, value: number, rows: number): void {
    const { tree, sweeps, vectors, splits, leaves, rule } = this.#placed[index];
    const end = splits + SPLIT.bytes * tree.earlier.length;
    for (let sweep = 0; sweep < sweeps; sweep++)
      this.#routines[vectors - 1](
        splits,
        end,
        leaves + 8 * value,
        8 * tree.lowered.leafWidth,
        rule + sweep * ruleBytes(vectors),
        rows,
      );
  }
}
