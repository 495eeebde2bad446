import type { DensePart, OneHotPart, SparsePart, VectorColumn, VectorPart } from './column.ts';
import { SparseBuilder, type SparseRows, sparseValueAt } from './sparse.ts';

export function widthOf(part: VectorPart): number {
  return part.kind === 'dense' ? 1 : (part satisfies OneHotPart | SparsePart).width;
}

/** Visits what a part stores, by row and then by slot. Every other slot is zero. Kernels use loops of their own. */
export function forEachEntry(part: VectorPart, visit: (row: number, slot: number, value: number) => void): void {
  if (part.kind === 'dense') {
    for (let row = 0; row < part.values.length; row++) visit(row, 0, part.values[row]);
  } else if (part.kind === 'oneHot') {
    const { slots, values } = part;
    for (let row = 0; row < slots.length; row++) if (slots[row] >= 0) visit(row, slots[row], values ? values[row] : 1);
  } else {
    const { offsets, slots, values } = part satisfies SparsePart;
    for (let row = 0; row < offsets.length - 1; row++)
      for (let at = offsets[row]; at < offsets[row + 1]; at++) visit(row, slots[at], values[at]);
  }
}

/** Visits what a part stores in one row. */
export function forEachInRow(part: VectorPart, row: number, visit: (slot: number, value: number) => void): void {
  if (part.kind === 'dense') {
    visit(0, part.values[row]);
  } else if (part.kind === 'oneHot') {
    if (part.slots[row] >= 0) visit(part.slots[row], part.values?.[row] ?? 1);
  } else {
    const { offsets, slots, values } = part satisfies SparsePart;
    for (let at = offsets[row]; at < offsets[row + 1]; at++) visit(slots[at], values[at]);
  }
}

export function vectorColumn(length: number, parts: readonly VectorPart[]): VectorColumn {
  return { type: 'vector', length, parts, width: parts.reduce((sum, part) => sum + widthOf(part), 0) };
}

/** A vector from one array per slot. Its slots are named `name[0]`, `name[1]`, … */
export function denseVector(name: string, length: number, slots: readonly Float64Array[]): VectorColumn {
  return vectorColumn(
    length,
    slots.map((values, slot): DensePart => ({ kind: 'dense', name: `${name}[${slot}]`, values })),
  );
}

/** A name for each slot, such as `Age` or `Embarked=S`. */
export function slotNames(vector: VectorColumn): string[] {
  return vector.parts.flatMap((part) => Array.from({ length: widthOf(part) }, (_, slot) => slotName(part, slot)));
}

export function slotName(part: VectorPart, slot: number): string {
  return part.kind === 'dense' ? part.name : `${part.name}=${part.labels?.[slot] ?? slot}`;
}

function partValueAt(part: VectorPart, row: number, slot: number): number {
  if (part.kind === 'dense') return part.values[row];
  if (part.kind === 'sparse') return sparseValueAt(part, row, slot);
  return (part satisfies OneHotPart).slots[row] === slot ? (part.values?.[row] ?? 1) : 0;
}

/** One slot of every row. A dense slot is shared; any other is built. */
export function slotValues(vector: VectorColumn, slot: number): Float64Array {
  let local = slot;
  for (const part of vector.parts) {
    if (local >= widthOf(part)) {
      local -= widthOf(part);
      continue;
    }
    if (part.kind === 'dense') return part.values;
    const values = new Float64Array(vector.length);
    for (let row = 0; row < values.length; row++) values[row] = partValueAt(part, row, local);
    return values;
  }
  throw new RangeError(`Slot ${slot} is outside a vector of width ${vector.width}`);
}

/** One slot of one row, or undefined if the vector has no such slot. */
export function slotAt(vector: VectorColumn, row: number, slot: number): number | undefined {
  let local = slot;
  for (const part of vector.parts) {
    if (local >= 0 && local < widthOf(part)) return partValueAt(part, row, local);
    local -= widthOf(part);
  }
  return undefined;
}

export function vectorAt(vector: VectorColumn, row: number): number[] {
  const values = new Array<number>(vector.width).fill(0);
  let offset = 0;
  const set = (slot: number, value: number): void => {
    values[offset + slot] = value;
  };
  for (const part of vector.parts) {
    if (part.kind === 'dense') values[offset] = part.values[row];
    else forEachInRow(part, row, set);
    offset += widthOf(part);
  }
  return values;
}

/** All the slots of a vector as the rows of one sparse part, which stores no zeros. */
export function sparseRowsOf({ length, parts }: VectorColumn): SparseRows {
  const builder = new SparseBuilder(length);
  for (let row = 0; row < length; row++) {
    let offset = 0;
    const add = (slot: number, value: number): void => {
      if (value !== 0) builder.add(row, offset + slot, value);
    };
    for (const part of parts) {
      forEachInRow(part, row, add);
      offset += widthOf(part);
    }
  }
  return builder.build();
}
