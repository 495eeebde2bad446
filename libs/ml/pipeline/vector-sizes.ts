import {
  CHARACTER_BYTES,
  type Frame,
  NUMBER_BYTES,
  type OneHotPart,
  type ScalarColumn,
  type SparsePart,
  type VectorPart,
} from '../../frame/index.ts';

/** The memory that a pipeline's vectors take for each row. Their layout is fixed by the model, so any one row shows it. */
export interface VectorSizes {
  /**
   * Numbers in the vectors that stages make on the way. A one-hot part is one number, however wide it is. So is a sparse
   * part, whose entries vary by row: the stage that makes them counts them against the batch's budget.
   */
  readonly working: number;
  /** Numbers in the outputs' vectors. */
  readonly kept: number;
  /** Bytes in the outputs' vectors once they are written out, zeros included. */
  readonly writtenBytes: number;
}

function partsOf(frames: readonly Frame[]): VectorPart[] {
  const columns = new Set(frames.flatMap((frame) => frame.columns.map(([, column]) => column)));
  return [...columns].flatMap((column) => {
    if (column.type === 'vector') return column.parts;
    column satisfies ScalarColumn;
    return [];
  });
}

/** Vectors share their arrays, and a shared one counts once. */
function countArrays(frames: readonly Frame[]): number {
  return new Set(
    partsOf(frames).map((part) =>
      part.kind === 'dense' ? part.values : (part satisfies OneHotPart | SparsePart).slots,
    ),
  ).size;
}

/** `steps` are the frames that the stages gave. */
export function measureVectors(steps: readonly Frame[], outputs: Frame): VectorSizes {
  const kept = countArrays([outputs]);
  const bytesOf = (part: VectorPart): number => (part.kind === 'dense' ? NUMBER_BYTES : CHARACTER_BYTES * part.width);
  return {
    working: countArrays([...steps, outputs]) - kept,
    kept,
    writtenBytes: partsOf([outputs]).reduce((sum, part) => sum + bytesOf(part), 0),
  };
}
