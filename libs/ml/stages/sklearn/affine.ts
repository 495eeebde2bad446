import { z } from 'zod';
import { enforceLimit } from '../../../core/index.ts';
import type { VectorColumn } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { margins } from '../../math/products.ts';
import { checkState, doubles } from '../shared/index.ts';

/** A row of coefficients and an intercept for each output. */
export const affineShape = { coefficients: z.array(doubles).min(1), intercepts: doubles };

export type Affine = z.output<z.ZodObject<typeof affineShape>>;

/** So many rows of a few hundred inputs stay in the processor's cache while every output reads them. */
const BLOCK_ROWS = 256;

/** Adds to two outputs from four inputs at a time, which loads and stores a third as much as one from one does. */
function addBlock(
  inputs: readonly Float64Array[],
  weights: readonly Float64Array[],
  outputs: readonly Float64Array[],
  output: number,
  start: number,
  end: number,
): void {
  const [a, b, first, second] = [weights[output], weights[output + 1], outputs[output], outputs[output + 1]];
  let slot = 0;
  for (; slot + 4 <= inputs.length; slot += 4) {
    const [x0, x1, x2, x3] = [inputs[slot], inputs[slot + 1], inputs[slot + 2], inputs[slot + 3]];
    const [a0, a1, a2, a3] = [a[slot], a[slot + 1], a[slot + 2], a[slot + 3]];
    const [b0, b1, b2, b3] = [b[slot], b[slot + 1], b[slot + 2], b[slot + 3]];
    for (let row = start; row < end; row++) {
      const v0 = x0[row];
      const v1 = x1[row];
      const v2 = x2[row];
      const v3 = x3[row];
      first[row] += a0 * v0 + a1 * v1 + (a2 * v2 + a3 * v3);
      second[row] += b0 * v0 + b1 * v1 + (b2 * v2 + b3 * v3);
    }
  }
  for (; slot < inputs.length; slot++) {
    const values = inputs[slot];
    for (let row = start; row < end; row++) {
      first[row] += a[slot] * values[row];
      second[row] += b[slot] * values[row];
    }
  }
}

/** The width that an affine map reads, and a function that gives each of its outputs for every row. */
export function loadAffine({ coefficients, intercepts }: Affine): {
  width: number;
  apply(vector: VectorColumn): Float64Array[];
} {
  const { length: width } = coefficients[0];
  const aligned = intercepts.length === coefficients.length && coefficients.every(({ length }) => length === width);
  checkState(aligned, 'each output needs an intercept, and a coefficient for each feature');
  enforceLimit(ML_LIMITS.coefficients, width * coefficients.length, 'The model');
  const weights = coefficients.map((own) => Float64Array.from(own));
  return {
    width,
    apply(vector) {
      const inputs = vector.parts.flatMap((part) => (part.kind === 'dense' ? [part.values] : []));
      const paired = inputs.length === width ? weights.length - (weights.length % 2) : 0;
      const outputs = weights.map((own, at) =>
        at < paired ? new Float64Array(vector.length).fill(intercepts[at]) : margins(vector, own, intercepts[at]),
      );
      for (let start = 0; start < vector.length; start += BLOCK_ROWS)
        for (let output = 0; output < paired; output += 2)
          addBlock(inputs, weights, outputs, output, start, Math.min(start + BLOCK_ROWS, vector.length));
      return outputs;
    },
  };
}
