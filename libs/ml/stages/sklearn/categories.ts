import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { type Frame, isScalar, isText, type VectorPart, type Verdicts, vectorColumn } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage, type Wiring } from '../../stage.ts';
import { CategoryLookup, categoryAt } from '../features/categories.ts';
import { checkState, doubles, inputCol, outputCol } from '../shared/index.ts';

/** A value's index is that of its label. The two indexes after the labels are for a missing and for an unseen value. */
const categoriesShape = {
  /** The feature, for messages and explanations. */
  name: z.string(),
  labels: z.array(z.string()).max(ML_LIMITS.categories.max),
  acceptsMissing: z.boolean(),
  acceptsUnseen: z.boolean(),
};

export type Categories = z.output<z.ZodObject<typeof categoriesShape>>;

const params = z.strictObject({ inputCol, outputCol });

const wiring = ({ inputCol, outputCol }: z.output<typeof params>, state?: Categories): Wiring => ({
  derives: [{ output: outputCol, from: [inputCol], labels: state?.labels }],
});

function indexer(input: string, { name, labels, acceptsMissing, acceptsUnseen }: Categories) {
  const lookup = new CategoryLookup(labels);
  return (frame: Frame, verdicts: Verdicts): Float64Array => {
    const column = frame.column(input);
    checkState(isScalar(column), `${quote(input)} is a ${column.type}`);
    const indexes = lookup.indexes(column);
    for (let row = 0; row < indexes.length; row++) {
      if (indexes[row] < labels.length) continue;
      if (isText(column) ? column.codes[row] < 0 : Number.isNaN(column.values[row])) {
        if (!acceptsMissing) verdicts.fail(row, 'NULL_VALUE', `${quote(name)} is missing, which training did not see`);
        continue;
      }
      indexes[row]++;
      if (acceptsUnseen) continue;
      const category = quote(categoryAt(column, row) ?? '');
      verdicts.fail(row, 'UNSEEN_CATEGORY', `${quote(name)} is ${category}, which training did not see`);
    }
    return indexes;
  };
}

export const categorySlots = defineStage({
  type: 'CategorySlots',
  summary: "One-hot encodes a category as scikit-learn's OneHotEncoder does: some may share a slot, or have none.",
  params,
  state: z.strictObject({
    ...categoriesShape,
    /** By index: the slot that is set, or -1. */
    slots: z.array(z.int().min(-1)),
    slotLabels: z.array(z.string()),
  }),
  example: { inputCol: 'color', outputCol: 'colorSlots' },
  wiring,
  load({ inputCol, outputCol }, state) {
    const { name, slotLabels: labels } = state;
    const table = Int32Array.from(state.slots);
    const isComplete = table.length === state.labels.length + 2 && state.slots.every((slot) => slot < labels.length);
    checkState(isComplete, 'each category needs a slot');
    const indexesOf = indexer(inputCol, state);
    return (frame, verdicts) => {
      const indexes = indexesOf(frame, verdicts);
      const slots = new Int32Array(indexes.length);
      for (let row = 0; row < slots.length; row++) slots[row] = table[indexes[row]];
      const parts: VectorPart[] =
        labels.length > 0 ? [{ kind: 'oneHot', name, width: labels.length, slots, labels }] : [];
      return frame.with([[outputCol, vectorColumn(frame.length, parts)]]);
    };
  },
});

export const categoryValues = defineStage({
  type: 'CategoryValues',
  summary: "Gives each category its own numbers, as scikit-learn's OrdinalEncoder and TargetEncoder do.",
  params,
  /** For each slot of the result, its value by index. */
  state: z.strictObject({ ...categoriesShape, tables: z.array(doubles).min(1) }),
  example: { inputCol: 'color', outputCol: 'colorValues' },
  wiring,
  load({ inputCol, outputCol }, state) {
    const tables = state.tables.map((table) => Float64Array.from(table));
    checkState(
      tables.every(({ length }) => length === state.labels.length + 2),
      'each category needs a value',
    );
    const indexesOf = indexer(inputCol, state);
    return (frame, verdicts) => {
      const indexes = indexesOf(frame, verdicts);
      const parts = tables.map((table, slot): VectorPart => {
        const values = new Float64Array(indexes.length);
        for (let row = 0; row < values.length; row++) values[row] = table[indexes[row]];
        return { kind: 'dense', name: tables.length > 1 ? `${state.name}[${slot}]` : state.name, values };
      });
      return frame.with([[outputCol, vectorColumn(frame.length, parts)]]);
    };
  },
});
