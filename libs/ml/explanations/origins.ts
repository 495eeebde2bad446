/* Follows each slot of a vector back through the stages, to the input that the user knows it by. */
import { type Column, type Frame, nameKey } from '../../frame/index.ts';
import { isHidden, shownName } from '../enrichment.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import type { Tap } from '../pipeline/program.ts';
import type { Derivation, HashedLineage, TracedLineage } from '../stage.ts';
import { stageOf } from '../stages/index.ts';

/** What a reason names: a column of the data, or a feature that goes by its own name. */
export interface Input {
  readonly kind: 'input';
  readonly name: string;
  /** Where its value is. Absent for a whole vector, which has no one value. */
  readonly tap?: Tap;
  /** If `tap` is a vector: the slots that add up to the value. */
  readonly slots?: Set<number>;
}

/** Columns that are hashed into one vector. Which of them a slot stands for differs from row to row. */
export interface Hashing {
  readonly lineage: HashedLineage;
  readonly columns: readonly { readonly tap: Tap; readonly input: Input }[];
  /** Takes the contributions of slots that no column of the row is hashed to. */
  readonly rest: Input;
}

/** A slot that is the same in every row is part of the base. */
export type Owner =
  Input | { readonly kind: 'hashed'; readonly hashing: Hashing; readonly slot: number } | { readonly kind: 'base' };

/** A column at one point of the pipeline. A scalar has one slot. */
export interface Origin {
  readonly tap: Tap;
  readonly width: number;
  /** Set when every slot is known to have this owner. */
  readonly sole?: Input;
  ownerOf(slot: number): Owner;
}

type Step = Derivation & { readonly index: number };

/** Each name costs a number for every row. A vector's slots beyond so many names add up under the vector's own name. */
const MAX_NAMES = 1000;

const tapOf = (after: number, column: string): Tap => ({ after, column, as: `\0tap:${after}:${column}` });

const ownedBy = (sole: Input, tap: Tap, width: number): Origin => ({ tap, width, sole, ownerOf: () => sole });

/** The one input that all the slots of these columns come from, if there is one. */
function soleInputOf(origins: readonly Origin[]): Input | undefined {
  let found: Input | undefined;
  for (const { sole, width, ownerOf } of origins) {
    for (let slot = 0; slot < (sole ? 1 : width); slot++) {
      const owner = ownerOf(slot);
      if (owner.kind === 'base') continue;
      if (owner.kind === 'hashed' || owner !== (found ?? owner)) return undefined;
      found = owner;
    }
  }
  return found;
}

/** The owner of a place among the slots of several columns, side by side. */
function sideBySide(origins: readonly Origin[]): (place: number) => Owner {
  const starts = [0];
  for (const [at, { width }] of origins.entries()) starts.push(starts[at] + width);
  return (place) => {
    let low = 0;
    for (let high = origins.length - 1; low < high; ) {
      const middle = (low + high + 1) >>> 1;
      if (starts[middle] <= place) low = middle;
      else high = middle - 1;
    }
    return origins[low].ownerOf(place - starts[low]);
  };
}

/** Gives the input of each name, for slots of a vector that go by names of their own. */
function slotNamer(tap: Tap, whole: Input): (name: string, slot: number) => Input {
  const named = new Map<string, Input>();
  return (name, slot) => {
    if (!named.has(name) && named.size < MAX_NAMES) named.set(name, { kind: 'input', name, tap, slots: new Set() });
    const input = named.get(name) ?? whole;
    input.slots?.add(slot);
    return input;
  };
}

/** A product of several inputs is named by its factors. A power of one input is that input. */
function traced({ placesOf }: TracedLineage, from: readonly Origin[], tap: Tap, whole: Input): Origin['ownerOf'] {
  const ownerAt = sideBySide(from);
  const named = slotNamer(tap, whole);
  return (slot) => {
    const places = placesOf(slot);
    if (places.length === 1) return ownerAt(places[0]);
    const factors = places
      .map(ownerAt)
      .flatMap((owner) => (owner.kind === 'hashed' ? owner.hashing.rest : owner.kind === 'base' ? [] : owner));
    if (factors.every((factor) => factor === factors[0])) return factors[0] ?? { kind: 'base' };
    return named(factors.map(({ name }) => name).join(' × '), slot);
  };
}

/** The origins of the columns that scoring computes on the way to one output. */
export class Origins {
  readonly #pipeline: Pipeline;
  /** By `nameKey`: each version of the column, in order. */
  readonly #written = new Map<string, Origin[]>();
  readonly #data = new Map<string, Origin>();
  /** One row of every column, to show its width. */
  readonly #shapes: Frame;

  constructor(pipeline: Pipeline, output: string, stageCount: number) {
    this.#pipeline = pipeline;
    const steps = pipeline.derivationsOf([output], stageCount);
    const hidden = steps.flatMap(({ from }) => from.filter(isHidden));
    const taps = [...steps.map((step) => tapOf(step.index, step.output)), ...hidden.map((name) => tapOf(-1, name))];
    this.#shapes = pipeline.probe([output], { taps, stageCount });
    for (const step of steps) {
      const key = nameKey(step.output);
      this.#written.set(key, [...(this.#written.get(key) ?? []), this.#derive(step)]);
    }
  }

  /** The column as the stage at `index` reads it. For a field of a struct that a stage computes, the struct. */
  of(name: string, index: number): Origin {
    const key = nameKey(name);
    const isField = this.#pipeline.columns.every((column) => nameKey(column.name) !== key);
    for (let end = key.length; end > 0; end = isField ? key.lastIndexOf('.', end - 1) : 0) {
      const written = this.#written.get(key.slice(0, end))?.findLast(({ tap }) => tap.after < index);
      if (written) return written;
    }
    const origin = this.#data.get(key) ?? this.#read(name);
    this.#data.set(key, origin);
    return origin;
  }

  /** The numbers that a row of these columns takes, where a one-hot or sparse part counts as one. */
  numbersIn(taps: readonly Tap[]): number {
    const columns = new Set(taps.map(({ as }) => this.#shapes.find(as)));
    return [...columns].reduce((sum, column) => sum + (column?.type === 'vector' ? column.parts.length : 1), 0);
  }

  /** A window's feature and a looked-up column are read as data too, under hidden names. */
  #read(column: string): Origin {
    const tap = tapOf(-1, column);
    const spelt = this.#pipeline.columns.find(({ name }) => nameKey(name) === nameKey(column))?.name;
    return this.#named(isHidden(column) ? shownName(column) : (spelt ?? column), tap, this.#shapes.find(tap.as));
  }

  /** A column that goes by its own name. Each slot of a vector has a name of its own, unless it has too many. */
  #named(name: string, tap: Tap, shape: Column | undefined): Origin {
    if (shape?.type !== 'vector') return ownedBy({ kind: 'input', name, tap }, tap, 1);
    const { width } = shape;
    const whole: Input = { kind: 'input', name };
    if (width > MAX_NAMES) return ownedBy(whole, tap, width);
    const named = slotNamer(tap, whole);
    return { tap, width, ownerOf: (slot) => named(`${name}[${slot}]`, slot) };
  }

  #derive({ index, output, from: names }: Step): Origin {
    const { type, id, params, state } = this.#pipeline.stages[index];
    const tap = tapOf(index, output);
    const shape = this.#shapes.column(tap.as);
    const width = shape.type === 'vector' ? shape.width : 1;
    const from = names.map((name) => this.of(name, index));
    const { sole } = from[0] ?? {};
    if (sole && from.every((own) => own.sole === sole)) return ownedBy(sole, tap, width);

    // The importer of scikit-learn makes up names such as features#3. Its stage's id is the class that the user knows.
    const name = /#\d+$/.test(output) ? (id ?? type) : output;
    const whole: Input = { kind: 'input', name };
    const { renames, enriched } = this.#pipeline.wirings[index];
    if (from.length === 1 && from[0].width === width && (renames || enriched)) return { ...from[0], tap };
    const widths = from.map((own) => own.width);
    const lineage = stageOf(type).lineage?.(params, state, output, widths);
    if (!lineage) {
      const input = soleInputOf(from);
      return input ? ownedBy(input, tap, width) : this.#named(name, tap, shape);
    }
    if ('placesOf' in lineage) return { tap, width, ownerOf: traced(lineage, from, tap, whole) };
    const columns = from.map((own) => ({ tap: own.tap, input: soleInputOf([own]) ?? whole }));
    const hashing = { lineage, columns, rest: whole };
    return { tap, width, ownerOf: (slot) => ({ kind: 'hashed', hashing, slot }) };
  }
}
