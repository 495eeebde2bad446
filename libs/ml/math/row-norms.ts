import {
  type OneHotPart,
  type SparsePart,
  type VectorColumn,
  type VectorPart,
  vectorColumn,
} from '../../frame/index.ts';

/** Adds a value to a p-norm whose root has yet to be taken. */
function accumulate(total: number, value: number, p: number): number {
  const size = Math.abs(value);
  if (p === 2) return total + size * size;
  if (p === 1) return total + size;
  return p === Number.POSITIVE_INFINITY ? Math.max(total, size) : total + size ** p;
}

/** The p-norm of each row. */
export function rowNorms(vector: VectorColumn, p: number): Float64Array {
  const norms = new Float64Array(vector.length);
  for (const part of vector.parts) {
    if (part.kind === 'sparse') {
      const { offsets, values } = part;
      for (let row = 0; row < norms.length; row++)
        for (let at = offsets[row]; at < offsets[row + 1]; at++) norms[row] = accumulate(norms[row], values[at], p);
      continue;
    }
    const { values } = part;
    const slots = part.kind === 'dense' ? undefined : (part satisfies OneHotPart).slots;
    for (let row = 0; row < norms.length; row++)
      if (!slots || slots[row] >= 0) norms[row] = accumulate(norms[row], values ? values[row] : 1, p);
  }
  if (p === 1 || p === Number.POSITIVE_INFINITY) return norms;
  for (let row = 0; row < norms.length; row++) norms[row] = p === 2 ? Math.sqrt(norms[row]) : norms[row] ** (1 / p);
  return norms;
}

function unitSparse(part: SparsePart, norms: Float64Array): SparsePart {
  const { offsets, values } = part;
  const scaled = new Float64Array(values.length);
  for (let row = 0; row < norms.length; row++) {
    const norm = norms[row] === 0 ? 1 : norms[row];
    for (let at = offsets[row]; at < offsets[row + 1]; at++) scaled[at] = values[at] / norm;
  }
  return { ...part, values: scaled };
}

/** Each row divided by its norm. A row of zeros stays as it is. */
export function unitRows(vector: VectorColumn, norms: Float64Array): VectorColumn {
  const parts = vector.parts.map((part): VectorPart => {
    if (part.kind === 'sparse') return unitSparse(part, norms);
    const { name, values } = part;
    const scaled = new Float64Array(norms.length);
    for (let row = 0; row < scaled.length; row++)
      scaled[row] = (values ? values[row] : 1) / (norms[row] === 0 ? 1 : norms[row]);
    return part.kind === 'dense'
      ? { kind: 'dense', name, values: scaled }
      : { ...(part satisfies OneHotPart), values: scaled };
  });
  return vectorColumn(vector.length, parts);
}
