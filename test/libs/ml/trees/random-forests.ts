import { Random } from '../../../../libs/core/index.ts';
import { denseVector, type VectorColumn, vectorColumn } from '../../../../libs/frame/index.ts';
import { type Forest, packTree } from '../../../../libs/ml/index.ts';

const TINY = Math.fround(1e-35);
const EDGES = [0, 1, 0.5, 0.1, 2, TINY, 1e-36, 5e-324, 1e30, 3.4028234663852886e38, 1e39, Number.MAX_VALUE, Infinity];
const ONE_HOT_WIDTH = 3;

export interface Shape {
  seed: number;
  convention: Forest['convention'];
  columns: number;
  trees: number;
  depth: number;
  outputs: number;
  rows: number;
  missing?: number;
  /** The share of thresholds that are zeros, infinities and the like. They crowd the others into few cells of a grid. */
  edges: number;
}

/** The double, or the float32, that is some steps away from a value. */
function nudge(value: number, steps: number, single: boolean): number {
  const cell = single ? Float32Array.of(value) : Float64Array.of(value);
  if (single) new Int32Array(cell.buffer)[0] += steps;
  else new BigInt64Array(cell.buffer)[0] += BigInt(steps);
  return cell[0];
}

/** A forest with every kind of split, and rows that lie on its thresholds, just beside them, or are missing. */
export function randomCase(shape: Shape): { forest: Forest; features: VectorColumn } {
  const { convention, columns, outputs, rows, missing } = shape;
  const random = new Random(shape.seed);
  const chance = (share: number) => random.next() < share;
  const pick = <T>(items: readonly T[]) => items[random.below(items.length)];
  const edge = () => pick(EDGES) * pick([1, -1]);
  const thresholds = Array.from({ length: columns + ONE_HOT_WIDTH }, () => [0]);

  const trees = Array.from({ length: shape.trees }, () => {
    const width = pick([1, outputs]);
    const read = ({ depth }) => {
      if (depth === shape.depth || chance(0.1))
        return { values: Array.from({ length: width }, () => random.next() - 0.5) };
      const feature = random.below(chance(0.9) ? columns : thresholds.length);
      const threshold = chance(shape.edges) ? edge() : (random.next() - 0.5) * 10 ** feature;
      const kinds = pick([8, 8, 300]);
      const test = chance(0.1) ? Array.from({ length: random.below(kinds) }, () => random.below(kinds)) : threshold;
      thresholds[feature].push(...[test].flat());
      const zeroIsMissing = convention === 'lightgbm' && chance(0.2);
      const [left, right] = [{ depth: depth + 1 }, { depth: depth + 1 }];
      return { feature, test, missingLeft: chance(0.5), zeroIsMissing, left, right };
    };
    return packTree({ depth: 0 }, read, { weight: pick([1, 0.1]), output: random.below(outputs - width + 1) });
  });

  const awkward = (feature: number) => {
    const on = pick(thresholds[feature]);
    const beside = nudge(on, pick([1, -1]), true);
    const halfway = (Math.fround(on) + beside) / 2;
    const near = [on, on, beside, halfway, nudge(halfway, pick([1, -1]), false), nudge(on, pick([1, -1]), false)];
    return pick([...near, on + random.next() - 0.5, edge(), missing ?? Number.NaN, Number.NaN]);
  };
  const column = (feature: number) => Float64Array.from({ length: rows }, () => awkward(feature));
  const dense = denseVector(
    'x',
    rows,
    Array.from({ length: columns }, (_, feature) => column(feature)),
  );
  const slots = Int32Array.from({ length: rows }, () => random.below(ONE_HOT_WIDTH + 1) - 1);
  const values = chance(0.5) ? column(columns) : undefined;
  const base = Array.from({ length: outputs }, () => random.next());
  return {
    forest: { convention, featureCount: thresholds.length, missing, base, trees, scale: 1, link: 'identity' },
    features: vectorColumn(rows, [
      ...dense.parts,
      { kind: 'oneHot', name: 'hot', width: ONE_HOT_WIDTH, slots, values },
    ]),
  };
}
