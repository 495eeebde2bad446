import type { LoweredTree } from '../scoring/lower.ts';
import { pointsFor } from './quadrature.ts';

/**
 * What TreeSHAP needs of a tree beside its splits. Nodes are numbered with the splits first, and then the leaves. An edge is
 * twice its split, plus one on the right.
 */
export interface CoveredTree {
  readonly lowered: LoweredTree;
  /** By edge: the node that it leads to. */
  readonly child: Int32Array;
  /** By split: the share of its cover that goes right. */
  readonly rightShare: Float64Array;
  /** By split: the last edge above it whose split is on the same feature, or -1. */
  readonly earlier: Int32Array;
  /** By split: the product of the shares of all such edges. */
  readonly earlierShare: Float64Array;
  /** For each of a leaf's values, the mean over the leaves by their covers. */
  readonly means: Float64Array;
  /** The number of quadrature points that is exact. */
  readonly points: number;
}

/** Takes time and memory in proportion to the tree's nodes, however deep it is. */
export function coverTree(lowered: LoweredTree, covers: readonly number[]): CoveredTree {
  const { left, right, column, leaves, leafWidth } = lowered;
  const splits = left.length;
  const child = new Int32Array(2 * splits);
  const rightShare = new Float64Array(splits);
  const cover = new Float64Array(2 * splits + 1);
  cover.set(covers, splits);
  const nodeOf = (link: number): number => (link < 0 ? splits + ~link : link);
  for (let split = splits - 1; split >= 0; split--) {
    child[2 * split] = nodeOf(left[split]);
    child[2 * split + 1] = nodeOf(right[split]);
    cover[split] = cover[child[2 * split]] + cover[child[2 * split + 1]];
    rightShare[split] = cover[split] > 0 ? cover[child[2 * split + 1]] / cover[split] : 0.5;
  }
  const shareOf = (edge: number): number => (edge & 1 ? rightShare[edge >> 1] : 1 - rightShare[edge >> 1]);

  const reach = cover.fill(1);
  for (let edge = 0; edge < child.length; edge++) reach[child[edge]] = reach[edge >> 1] * shareOf(edge);
  const means = new Float64Array(leafWidth);
  for (let at = 0; at < leaves.length; at++)
    means[at % leafWidth] += reach[splits + Math.floor(at / leafWidth)] * leaves[at];

  const earlier = new Int32Array(splits);
  const earlierShare = new Float64Array(splits);
  const lastEdge = new Map<number, number>();
  let [features, mostFeatures] = [0, 0];
  // A split is visited three times, as 3n + 0, 1 and 2: before its left side, before its right side, and after both.
  for (const visits = splits > 0 ? [0] : []; visits.length > 0; ) {
    const visit = visits[visits.length - 1]++;
    const [split, side] = [Math.floor(visit / 3), visit % 3];
    if (side === 0) {
      const edge = lastEdge.get(column[split]) ?? -1;
      earlier[split] = edge;
      earlierShare[split] = edge < 0 ? 1 : earlierShare[edge >> 1] * shareOf(edge);
      if (edge < 0) mostFeatures = Math.max(mostFeatures, ++features);
    }
    lastEdge.set(column[split], side < 2 ? 2 * split + side : earlier[split]);
    if (side === 2) {
      if (earlier[split] < 0) features--;
      visits.pop();
    } else if (child[2 * split + side] < splits) visits.push(3 * child[2 * split + side]);
  }
  return { lowered, child, rightShare, earlier, earlierShare, means, points: pointsFor(mostFeatures) };
}
