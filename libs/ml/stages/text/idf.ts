import { z } from 'zod';
import {
  forEachEntry,
  NUMBER_BYTES,
  type OneHotPart,
  type VectorPart,
  vectorColumn,
  widthOf,
} from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { inputCol, outputCol, pairWiring, slotBySlot, vectorInput } from '../shared/index.ts';
import { bySlot, packSlots, unpackSlots } from './by-slot.ts';

/** A stored value whose weight is 0 stays stored, as in Spark. XGBoost can tell it from an absent one. */
function weighted(part: VectorPart, idf: Float64Array, offset: number): VectorPart {
  if (part.kind === 'dense')
    return { kind: 'dense', name: part.name, values: part.values.map((own) => own * idf[offset]) };
  if (part.kind !== 'sparse') part satisfies OneHotPart;
  const { slots, values: counts } = part;
  const values = new Float64Array(slots.length);
  for (let at = 0; at < slots.length; at++)
    if (slots[at] >= 0) values[at] = (counts ? counts[at] : 1) * idf[offset + slots[at]];
  return { ...part, values };
}

export const idf = defineStage({
  type: 'IDF',
  summary: 'Multiplies each count by ln((rows + 1) / (rows with the term + 1)), so that rare terms weigh more.',
  params: z.strictObject({
    inputCol,
    outputCol,
    minDocFreq: z.int().min(0).default(0).describe('A term that is in fewer rows gets a weight of 0.'),
  }),
  state: z.strictObject({ idf: bySlot }),
  example: { inputCol: 'features', outputCol: 'weighted', minDocFreq: 2 },
  wiring: (params, state) => ({ ...pairWiring(params), unpacks: state?.idf.width }),

  fit(frame, { inputCol, minDocFreq }) {
    const vector = vectorInput(frame, inputCol);
    const rows = new Float64Array(vector.width);
    let offset = 0;
    for (const part of vector.parts) {
      forEachEntry(part, (_, slot, value) => {
        if (value > 0) rows[offset + slot]++;
      });
      offset += widthOf(part);
    }
    return { idf: packSlots(rows.map((own) => (own >= minDocFreq ? Math.log((frame.length + 1) / (own + 1)) : 0))) };
  },

  lineage: slotBySlot,

  load({ inputCol, outputCol }, state) {
    const weights = unpackSlots(state.idf);
    return (frame, verdicts) => {
      let end = 0;
      const parts = vectorInput(frame, inputCol, weights.length).parts.map((part) => {
        if (part.kind === 'sparse') verdicts.budget?.hold(NUMBER_BYTES * part.values.length);
        end += widthOf(part);
        return weighted(part, weights, end - widthOf(part));
      });
      return frame.with([[outputCol, vectorColumn(frame.length, parts)]]);
    };
  },
});
