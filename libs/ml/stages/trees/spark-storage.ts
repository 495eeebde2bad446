import { z } from 'zod';
import {
  SparseBuilder,
  type SparseRows,
  slotAt,
  sparseRowsOf,
  type VectorColumn,
  type VectorPart,
  vectorColumn,
  widthOf,
} from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { columnName, double, inputCol, noState, outputCol, slotBySlot, vectorInput } from '../shared/index.ts';

/** The smallest float32 above zero. No split lies between the two. */
const STORED_ZERO = 2 ** -149;

/** Spark's rule for the form that takes less room. */
const isSmallerSparse = (nonZeros: number, width: number): boolean => 1.5 * (nonZeros + 1) < width;

/** The vector with `mark` of each entry that Spark stores: all of a dense row's, and the `entries` of a sparse row. */
function markStored(
  { length, parts }: VectorColumn,
  entries: SparseRows,
  isDense: (row: number) => boolean,
  mark: (value: number) => number,
): VectorColumn {
  const next = entries.offsets.slice(0, length);
  let end = 0;
  const marked = parts.map((part): VectorPart => {
    const [first, width] = [end, widthOf(part)];
    end += width;
    const forEachStored = (visit: (row: number, slot: number) => void): void => {
      for (let row = 0; row < length; row++) {
        if (isDense(row)) for (let slot = 0; slot < width; slot++) visit(row, slot);
        else
          for (; next[row] < entries.offsets[row + 1] && entries.slots[next[row]] < end; next[row]++)
            visit(row, entries.slots[next[row]] - first);
      }
    };
    if (part.kind === 'dense') {
      const values = new Float64Array(length);
      forEachStored((row) => {
        values[row] = mark(part.values[row]);
      });
      return { kind: 'dense', name: part.name, values };
    }
    const [own, builder] = [vectorColumn(length, [part]), new SparseBuilder(length)];
    forEachStored((row, slot) => builder.add(row, slot, mark(slotAt(own, row, slot) ?? 0)));
    return { kind: 'sparse', name: part.name, width, labels: part.labels, ...builder.build() };
  });
  return vectorColumn(length, marked);
}

export const markSparkStorage = defineStage({
  type: 'MarkSparkStorage',
  summary:
    'Leaves as 0 only the entries that Spark does not store, which XGBoost4J-Spark before 3.0 takes as missing. A stored zero becomes tiny.',
  params: z.strictObject({
    inputCol,
    outputCol,
    storageCol: columnName.describe(
      'The vector whose non-zeros a sparse row stores: `inputCol`, or what was scaled to it.',
    ),
    storage: z
      .enum(['sparse', 'smaller'])
      .describe('Whether every row is sparse, or each has the smaller form, as it has from a VectorAssembler.'),
    missing: double.optional().describe('A value that is missing too. It becomes NaN.'),
  }),
  state: noState,
  example: { inputCol: 'features', outputCol: 'marked', storageCol: 'features', storage: 'smaller' },

  wiring: ({ inputCol, storageCol, outputCol }) => ({
    derives: [{ output: outputCol, from: [...new Set([inputCol, storageCol])] }],
  }),

  fit: () => ({}),

  lineage: slotBySlot,

  load({ inputCol, outputCol, storageCol, storage, missing = Number.NaN }) {
    const marker = Math.fround(missing);
    const mark = (value: number): number => {
      const single = Math.fround(value);
      if (single === marker) return Number.NaN;
      return single === 0 ? STORED_ZERO : value;
    };
    return (frame) => {
      const vector = vectorInput(frame, inputCol);
      const entries = sparseRowsOf(vectorInput(frame, storageCol, vector.width));
      const isDense = (row: number): boolean =>
        storage === 'smaller' && !isSmallerSparse(entries.offsets[row + 1] - entries.offsets[row], vector.width);
      return frame.with([[outputCol, markStored(vector, entries, isDense, mark)]]);
    };
  },
});
