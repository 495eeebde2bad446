import { type SparsePart, type VectorColumn, vectorColumn, widthOf } from '../../frame/index.ts';

export interface UsedSlots {
  /** The vector without the slots of its sparse parts that no row stores. */
  readonly features: VectorColumn;
  /** Puts a value for each of those slots back in its place, with 0 in the others. */
  widen(values: Float64Array): number[];
}

/** `kept` gets the place in the whole vector of each slot that is kept. */
function narrowed({ name, width, offsets, slots, values }: SparsePart, first: number, kept: number[]): SparsePart {
  const places = new Int32Array(width);
  for (let at = 0; at < slots.length; at++) places[slots[at]] = 1;
  let count = 0;
  for (let slot = 0; slot < width; slot++) {
    if (places[slot] === 0) continue;
    places[slot] = count++;
    kept.push(first + slot);
  }
  return { kind: 'sparse', name, width: count, offsets, slots: slots.map((slot) => places[slot]), values };
}

/** An optimiser keeps dozens of numbers for each slot and class, and most hashed slots never occur. */
export function usedSlots(vector: VectorColumn): UsedSlots {
  const kept: number[] = [];
  let end = 0;
  const parts = vector.parts.map((part) => {
    const first = end;
    end += widthOf(part);
    if (part.kind === 'sparse') return narrowed(part, first, kept);
    for (let slot = first; slot < end; slot++) kept.push(slot);
    return part;
  });
  return {
    features: vectorColumn(vector.length, parts),
    widen(values) {
      const all = new Float64Array(vector.width);
      for (const [at, slot] of kept.entries()) all[slot] = values[at];
      return Array.from(all);
    },
  };
}
