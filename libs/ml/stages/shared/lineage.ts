import type { Lineage } from '../../stage.ts';

/** The lineage of a stage that keeps each slot in its place, as a scaler and an assembler do. */
export const slotBySlot = (): Lineage => ({ placesOf: (slot) => [slot] });

/** The lineage of a stage whose slot n is computed from the input's slot `places[n]`. */
export const picked = (places: ArrayLike<number>): Lineage => ({ placesOf: (slot) => [places[slot]] });
