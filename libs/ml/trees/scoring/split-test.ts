import { type Code, i8x16, i32, v128 } from '../wasm/instructions.ts';
import type { Local } from '../wasm/module.ts';
import { RANK_BIAS } from './rank-lanes.ts';

/** Looking a rank up in a set costs as much as comparing it with this many cuts. */
export const LOOKUP_COST = 6;

const BIT_OF = Uint8Array.from({ length: 16 }, (_, bit) => 1 << bit);

/** A cut, as a rank in the lane at this address. */
interface Located {
  readonly address: number;
  readonly rank: number;
}

/** Gives sixteen copies of a byte. */
type Splat = (byte: number) => Code;

/** Looks each byte up in a set of 256 bits. A categorical split can have hundreds of cuts, and this is one step. */
function isPastOddCuts(bytes: Code, ranks: readonly number[], splat: Splat): Code {
  const set = new Uint8Array(32);
  const flips = new Set(ranks);
  for (let rank = 0, odd = 0; rank < 256; odd ^= Number(flips.has(rank++))) {
    const byte = (rank + RANK_BIAS) & 0xff;
    set[byte >> 3] |= odd << (byte & 7);
  }
  const index = i8x16.shr(bytes, i32.of(3));
  const low = i8x16.swizzle(v128.of(set.subarray(0, 16)), index);
  const high = i8x16.swizzle(v128.of(set.subarray(16)), v128.xor(index, splat(16)));
  const bit = i8x16.swizzle(v128.of(BIT_OF), v128.and(bytes, splat(7)));
  return i8x16.eq(i8x16.eq(v128.and(v128.xor(low, high), bit), splat(0)), splat(0));
}

/** A mask of those among sixteen rows that go right: the ones that are past an odd number of the split's cuts. */
export function goesRight(cuts: readonly Located[], row: Local, splat: Splat): Code {
  return [...new Set(cuts.map(({ address }) => address))]
    .flatMap((address) => {
      const bytes = v128.load(row.get, address);
      const ranks = cuts.filter((cut) => cut.address === address).map(({ rank }) => rank);
      if (ranks.length > LOOKUP_COST) return [isPastOddCuts(bytes, ranks, splat)];
      return ranks.map((rank) => i8x16.gt(bytes, splat(rank + RANK_BIAS)));
    })
    .reduce(v128.xor);
}
