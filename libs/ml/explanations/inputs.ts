/* Adds the contributions of a vector's slots up by input, and finds the inputs' values. */
import { type Column, Frame, forEachEntry, type NamedColumn, nameKey, nullColumn, widthOf } from '../../frame/index.ts';
import type { Tap } from '../pipeline/program.ts';
import type { Credit } from '../trees/shap/tree-shap.ts';
import type { Hashing, Input, Origin } from './origins.ts';

/** Where contributions are added up: by row, the base first and then each input. */
export type Totals = readonly Float64Array[];

/** Starts on a batch of tapped columns. Its row n is row `rows[n]` of the totals. */
export type Ledger = (tapped: Frame, rows: Int32Array, totals: Totals) => Credit;

const BASE = 0;

/** The inputs of a model, in the order of its features. */
export class Inputs {
  /** Each input's place among the totals. */
  readonly #places = new Map<Input, number>();
  readonly #hashings: Hashing[] = [];

  get count(): number {
    return this.#places.size;
  }

  /** The columns that `valuesOf` and the ledgers read. */
  get taps(): Tap[] {
    const hashed = this.#hashings.flatMap(({ columns }) => columns.map(({ tap }) => tap));
    return [...[...this.#places.keys()].flatMap(({ tap }) => tap ?? []), ...hashed];
  }

  /** Lists the inputs that a column comes from. */
  ledgerOf({ width, sole, ownerOf }: Origin): Ledger {
    if (sole) {
      const place = this.#placeOf(sole);
      return (_tapped, rows, totals) => (row, _slot, contribution) => {
        totals[place][rows[row]] += contribution;
      };
    }
    /** By slot: a place among the totals, or else ~n for hashing n, with the slot that it has there. */
    const places = new Int32Array(width);
    const hashedSlots = new Int32Array(width);
    for (let slot = 0; slot < width; slot++) {
      const owner = ownerOf(slot);
      if (owner.kind === 'hashed') [places[slot], hashedSlots[slot]] = [~this.#indexOf(owner.hashing), owner.slot];
      else places[slot] = owner.kind === 'base' ? BASE : this.#placeOf(owner);
    }
    return (tapped, rows, totals) => {
      const hashed = this.#hashings.map((hashing) => this.#creditHashed(hashing, tapped, rows, totals));
      return (row, slot, contribution) => {
        if (places[slot] >= 0) totals[places[slot]][rows[row]] += contribution;
        else hashed[~places[slot]](row, hashedSlots[slot], contribution);
      };
    };
  }

  /** A column for each input. If a stage gave its result the name of another input, the later name gets a number. */
  valuesOf(tapped: Frame): Frame {
    const inputs = [...this.#places.keys()];
    const sums = slotSums(inputs, tapped);
    const taken = new Set<string>();
    const columns = inputs.map((input): NamedColumn => {
      let { name } = input;
      for (let again = 2; taken.has(nameKey(name)); again++) name = `${input.name} (${again})`;
      taken.add(nameKey(name));
      return [name, sums.get(input) ?? (input.tap ? tapped.column(input.tap.as) : nullColumn('double', tapped.length))];
    });
    return new Frame(tapped.length, columns);
  }

  #placeOf(input: Input): number {
    const place = this.#places.get(input) ?? this.#places.size + 1;
    this.#places.set(input, place);
    return place;
  }

  #indexOf(hashing: Hashing): number {
    const known = this.#hashings.indexOf(hashing);
    if (known >= 0) return known;
    for (const { input } of hashing.columns) this.#placeOf(input);
    this.#placeOf(hashing.rest);
    return this.#hashings.push(hashing) - 1;
  }

  /** Columns that collide in a slot share its contribution by the sizes of their values. */
  #creditHashed({ lineage, columns, rest }: Hashing, tapped: Frame, rows: Int32Array, totals: Totals): Credit {
    const entries = columns.map(({ tap, input }, at) => ({
      ...lineage.entriesOf(at, tapped.column(tap.as)),
      total: totals[this.#placeOf(input)],
    }));
    const restTotal = totals[this.#placeOf(rest)];
    return (row, slot, contribution) => {
      const held = entries.filter(({ slots }) => slots[row] === slot);
      const sizes = held.map(({ values }) => Math.abs(values?.[row] ?? 1));
      const size = sizes.reduce((sum, own) => sum + own, 0);
      const isShared = size > 0 && Number.isFinite(size);
      if (held.length === 0) restTotal[rows[row]] += contribution;
      for (const [at, { total }] of held.entries())
        total[rows[row]] += contribution * (isShared ? sizes[at] / size : 1 / held.length);
    };
  }
}

/** The values of the inputs that are slots of vectors, in one pass over each vector. */
function slotSums(inputs: readonly Input[], tapped: Frame): Map<Input, Column> {
  const columns = new Map<Input, Column>();
  const byVector = new Map<Column, Map<number, Float64Array>>();
  for (const input of inputs) {
    if (!input.tap || !input.slots) continue;
    const vector = tapped.column(input.tap.as);
    const bySlot = byVector.get(vector) ?? new Map<number, Float64Array>();
    byVector.set(vector, bySlot);
    const values = new Float64Array(tapped.length);
    for (const slot of input.slots) bySlot.set(slot, values);
    columns.set(input, { type: 'double', values });
  }
  for (const [vector, bySlot] of byVector) {
    let first = 0;
    for (const part of vector.type === 'vector' ? vector.parts : []) {
      forEachEntry(part, (row, slot, value) => {
        const values = bySlot.get(first + slot);
        if (values) values[row] += value;
      });
      first += widthOf(part);
    }
  }
  return columns;
}
