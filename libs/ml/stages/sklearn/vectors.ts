import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { forEachEntry, type NamedColumn, type VectorPart, vectorColumn } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { slicer } from '../features/slicing.ts';
import { denseParts } from '../features/slots.ts';
import {
  columnName,
  inputCol,
  noState,
  outputCol,
  pairWiring,
  picked,
  slotBySlot,
  vectorInput,
} from '../shared/index.ts';

const FLOAT32_MAX = 3.4028234663852886e38;

const RANGES = {
  any: { low: Number.NEGATIVE_INFINITY, high: Number.POSITIVE_INFINITY, wanted: '' },
  finite: { low: -Number.MAX_VALUE, high: Number.MAX_VALUE, wanted: 'finite' },
  float32: { low: -FLOAT32_MAX, high: FLOAT32_MAX, wanted: 'within the range of float32' },
  positive: { low: Number.MIN_VALUE, high: Number.MAX_VALUE, wanted: 'finite and above 0' },
};

function allWithin(values: Float64Array, low: number, high: number, missing: boolean): boolean {
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (!(value >= low && value <= high) && !(missing && Number.isNaN(value))) return false;
  }
  return true;
}

export const vectorCheck = defineStage({
  type: 'VectorCheck',
  summary: 'Fails the rows for which scikit-learn would raise an error: those with a missing or an infinite value.',
  params: z.strictObject({
    inputCol,
    outputCol,
    missing: z.boolean().describe('Whether a value may be missing.'),
    range: z.enum(['any', 'finite', 'float32', 'positive']).describe('The values that are accepted.'),
  }),
  state: noState,
  example: { inputCol: 'features', outputCol: 'checked', missing: false, range: 'finite' },
  wiring: pairWiring,
  lineage: slotBySlot,
  load({ inputCol, outputCol, missing, range }) {
    const { low, high, wanted } = RANGES[range];
    return (frame, verdicts) => {
      const vector = vectorInput(frame, inputCol);
      for (const part of vector.parts) {
        if (!part.values || allWithin(part.values, low, high, missing)) continue;
        const name = quote(part.name);
        forEachEntry(part, (row, _, value) => {
          if (value < low || value > high)
            verdicts.fail(row, 'INVALID_VALUE', `${name} is ${value}, but the model needs it to be ${wanted}`);
          else if (Number.isNaN(value) && !missing)
            verdicts.fail(row, 'NULL_VALUE', `${name} is missing or NaN, which this model does not accept`);
        });
      }
      return frame.with([[outputCol, vector]]);
    };
  },
});

export const vectorToColumns = defineStage({
  type: 'VectorToColumns',
  summary: 'Gives some slots of a vector a column each.',
  params: z
    .strictObject({
      inputCol,
      slots: z.array(z.int().min(0)).describe('The slots to take.'),
      outputCols: z.array(columnName).min(1).describe('The column to write for each slot.'),
    })
    .refine(({ slots, outputCols }) => slots.length === outputCols.length, 'needs a column for each slot'),
  state: noState,
  example: { inputCol: 'features', slots: [2, 0], outputCols: ['last', 'first'] },
  wiring: ({ inputCol, outputCols }) => ({ derives: outputCols.map((output) => ({ output, from: [inputCol] })) }),
  lineage: ({ slots, outputCols }, _state, output) => picked([slots[outputCols.lastIndexOf(output)]]),
  load({ inputCol, slots, outputCols }, _state, wanted) {
    const picks = outputCols.flatMap((name, at) => (wanted(name) ? { name, slot: slots[at] } : []));
    const slice = slicer(picks.map(({ slot }) => slot));
    return (frame) => {
      const parts = denseParts(slice(vectorInput(frame, inputCol)));
      return frame.with(picks.map(({ name }, at): NamedColumn => [name, { type: 'double', values: parts[at].values }]));
    };
  },
});

/** The smallest float32 above zero. No split lies between the two. */
const STORED_ZERO = 2 ** -149;

export const markStoredZeros = defineStage({
  type: 'MarkStoredZeros',
  summary:
    "Makes a sparse vector's stored zeros tiny, so that XGBoost's trees can tell them from the entries that are absent.",
  params: z.strictObject({ inputCol, outputCol }),
  state: noState,
  example: { inputCol: 'features', outputCol: 'marked' },
  wiring: pairWiring,
  lineage: slotBySlot,
  load: (params) => (frame) => {
    const parts = vectorInput(frame, params.inputCol).parts.map(
      (part): VectorPart =>
        part.kind === 'sparse' && part.values.includes(0)
          ? { ...part, values: part.values.map((value) => (value === 0 ? STORED_ZERO : value)) }
          : part,
    );
    return frame.with([[params.outputCol, vectorColumn(frame.length, parts)]]);
  },
});
