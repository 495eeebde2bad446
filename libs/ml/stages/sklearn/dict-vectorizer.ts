import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { type Frame, isScalar, vectorColumn } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { CategoryLookup } from '../features/categories.ts';
import { checkState, columnName, numberInput, outputCol, picked } from '../shared/index.ts';

const keySchema = z.strictObject({
  /** Absent for a number, which has one slot. Text has a slot for each of these. */
  labels: z.array(z.string()).optional(),
  slots: z.array(z.int().min(0)).min(1),
});

/** A key's entry in each row. The slot is -1 where it has none. */
interface Entries {
  readonly slots: Int32Array;
  readonly values?: Float64Array;
}

function entriesOf(input: string, { labels, slots: table }: z.output<typeof keySchema>): (frame: Frame) => Entries {
  checkState(table.length === (labels?.length ?? 1), `${quote(input)} lacks a slot`);
  if (!labels)
    return (frame) => {
      const { values, nulls } = numberInput(frame, input);
      const slots = new Int32Array(frame.length).fill(table[0]);
      for (let row = 0; nulls && row < slots.length; row++) if (nulls[row]) slots[row] = -1;
      return { slots, values };
    };
  const lookup = new CategoryLookup(labels);
  const slotOf = Int32Array.from([...table, -1]);
  return (frame) => {
    const column = frame.column(input);
    checkState(isScalar(column), `${quote(input)} is a ${column.type}`);
    const indexes = lookup.indexes(column);
    const slots = new Int32Array(frame.length);
    for (let row = 0; row < slots.length; row++) slots[row] = slotOf[indexes[row]];
    return { slots };
  };
}

export const dictVectorizer = defineStage({
  type: 'DictVectorizer',
  summary: 'Gives a slot to each number, and to each value of a text. A null is a key that the record lacks.',
  params: z.strictObject({ inputCols: z.array(columnName).min(1).describe('The keys of the records.'), outputCol }),
  state: z.strictObject({ keys: z.array(keySchema), names: z.array(z.string()) }),
  example: { inputCols: ['color', 'x'], outputCol: 'vectorized' },
  wiring: ({ inputCols, outputCol }, state) => ({
    derives: [{ output: outputCol, from: inputCols, categories: state?.keys.map(({ labels }) => labels) }],
  }),
  lineage(_params, { keys, names }) {
    const keyOf = new Int32Array(names.length);
    for (const [key, { slots }] of keys.entries()) for (const slot of slots) keyOf[slot] = key;
    return picked(keyOf);
  },
  load({ inputCols, outputCol }, { keys, names }) {
    const used = keys.flatMap(({ slots }) => slots);
    const isOneToOne = new Set(used).size === used.length && used.every((slot) => slot < names.length);
    checkState(keys.length === inputCols.length && isOneToOne, 'each key needs slots of its own');
    const readers = keys.map((key, at) => entriesOf(inputCols[at], key));
    return (frame) => {
      const byKey = readers.map((read) => read(frame));
      const offsets = new Int32Array(frame.length + 1);
      const slots = new Int32Array(frame.length * byKey.length);
      const values = new Float64Array(slots.length);
      let count = 0;
      for (let row = 0; row < frame.length; row++) {
        for (const entries of byKey) {
          const slot = entries.slots[row];
          if (slot < 0) continue;
          // An insertion sort, which has nothing to move when the vocabulary is sorted, as it is by default.
          let at = count++;
          for (; at > offsets[row] && slots[at - 1] > slot; at--)
            [slots[at], values[at]] = [slots[at - 1], values[at - 1]];
          slots[at] = slot;
          values[at] = entries.values ? entries.values[row] : 1;
        }
        offsets[row + 1] = count;
      }
      const stored = { offsets, slots: slots.subarray(0, count), values: values.subarray(0, count) };
      const part = { kind: 'sparse', name: 'record', width: names.length, labels: names, ...stored } as const;
      return frame.with([[outputCol, vectorColumn(frame.length, [part])]]);
    };
  },
});
