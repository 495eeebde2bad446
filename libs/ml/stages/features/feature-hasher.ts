import { z } from 'zod';
import { murmur3, quote, ScorelineError } from '../../../core/index.ts';
import {
  type Column,
  ENTRY_BYTES,
  isNull,
  isText,
  type NumberColumn,
  SparseBuilder,
  type SparseRows,
  type TextColumn,
  vectorColumn,
} from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage } from '../../stage.ts';
import { columnName, noState, outputCol } from '../shared/index.ts';
import { categoryAt } from './categories.ts';

const SEED = 42;

/** What one column adds to each row: a slot, or -1 for a null, and a value, which is 1 if there are none. */
interface Entries {
  readonly slots: Int32Array;
  readonly values?: Float64Array;
}

function slotOf(text: string, width: number): number {
  // Java encodes half of a surrogate pair as a question mark.
  const hash = murmur3(Buffer.from(text.replace(/\p{Surrogate}/gu, '?')), SEED);
  return ((hash % width) + width) % width;
}

function hashable(name: string, column: Column): TextColumn | NumberColumn {
  if (column.type === 'string' || column.type === 'double' || column.type === 'long' || column.type === 'boolean')
    return column;
  throw new ScorelineError(
    'WRONG_TYPE',
    `Column ${quote(name)} is of type ${column.type}, but must be a number, a boolean or text`,
  );
}

function categoryEntries(name: string, column: TextColumn | NumberColumn, width: number): Entries {
  const keys = isText(column) ? column.codes : column.values;
  const known = new Map<number, number>();
  const slots = new Int32Array(keys.length).fill(-1);
  for (let row = 0; row < slots.length; row++) {
    if (isNull(column, row)) continue;
    const key = keys[row];
    // A map takes -0 for 0, and longs beyond 2^53 share their nearest double.
    const isOwnKey = !Object.is(key, -0) && !(Math.abs(key) > Number.MAX_SAFE_INTEGER);
    slots[row] =
      (isOwnKey ? known.get(key) : undefined) ?? slotOf(`${name}=${categoryAt(column, row) ?? 'NaN'}`, width);
    if (isOwnKey) known.set(key, slots[row]);
  }
  return { slots };
}

function numberEntries(name: string, { values, nulls }: NumberColumn, width: number): Entries {
  const slots = new Int32Array(values.length).fill(slotOf(name, width));
  for (let row = 0; nulls && row < slots.length; row++) if (nulls[row]) slots[row] = -1;
  return { slots, values };
}

function entriesOf(
  name: string,
  given: Column,
  { numFeatures, categoricalCols }: { numFeatures: number; categoricalCols: readonly string[] },
): Entries {
  const column = hashable(name, given);
  return isText(column) || column.type === 'boolean' || categoricalCols.includes(name)
    ? categoryEntries(name, column, numFeatures)
    : numberEntries(name, column, numFeatures);
}

/** Entries that share a slot are added up in the order of their columns, as Spark rounds. Zeros are stored, as in Spark. */
function merge(columns: readonly Entries[], rows: number): SparseRows {
  const builder = new SparseBuilder(rows);
  const count = columns.length;
  // A key is a slot and a column in one number, so that a plain sort orders by both.
  const keys = new Float64Array(count);
  for (let row = 0; row < rows; row++) {
    for (let at = 0; at < count; at++) keys[at] = columns[at].slots[row] * count + at;
    keys.sort();
    let sum = 0;
    for (let at = 0; at < count; at++) {
      if (keys[at] < 0) continue;
      const { slots, values } = columns[keys[at] % count];
      sum += values ? values[row] : 1;
      if (at + 1 < count && Math.floor(keys[at + 1] / count) === slots[row]) continue;
      builder.add(row, slots[row], sum);
      sum = 0;
    }
  }
  return builder.build();
}

export const featureHasher = defineStage({
  type: 'FeatureHasher',
  summary:
    "Hashes columns into one sparse vector. A number goes to the slot of its column's name, a category adds 1 to the slot of `name=value`, and a null adds nothing.",
  params: z.strictObject({
    inputCols: z
      .array(columnName)
      .min(1)
      .describe('The columns to hash. The letter case of each name changes its slots.'),
    outputCol,
    numFeatures: z
      .int()
      .min(1)
      .max(ML_LIMITS.hashedSlots.max)
      .default(2 ** 18)
      .describe('The number of slots.'),
    categoricalCols: z
      .array(columnName)
      .default([])
      .describe('Those numeric `inputCols` that are categories, as text and booleans always are.'),
  }),
  state: noState,
  example: { inputCols: ['x', 'color', 'n', 'gappy'], outputCol: 'hashed', numFeatures: 16, categoricalCols: ['n'] },

  // The long 1 and the double 1.0 are different categories.
  wiring: ({ inputCols, outputCol, categoricalCols }) => ({
    derives: [{ output: outputCol, from: inputCols }],
    identifiers: categoricalCols,
  }),

  fit(_frame, { inputCols, categoricalCols }, context) {
    for (const name of categoricalCols.filter((own) => !inputCols.includes(own)))
      context.warn(
        `categoricalCols has ${quote(name)}, which is not in inputCols with that spelling, and so has no effect`,
      );
    return {};
  },

  lineage: (params) => ({ entriesOf: (input, column) => entriesOf(params.inputCols[input], column, params) }),

  load(params) {
    const { inputCols, outputCol, numFeatures: width } = params;
    return (frame, verdicts) => {
      verdicts.budget?.hold(ENTRY_BYTES * inputCols.length * frame.length);
      const entries = inputCols.map((name) => entriesOf(name, frame.column(name), params));
      const part = { kind: 'sparse', name: outputCol, width, ...merge(entries, frame.length) } as const;
      return frame.with([[outputCol, vectorColumn(frame.length, [part])]]);
    };
  },
});
