import { enforceLimit } from '../../core/index.ts';
import {
  type Column,
  convertColumn,
  enforceResultSize,
  type FieldRequest,
  Frame,
  inSlices,
  type NamedColumn,
  NUMBER_BYTES,
  nullColumn,
  SLICE_BYTES,
  Verdicts,
} from '../../frame/index.ts';
import { ML_LIMITS } from '../limits.ts';
import type { Transform } from '../stage.ts';
import { asLists } from './lists.ts';
import type { Pruned, PrunedStep, Purpose } from './prune.ts';
import { measureVectors, type VectorSizes } from './vector-sizes.ts';

/** Transforms, one after another. Each row's results depend on that row alone. */
export interface RowProgram {
  /** Gives the outputs, and nothing else. */
  run(frame: Frame, verdicts: Verdicts): Frame;
  /** Refuses a batch whose outputs would be too large for a stream, which shares its memory with others. */
  enforceSize(frame: Frame): void;
}

/** A batch of up to this many rows fits in memory however wide its vectors are, so they need not be measured. */
const FEW_ROWS = 8;
const NO_VECTORS: VectorSizes = { working: 0, kept: 0, writtenBytes: 0 };

export interface Read extends FieldRequest {
  readonly list: boolean;
}

function readColumn(data: Frame, { name, type, input, list }: Read, verdicts: Verdicts): Column {
  const column = input ? data.column(name) : data.find(name);
  if (!column) return nullColumn(list ? 'json' : (type ?? 'string'), data.length);
  if (list) return asLists(column);
  return type ? convertColumn(name, column, type, verdicts) : column;
}

/** A column as it is at some point of the pipeline, which later stages may replace. */
export interface Tap {
  readonly column: string;
  /** The stage that writes it, or -1 for the data as it is read. */
  readonly after: number;
  /** Its name among the outputs. */
  readonly as: string;
}

export function rowProgram(
  { steps, untouched }: Pruned,
  reads: readonly Read[],
  purpose: Purpose,
  load: (step: PrunedStep) => Transform,
  taps: readonly Tap[] = [],
): RowProgram {
  const takenAfter = (index: number, results: readonly string[]): Omit<Tap, 'after'>[] => [
    ...results.map((column) => ({ column, as: column })),
    ...taps.filter(({ after }) => after === index),
  ];
  const given = takenAfter(-1, untouched);
  const loaded = steps.map((step) => ({ transform: load(step), results: takenAfter(step.index, step.results) }));

  const compute = (data: Frame, verdicts: Verdicts, seen?: Frame[]): Frame => {
    let frame = new Frame(
      data.length,
      reads.map((field) => [field.name, readColumn(data, field, verdicts)]),
    );
    // Results are set aside as they appear, since a later Rename can take a column away.
    const found = given.map(({ column, as }): NamedColumn => [as, frame.column(column)]);
    for (const { transform, results } of loaded) {
      frame = transform(frame, verdicts);
      seen?.push(frame);
      for (const { column, as } of results) found.push([as, frame.column(column)]);
    }
    return new Frame(data.length, found);
  };

  let sizes: VectorSizes | undefined;
  const sizesOf = (data: Frame): VectorSizes => {
    if (data.length <= FEW_ROWS) return NO_VECTORS;
    if (sizes) return sizes;
    const seen: Frame[] = [];
    const outputs = inSlices(data.slice(0, 1), new Verdicts(1), (row, verdicts) => compute(row, verdicts, seen));
    sizes = measureVectors(seen, outputs);
    return sizes;
  };
  return {
    run(data, verdicts) {
      const { working, kept } = sizesOf(data);
      enforceLimit(ML_LIMITS.denseCells, kept * data.length, 'The vectors that are kept');
      return inSlices(data, verdicts, compute, Math.ceil(SLICE_BYTES / (NUMBER_BYTES * working)));
    },
    enforceSize(data) {
      const { kept, writtenBytes } = sizesOf(data);
      enforceResultSize(data, data.length * (purpose === 'score' ? writtenBytes : NUMBER_BYTES * kept));
    },
  };
}
