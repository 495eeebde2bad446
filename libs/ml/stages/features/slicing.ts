import {
  forEachEntry,
  type OneHotPart,
  SparseBuilder,
  type SparsePart,
  type VectorColumn,
  type VectorPart,
  vectorColumn,
  widthOf,
} from '../../../frame/index.ts';
import { checkState } from '../shared/index.ts';

/** Picks that follow one another and read the same part. They make one part of the result. */
interface Run {
  readonly part: number;
  readonly first: number;
  readonly labels: string[];
}

/** What slicing needs to know of a vector's layout. Picks are numbered by their place in the result. */
interface Plan {
  readonly layout: readonly Layout[];
  readonly runs: readonly Run[];
  readonly runOf: Int32Array;
  /** The one-hot and sparse parts that are picked from, each with the place of its first slot in the vector. */
  readonly sources: ReadonlyMap<number, number>;
  /** A slot may be picked several times, so its picks are a list: the first by slot, the next by pick, and then -1. */
  readonly firstPick: Int32Array;
  readonly nextPick: Int32Array;
}

interface Layout {
  readonly kind: VectorPart['kind'];
  readonly width: number;
  readonly labels?: readonly string[];
}

const labelsOf = (part: VectorPart): Layout['labels'] => (part.kind === 'dense' ? undefined : part.labels);

function fits({ layout }: Plan, { parts }: VectorColumn): boolean {
  const isSame = (part: VectorPart, at: number): boolean =>
    part.kind === layout[at].kind && widthOf(part) === layout[at].width && labelsOf(part) === layout[at].labels;
  return parts.length === layout.length && parts.every(isSame);
}

function planFor({ parts, width }: VectorColumn, picks: readonly number[]): Plan {
  const layout = parts.map((part) => ({ kind: part.kind, width: widthOf(part), labels: labelsOf(part) }));
  const partOf = new Int32Array(width);
  const starts = [0];
  for (const [part, own] of layout.entries()) {
    starts.push(starts[part] + own.width);
    partOf.fill(part, starts[part], starts[part + 1]);
  }

  const runs: Run[] = [];
  const runOf = new Int32Array(picks.length);
  const sources = new Map<number, number>();
  const firstPick = new Int32Array(width).fill(-1);
  const nextPick = new Int32Array(picks.length);
  for (const [pick, slot] of picks.entries()) {
    checkState(slot < width, `a vector of ${width} slots has no slot ${slot}`);
    const part = partOf[slot];
    const { kind, labels } = layout[part];
    if (kind === 'dense' || runs.at(-1)?.part !== part) runs.push({ part, first: pick, labels: [] });
    runOf[pick] = runs.length - 1;
    if (kind === 'dense') continue;
    sources.set(part, starts[part]);
    runs[runOf[pick]].labels.push(labels?.[slot - starts[part]] ?? String(slot - starts[part]));
    nextPick[pick] = firstPick[slot];
    firstPick[slot] = pick;
  }
  return { layout, runs, runOf, sources, firstPick, nextPick };
}

/** Hands each entry of a part to the runs that pick it, in one pass however many runs there are. */
function distribute(part: VectorPart, start: number, plan: Plan, builderOf: (run: number) => SparseBuilder): void {
  const { runs, runOf, firstPick, nextPick } = plan;
  const found: { pick: number; value: number }[] = [];
  let current = 0;
  const endRow = (): void => {
    if (found.length > 1) found.sort((a, b) => a.pick - b.pick);
    for (const { pick, value } of found) builderOf(runOf[pick]).add(current, pick - runs[runOf[pick]].first, value);
    found.length = 0;
  };
  forEachEntry(part, (row, slot, value) => {
    if (row !== current) endRow();
    current = row;
    for (let pick = firstPick[start + slot]; pick >= 0; pick = nextPick[pick]) found.push({ pick, value });
  });
  endRow();
}

/**
 * Picks slots of a vector, in any order and with repeats. Dense slots are shared. Slots of one-hot and sparse parts
 * become sparse parts, so a batch costs its entries, however many slots are picked.
 */
export function slicer(picks: readonly number[]): (vector: VectorColumn) => VectorColumn {
  let plan: Plan | undefined;
  return (vector) => {
    if (!plan || !fits(plan, vector)) plan = planFor(vector, picks);
    const builders: SparseBuilder[] = [];
    const builderOf = (run: number): SparseBuilder => {
      builders[run] ??= new SparseBuilder(vector.length);
      return builders[run];
    };
    for (const [part, start] of plan.sources) distribute(vector.parts[part], start, plan, builderOf);
    const parts = plan.runs.map(({ part, labels }, run): VectorPart => {
      const source = vector.parts[part];
      if (source.kind === 'dense') return source;
      const { name } = source satisfies OneHotPart | SparsePart;
      return { kind: 'sparse', name, width: labels.length, labels, ...builderOf(run).build() };
    });
    return vectorColumn(vector.length, parts);
  };
}
