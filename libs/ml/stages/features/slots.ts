import { enforceLimit } from '../../../core/index.ts';
import {
  type DensePart,
  oneHotSlotName,
  slotValues,
  type VectorColumn,
  type VectorPart,
  vectorColumn,
  widthOf,
} from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { checkState } from '../shared/index.ts';

function slotOf(part: VectorPart, slot: number, rows: number): DensePart {
  if (part.kind === 'dense') return part;
  const values = slotValues(vectorColumn(rows, [part]), slot);
  return { kind: 'dense', name: oneHotSlotName(part, slot), values };
}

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
    return slotOf(vector.parts[index], slot - starts[index], vector.length);
  };
}

export function denseParts(vector: VectorColumn): DensePart[] {
  enforceLimit(ML_LIMITS.denseCells, vector.width * vector.length, 'A vector');
  return vector.parts.flatMap((part) =>
    Array.from({ length: widthOf(part) }, (_, slot) => slotOf(part, slot, vector.length)),
  );
}
