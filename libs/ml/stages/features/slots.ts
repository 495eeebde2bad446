import { enforceLimit } from '../../../core/index.ts';
import { type DensePart, forEachEntry, slotName, type VectorColumn, type VectorPart } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';

function expand(part: VectorPart, rows: number): DensePart[] {
  if (part.kind === 'dense') return [part];
  const slots = Array.from(
    { length: part.width },
    (_, slot): DensePart => ({ kind: 'dense', name: slotName(part, slot), values: new Float64Array(rows) }),
  );
  forEachEntry(part, (row, slot, value) => {
    slots[slot].values[row] = value;
  });
  return slots;
}

/** Each slot as a part of its own. */
export function denseParts(vector: VectorColumn): DensePart[] {
  enforceLimit(ML_LIMITS.denseCells, vector.width * vector.length, 'A vector');
  return vector.parts.flatMap((part) => expand(part, vector.length));
}
