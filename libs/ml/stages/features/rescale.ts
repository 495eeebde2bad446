import { z } from 'zod';
import { enforceLimit, quote } from '../../../core/index.ts';
import {
  type DensePart,
  forEachEntry,
  type OneHotPart,
  type SparsePart,
  slotName,
  type VectorPart,
  vectorColumn,
  widthOf,
} from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import type { Transform } from '../../stage.ts';
import { vectorInput } from '../shared/index.ts';

/** Each slot x becomes (x - origin) / divisor × factor + base. */
export interface Scaling {
  readonly origin: number;
  readonly divisor?: number;
  readonly factor: number;
  readonly base: number;
}

const apply = (value: number, { origin, divisor = 1, factor, base }: Scaling): number =>
  ((value - origin) / divisor) * factor + base;

/** In a scaler's state. Spark divided before 3.0, and has multiplied since. A tree that splits on a value of the data tells the two apart. */
export const divides = z.boolean().optional();

function scaleDense({ name, values }: DensePart, scaling: Scaling): DensePart {
  const { origin, divisor, factor, base } = scaling;
  const scaled = new Float64Array(values.length);
  if (divisor === undefined)
    for (let row = 0; row < scaled.length; row++) scaled[row] = (values[row] - origin) * factor + base;
  else for (let row = 0; row < scaled.length; row++) scaled[row] = apply(values[row], scaling);
  return { kind: 'dense', name, values: scaled };
}

function scaleOneHot(part: OneHotPart, scalings: readonly Scaling[], offset: number): OneHotPart {
  const { slots, values } = part;
  const scaled = new Float64Array(slots.length);
  for (let row = 0; row < scaled.length; row++)
    if (slots[row] >= 0) scaled[row] = apply(values ? values[row] : 1, scalings[offset + slots[row]]);
  return { ...part, values: scaled };
}

function scaleSparse(part: SparsePart, scalings: readonly Scaling[], offset: number): SparsePart {
  const { slots, values } = part;
  const scaled = new Float64Array(values.length);
  for (let at = 0; at < scaled.length; at++) scaled[at] = apply(values[at], scalings[offset + slots[at]]);
  return { ...part, values: scaled };
}

function expand(
  part: OneHotPart | SparsePart,
  rows: number,
  scalings: readonly Scaling[],
  offset: number,
): DensePart[] {
  const what = `the ${part.kind === 'sparse' ? 'sparse' : 'one-hot'} ${quote(part.name)}`;
  const advice = 'Scale the other columns alone, and assemble it afterwards';
  enforceLimit(ML_LIMITS.denseCells, part.width * rows, `Shifting ${what} (${advice})`);
  const expanded = Array.from({ length: part.width }, (_, slot): DensePart => {
    const values = new Float64Array(rows).fill(apply(0, scalings[offset + slot]));
    return { kind: 'dense', name: slotName(part, slot), values };
  });
  forEachEntry(part, (row, slot, value) => {
    expanded[slot].values[row] = apply(value, scalings[offset + slot]);
  });
  return expanded;
}

/** The transform of a scaler. A one-hot or sparse part stays so unless the scaling moves its zeros. */
export function rescale(columns: { inputCol: string; outputCol: string }, scalings: readonly Scaling[]): Transform {
  // A running count of the slots whose zero moves, so that checking a wide part takes one comparison per batch.
  const moved = new Int32Array(scalings.length + 1);
  for (const [slot, scaling] of scalings.entries()) moved[slot + 1] = moved[slot] + Number(apply(0, scaling) !== 0);

  return (frame) => {
    let end = 0;
    const parts = vectorInput(frame, columns.inputCol, scalings.length).parts.flatMap((part): VectorPart[] => {
      const offset = end;
      end += widthOf(part);
      if (part.kind === 'dense') return [scaleDense(part, scalings[offset])];
      if (moved[end] > moved[offset]) return expand(part, frame.length, scalings, offset);
      return [part.kind === 'sparse' ? scaleSparse(part, scalings, offset) : scaleOneHot(part, scalings, offset)];
    });
    return frame.with([[columns.outputCol, vectorColumn(frame.length, parts)]]);
  };
}
