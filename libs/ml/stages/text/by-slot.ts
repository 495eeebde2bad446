import { z } from 'zod';
import { ML_LIMITS } from '../../limits.ts';
import { checkState, double, doubles } from '../shared/index.ts';

/**
 * A number for each slot of a vector, as it is saved. Most hashed slots never occur in training and so share one value, which is
 * saved once.
 */
const packed = z.strictObject({
  width: z.int().min(1).max(ML_LIMITS.hashedSlots.max),
  /** The value of every slot that is not listed. */
  rest: double,
  slots: doubles,
  values: doubles,
});

export type BySlot = z.output<typeof packed>;

/** An importer may give a plain list, with a number for every slot. */
export const bySlot = z.preprocess((value) => (Array.isArray(value) ? packSlots(value) : value), packed);

/** The value that more than half of the slots have, if there is one: Boyer and Moore's vote. */
function majorityOf(values: ArrayLike<number>): number {
  let candidate = 0;
  for (let slot = 0, lead = 0; slot < values.length; slot++) {
    if (lead === 0) candidate = values[slot];
    lead += Object.is(values[slot], candidate) ? 1 : -1;
  }
  return candidate;
}

export function packSlots(all: ArrayLike<number>): BySlot {
  const rest = majorityOf(all);
  const slots: number[] = [];
  for (let slot = 0; slot < all.length; slot++) if (!Object.is(all[slot], rest)) slots.push(slot);
  return { width: all.length, rest, slots, values: slots.map((slot) => all[slot]) };
}

export function unpackSlots({ width, rest, slots, values }: BySlot): Float64Array {
  const inRange = slots.every((slot) => Number.isInteger(slot) && slot >= 0 && slot < width);
  checkState(inRange && slots.length === values.length, 'each value needs a slot within the vector');
  const all = new Float64Array(width).fill(rest);
  for (let at = 0; at < slots.length; at++) all[slots[at]] = values[at];
  return all;
}
