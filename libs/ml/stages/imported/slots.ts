import { enforceLimit } from '../../../core/index.ts';
import { type DensePart, slotValues, type VectorColumn, vectorColumn, widthOf } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { checkState } from '../shared/index.ts';

/** Each slot as a part of its own, built only when it is asked for. */
export function slotReader(vector: VectorColumn): (slot: number) => DensePart {
  const starts: number[] = [];
  let width = 0;
  for (const part of vector.parts) {
    starts.push(width);
    width += widthOf(part);
  }
  return (slot) => {
    checkState(slot < width, `a vector of ${width} slots has no slot ${slot}`);
    const index = starts.findLastIndex((start) => start <= slot);
    const part = vector.parts[index];
    if (part.kind === 'dense') return part;
    const local = slot - starts[index];
    const values = slotValues(vectorColumn(vector.length, [part]), local);
    return { kind: 'dense', name: `${part.name}=${part.labels?.[local] ?? local}`, values };
  };
}

export function denseParts(vector: VectorColumn): DensePart[] {
  enforceLimit(ML_LIMITS.denseCells, vector.width * vector.length, 'A vector');
  const read = slotReader(vector);
  return Array.from({ length: vector.width }, (_, slot) => read(slot));
}
