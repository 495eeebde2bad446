import type { OneHotPart, SparsePart, VectorColumn } from '../../frame/index.ts';

function addSparseProducts(part: SparsePart, coefficients: ArrayLike<number>, offset: number, out: Float64Array): void {
  const { offsets, slots, values } = part;
  for (let row = 0; row < out.length; row++) {
    let sum = 0;
    for (let at = offsets[row]; at < offsets[row + 1]; at++) sum += coefficients[offset + slots[at]] * values[at];
    out[row] += sum;
  }
}

/** `start` plus each row's dot product with the coefficients. */
export function margins(
  vector: VectorColumn,
  coefficients: ArrayLike<number>,
  start: number,
  out: Float64Array = new Float64Array(vector.length),
): Float64Array {
  out.fill(start);
  let offset = 0;
  for (const part of vector.parts) {
    if (part.kind === 'dense') {
      const { values } = part;
      const coefficient = coefficients[offset++];
      for (let row = 0; row < out.length; row++) out[row] += coefficient * values[row];
      continue;
    }
    if (part.kind === 'sparse') {
      addSparseProducts(part, coefficients, offset, out);
      offset += part.width;
      continue;
    }
    const { slots, values } = part satisfies OneHotPart;
    for (let row = 0; row < out.length; row++)
      if (slots[row] >= 0) out[row] += coefficients[offset + slots[row]] * (values ? values[row] : 1);
    offset += part.width;
  }
  return out;
}

/** The sum of the rows, each times its factor. */
export function weightedSum(vector: VectorColumn, factors: Float64Array): Float64Array {
  const sums = new Float64Array(vector.width);
  let offset = 0;
  for (const part of vector.parts) {
    if (part.kind === 'dense') {
      const { values } = part;
      let sum = 0;
      for (let row = 0; row < factors.length; row++) sum += factors[row] * values[row];
      sums[offset++] = sum;
      continue;
    }
    if (part.kind === 'sparse') {
      const { offsets, slots, values } = part;
      for (let row = 0; row < factors.length; row++)
        for (let at = offsets[row]; at < offsets[row + 1]; at++) sums[offset + slots[at]] += factors[row] * values[at];
      offset += part.width;
      continue;
    }
    const { slots, values } = part satisfies OneHotPart;
    for (let row = 0; row < factors.length; row++)
      if (slots[row] >= 0) sums[offset + slots[row]] += factors[row] * (values ? values[row] : 1);
    offset += part.width;
  }
  return sums;
}
