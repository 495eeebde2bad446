/*
 * A walk is one row in one tree. All walks go down one level at a time, so no step waits for the loads of the one before. A walk
 * is always written back to the list, whose end moves on only if it is not at a leaf. So there is no branch to mispredict,
 * however uneven a tree is.
 */
import { type Code, doWhile, f64, i32 } from '../wasm/instructions.ts';
import { Layout, type Routine, WasmMemory } from '../wasm/module.ts';
import { COLUMN, LINK, NODE_FIELDS, type NodeTable, SPLIT_BITS } from './node-table.ts';

export const MAX_WALKS = 1024;

export interface Walks extends NodeTable {
  /** The values of some rows, one row after another. */
  readonly block: Float64Array;
  /** By walk: the node that it is at, and where its row starts in the block. */
  readonly reached: Int32Array;
  readonly rowAt: Int32Array;
  /** The walks that have not come to a leaf. */
  readonly walking: Int32Array;
  /** Takes the first `count` of `walking` to their leaves. There is at least one. */
  descend(count: number): void;
}

/** Each argument is a length. */
export type MakeWalks = (nodes: number, block: number) => Walks;

export const plainWalks: MakeWalks = (nodeLength, blockLength) => {
  const [nodes, block] = [new Int32Array(nodeLength), new Float64Array(blockLength)];
  const cuts = new Float64Array(nodes.buffer);
  const [reached, rowAt, walking] = [new Int32Array(MAX_WALKS), new Int32Array(MAX_WALKS), new Int32Array(MAX_WALKS)];
  function descend(count: number): void {
    for (let left = count, kept = 0; left > 0; left = kept, kept = 0)
      for (let at = 0; at < left; at++) {
        const walk = walking[at];
        const node = reached[walk];
        const link = nodes[node + LINK];
        const side = Number(block[rowAt[walk] + nodes[node + COLUMN]] > cuts[node >> 1]);
        reached[walk] = (link & ~SPLIT_BITS) + side * NODE_FIELDS;
        walking[kept] = walk;
        kept += (link >> side) & 1;
      }
  }
  return { nodes, cuts, block, reached, rowAt, walking, descend };
};

type Addresses = Record<Exclude<keyof Walks, 'descend' | 'cuts'>, number>;

function descent(addresses: Addresses): Routine {
  const [ofInts, ofDoubles] = [2, 3].map((shift) => (index: Code) => i32.shl(index, i32.of(shift)));
  return {
    params: 1,
    body([end], declare) {
      // `at`, `kept`, `end`, `walk` and `node` are in bytes.
      const [at, kept, walk, node, link, side] = Array.from({ length: 6 }, () => declare(i32));
      const field = (place: number): Code => i32.load(node.get, addresses.nodes + 4 * place);
      const place = i32.add(i32.load(walk.get, addresses.rowAt), field(COLUMN));
      const child = i32.add(i32.and(link.get, i32.of(~SPLIT_BITS)), i32.mul(side.get, i32.of(NODE_FIELDS)));
      const step = [
        walk.set(ofInts(i32.load(at.get, addresses.walking))),
        node.set(ofInts(i32.load(walk.get, addresses.reached))),
        link.set(field(LINK)),
        side.set(f64.gt(f64.load(ofDoubles(place), addresses.block), f64.load(node.get, addresses.nodes))),
        i32.store(walk.get, addresses.reached, child),
        i32.store(kept.get, addresses.walking, i32.shr(walk.get, i32.of(2))),
        kept.set(i32.add(kept.get, ofInts(i32.and(i32.shr(link.get, side.get), i32.of(1))))),
      ];
      const level = [at.set(i32.of(0)), kept.set(i32.of(0)), at.upTo(end.get, 4, step), end.set(kept.get)];
      return [end.set(ofInts(end.get)), doWhile(level, end.get)];
    },
  };
}

/** The same steps in WebAssembly. JavaScript's compiler turns the comparison into a branch, which costs several times as much. */
export const compiledWalks: MakeWalks = (nodeLength, blockLength) => {
  const layout = new Layout();
  const [reached, rowAt, walking] = Array.from({ length: 3 }, () => layout.reserve(4 * MAX_WALKS));
  const [block, nodes] = [layout.reserve(8 * blockLength), layout.reserve(4 * nodeLength)];
  const memory = new WasmMemory(layout);
  const [descend] = memory.compile([descent({ nodes, block, reached, rowAt, walking })]);
  return {
    nodes: new Int32Array(memory.buffer, nodes, nodeLength),
    cuts: new Float64Array(memory.buffer, nodes, nodeLength / 2),
    block: new Float64Array(memory.buffer, block, blockLength),
    reached: new Int32Array(memory.buffer, reached, MAX_WALKS),
    rowAt: new Int32Array(memory.buffer, rowAt, MAX_WALKS),
    walking: new Int32Array(memory.buffer, walking, MAX_WALKS),
    descend,
  };
};
