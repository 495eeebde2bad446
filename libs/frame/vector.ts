import type { DensePart, OneHotPart, VectorColumn, VectorPart } from './column.ts';

export function widthOf(part: VectorPart): number {
  return part.kind === 'dense' ? 1 : (part satisfies OneHotPart).width;
}

/** A part's one stored value in each row. Undefined for a one-hot part whose values are all 1. */
export function rowValuesOf(part: VectorPart): Float64Array | undefined {
  return part.kind === 'dense' ? part.values : (part satisfies OneHotPart).values;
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
  return vector.parts.flatMap((part) =>
    part.kind === 'dense' ? [part.name] : Array.from({ length: part.width }, (_, slot) => oneHotSlotName(part, slot)),
  );
}

export function oneHotSlotName({ name, labels }: OneHotPart, slot: number): string {
  return `${name}=${labels?.[slot] ?? slot}`;
}

/** One slot of every row. A dense slot is shared; a one-hot slot is built. */
export function slotValues(vector: VectorColumn, slot: number): Float64Array {
  let local = slot;
  for (const part of vector.parts) {
    if (local >= widthOf(part)) {
      local -= widthOf(part);
      continue;
    }
    if (part.kind === 'dense') return part.values;
    part satisfies OneHotPart;
    const values = new Float64Array(vector.length);
    for (let row = 0; row < values.length; row++) if (part.slots[row] === local) values[row] = part.values?.[row] ?? 1;
    return values;
  }
  throw new RangeError(`Slot ${slot} is outside a vector of width ${vector.width}`);
}

/** One slot of one row, or undefined if the vector has no such slot. */
export function slotAt(vector: VectorColumn, row: number, slot: number): number | undefined {
  let local = slot;
  for (const part of vector.parts) {
    if (local >= 0 && local < widthOf(part))
      return part.kind === 'dense' || (part satisfies OneHotPart).slots[row] === local ? (part.values?.[row] ?? 1) : 0;
    local -= widthOf(part);
  }
  return undefined;
}

export function vectorAt(vector: VectorColumn, row: number): number[] {
  const values = new Array<number>(vector.width).fill(0);
  let offset = 0;
  for (const part of vector.parts) {
    if (part.kind === 'dense') values[offset] = part.values[row];
    else if ((part satisfies OneHotPart).slots[row] >= 0) values[offset + part.slots[row]] = part.values?.[row] ?? 1;
    offset += widthOf(part);
  }
  return values;
}
