import { z } from 'zod';
import { type VectorPart, vectorColumn } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { product } from '../features/product.ts';
import { denseParts } from '../features/slots.ts';
import { checkState, doubles, inputCol, outputCol, pairWiring, picked, vectorInput } from '../shared/index.ts';

export const slotProducts = defineStage({
  type: 'SlotProducts',
  summary: "Multiplies slots with each other, as scikit-learn's PolynomialFeatures does.",
  params: z.strictObject({ inputCol, outputCol }),
  /** Each term lists the slots that are its factors. */
  state: z.strictObject({ width: z.int().min(1), terms: z.array(z.array(z.int().min(0))).min(1) }),
  example: { inputCol: 'features', outputCol: 'products' },
  wiring: pairWiring,
  lineage: (_params, { terms }) => ({ placesOf: (slot) => terms[slot] }),
  load({ inputCol, outputCol }, { width, terms }) {
    checkState(
      terms.every((term) => term.every((slot) => slot < width)),
      'a term has a factor that is no slot',
    );
    return (frame) => {
      const slots = denseParts(vectorInput(frame, inputCol, width));
      const parts = terms.map((term) =>
        product(
          term.map((slot) => slots[slot]),
          frame.length,
        ),
      );
      return frame.with([[outputCol, vectorColumn(frame.length, parts)]]);
    };
  },
});

/** How many of the sorted edges are at or below a value. */
export function countAtMost(edges: readonly number[], value: number): number {
  let [low, high] = [0, edges.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (edges[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const slotBins = defineStage({
  type: 'SlotBins',
  summary: "Gives each slot's bin, as a number or one-hot, as scikit-learn's KBinsDiscretizer does.",
  params: z.strictObject({ inputCol, outputCol }),
  state: z.strictObject({
    /** For each slot, the edges between its bins. */
    edges: z.array(doubles).min(1),
    oneHot: z.boolean(),
    /** A value just below an edge counts as on it, as in older releases. */
    tolerant: z.boolean(),
  }),
  example: { inputCol: 'features', outputCol: 'bins' },
  wiring: pairWiring,
  lineage: (_params, { edges, oneHot }) =>
    picked(edges.flatMap(({ length }, slot) => new Array<number>(oneHot ? length + 1 : 1).fill(slot))),
  load: (params, state) => (frame) => {
    const { edges, oneHot, tolerant } = state;
    const parts = denseParts(vectorInput(frame, params.inputCol, edges.length)).map(
      ({ name, values }, slot): VectorPart => {
        const bins = new Int32Array(values.length);
        for (let row = 0; row < bins.length; row++) {
          const value = values[row];
          bins[row] = countAtMost(edges[slot], tolerant ? value + (1e-8 + 1e-5 * Math.abs(value)) : value);
        }
        if (oneHot) return { kind: 'oneHot', name, width: edges[slot].length + 1, slots: bins };
        return { kind: 'dense', name, values: Float64Array.from(bins) };
      },
    );
    return frame.with([[params.outputCol, vectorColumn(frame.length, parts)]]);
  },
});
