import { type OneHotPart, rowValuesOf, type VectorColumn, type VectorPart, vectorColumn } from '../../frame/index.ts';

/** The p-norm of each row. */
export function rowNorms(vector: VectorColumn, p: number): Float64Array {
  const norms = new Float64Array(vector.length);
  for (const part of vector.parts) {
    const { values } = part;
    const slots = part.kind === 'dense' ? undefined : (part satisfies OneHotPart).slots;
    for (let row = 0; row < norms.length; row++) {
      if (slots && slots[row] < 0) continue;
      const size = values ? Math.abs(values[row]) : 1;
      if (p === 2) norms[row] += size * size;
      else if (p === 1) norms[row] += size;
      else if (p === Number.POSITIVE_INFINITY) norms[row] = Math.max(norms[row], size);
      else norms[row] += size ** p;
    }
  }
  if (p === 1 || p === Number.POSITIVE_INFINITY) return norms;
  for (let row = 0; row < norms.length; row++) norms[row] = p === 2 ? Math.sqrt(norms[row]) : norms[row] ** (1 / p);
  return norms;
}

/** Each row divided by its norm. A row of zeros stays as it is. */
export function unitRows(vector: VectorColumn, norms: Float64Array): VectorColumn {
  const parts = vector.parts.map((part): VectorPart => {
    const { name } = part;
    const values = rowValuesOf(part);
    const scaled = new Float64Array(norms.length);
    for (let row = 0; row < scaled.length; row++)
      scaled[row] = (values ? values[row] : 1) / (norms[row] === 0 ? 1 : norms[row]);
    return part.kind === 'dense' ? { kind: 'dense', name, values: scaled } : { ...part, values: scaled };
  });
  return vectorColumn(vector.length, parts);
}
