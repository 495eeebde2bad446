/* Liu, Ting and Zhou's isolation forest: random cuts set an unusual row apart sooner than an ordinary one. */
import { Random } from '../../../core/index.ts';
import { RowSelection, rowRange, slotValues, type VectorColumn } from '../../../frame/index.ts';
import type { Forest, Tree } from '../../trees/forest.ts';
import { type Leaf, packTree, type Split } from '../../trees/pack.ts';

export interface IsolationSettings {
  readonly trees: number;
  /** How many rows each tree draws. At least 2. */
  readonly samples: number;
  /** How many features each tree may cut. */
  readonly features: number;
  readonly bootstrap: boolean;
  readonly seed: number;
}

interface Node {
  /** Of the tree's sample. */
  readonly rows: Int32Array;
  readonly depth: number;
  /** The features that are not yet known to be constant in these rows. */
  readonly candidates: readonly number[];
}

const EULER_GAMMA = 0.5772156649015329;

/** The paper's c(n): the mean depth at which a fully grown tree isolates one of n rows. */
export function averagePathLength(rows: number): number {
  if (rows <= 2) return rows === 2 ? 1 : 0;
  return 2 * (Math.log(rows - 1) + EULER_GAMMA) - (2 * (rows - 1)) / rows;
}

/** Floyd's method, whose work does not grow with `bound`. */
function drawDistinct(count: number, bound: number, random: Random): Set<number> {
  const drawn = new Set<number>();
  for (let top = bound - count; top < bound; top++) {
    const pick = random.below(top + 1);
    drawn.add(drawn.has(pick) ? top : pick);
  }
  return drawn;
}

/** As in scikit-learn, a row that is drawn twice counts once. */
function drawRows(length: number, { samples, bootstrap }: IsolationSettings, random: Random): Int32Array {
  const drawn = bootstrap
    ? new Set(Array.from({ length: samples }, () => random.below(length)))
    : drawDistinct(samples, length, random);
  return Int32Array.from(drawn).sort();
}

/** The kernels read an infinite value as the largest finite one. */
const finite = (value: number): number => Math.min(Math.max(value, -Number.MAX_VALUE), Number.MAX_VALUE);

/** A cut at a uniform point of the values' range. Undefined if nothing tells the rows apart. */
function drawCut(values: Float64Array, rows: Int32Array, random: Random) {
  let [least, greatest, missing] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0];
  for (const row of rows) {
    if (Number.isNaN(values[row])) missing++;
    else [least, greatest] = [Math.min(least, values[row]), Math.max(greatest, values[row])];
  }
  if (missing === rows.length || (least === greatest && missing === 0)) return undefined;
  const share = random.next();
  const point = least * (1 - share) + greatest * share;
  const threshold = point >= least && point < greatest ? point : least;
  const drawnLeft = missing > 0 && least < greatest && random.next() < 0.5;
  const goesLeft = (row: number): boolean => (Number.isNaN(values[row]) ? drawnLeft : values[row] <= threshold);
  const [left, right] = [rows.filter(goesLeft), rows.filter((row) => !goesLeft(row))];
  // Where training saw no missing value, one follows the majority.
  return { threshold, left, right, missingLeft: missing > 0 ? drawnLeft : left.length > right.length };
}

function growTree(data: VectorColumn, settings: IsolationSettings, random: Random): Tree {
  const sample = new RowSelection(drawRows(data.length, settings, random)).column(data);
  const maxDepth = Math.ceil(Math.log2(settings.samples));
  const columns = new Map<number, Float64Array>();
  const valuesOf = (feature: number): Float64Array => {
    const values = columns.get(feature) ?? slotValues(sample, feature).map(finite);
    columns.set(feature, values);
    return values;
  };

  const grow = ({ rows, depth, candidates: inherited }: Node): Leaf | Split<Node> => {
    const candidates = depth < maxDepth && rows.length > 1 ? [...inherited] : [];
    while (candidates.length > 0) {
      const at = random.below(candidates.length);
      const feature = candidates[at];
      const cut = drawCut(valuesOf(feature), rows, random);
      if (cut) {
        const [left, right] = [cut.left, cut.right].map((own) => ({ rows: own, depth: depth + 1, candidates }));
        return { feature, test: cut.threshold, missingLeft: cut.missingLeft, left, right };
      }
      candidates[at] = candidates[candidates.length - 1];
      candidates.pop();
    }
    return { values: [depth + averagePathLength(rows.length)], cover: rows.length };
  };
  const candidates = [...drawDistinct(settings.features, data.width, random)];
  return packTree<Node>({ rows: rowRange(0, sample.length), depth: 0, candidates }, grow);
}

/** A forest whose leaves hold path lengths, and whose scaled sum is a row's mean path length over c(samples). */
export function growIsolationForest(
  data: VectorColumn,
  settings: IsolationSettings,
  progress: (share: number) => void,
): Forest {
  const random = new Random(settings.seed);
  const trees = Array.from({ length: settings.trees }, (_, index) => {
    progress(index / settings.trees);
    return growTree(data, settings, random);
  });
  const scale = 1 / (settings.trees * averagePathLength(settings.samples));
  return { convention: 'spark', featureCount: data.width, base: [0], trees, scale, link: 'identity' };
}
